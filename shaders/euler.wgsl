// The Euler equations of an ideal gas. `level` is the geopotential, which is a part of the energy.

// A state is a matrix, because those can be added and scaled: momentum, then density and energy.
// In 1D the second velocity is zero.
#if THREE_D
alias State = mat2x3<real>;
#else
alias State = mat2x2<real>;
#endif

struct Point {
    rho: real,
    v: Vector,
    p: real,
    // rho / p, and p / rho.
    beta: real,
    theta: real,
}

fn join(first: real, middle: Vector, last: real) -> State {
    var ends = Vector(0.0);
    ends.x = first;
    ends.y = last;
    return State(middle, ends);
}

fn density_of(state: State) -> real {
    return state[1].x;
}

fn to_array(state: State) -> array<real, VARIABLES> {
    var parts = array<real, VARIABLES>();
    parts[0] = state[1].x;
#for d in 0..DIMENSIONS
    parts[d + 1u] = state[0][d];
#end
    parts[VARIABLES - 1u] = state[1].y;
    return parts;
}

fn from_array(parts: array<real, VARIABLES>) -> State {
    var middle = Vector(0.0);
#for d in 0..DIMENSIONS
    middle[d] = parts[d + 1u];
#end
    return join(parts[0], middle, parts[VARIABLES - 1u]);
}

fn inner_product(a: State, b: State) -> real {
    return dot(a[0], b[0]) + dot(a[1].xy, b[1].xy);
}

fn sound(gas: Point) -> real {
    return sqrt(GAMMA * gas.theta);
}

// Internal and kinetic energy per volume.
fn energy(gas: Point) -> real {
    return HEAT * gas.p + 0.5 * gas.rho * dot(gas.v, gas.v);
}

fn point_at(state: State, level: real) -> Point {
    let v = state[0] * (1.0 / state[1].x);
    return point_of(join(state[1].x, v, (GAMMA - 1.0) * (state[1].y - state[1].x * level - 0.5 * dot(v, state[0]))));
}

fn point_of(values: State) -> Point {
    return Point(values[1].x, values[0], values[1].y, values[1].x / values[1].y, values[1].y / values[1].x);
}

fn primitives(gas: Point) -> State {
    return join(gas.rho, gas.v, gas.p);
}

fn is_physical(gas: Point) -> bool {
    return is_within(gas.rho, TINY, HUGE) && is_within(gas.p, TINY, HUGE);
}

// Of the flow and of sound, times the length of the normal.
fn speeds(gas: Point, normal: Vector, size: real) -> vec2<real> {
    return vec2(abs(dot(gas.v, normal)), sound(gas) * size);
}

// As the point itself sees it.
fn physical_flux(gas: Point, normal: Vector) -> State {
    let vn = dot(gas.v, normal);
    return join(gas.rho * vn, gas.rho * vn * gas.v, (energy(gas) + gas.p) * vn);
}

// A flux as the `other` point sees it, turned into the view of the `own`.
fn pushed(flux: State, own: Point, other: Point, normal: Vector) -> State {
    return State(flux[0] + (other.p - own.p) * normal, flux[1]);
}

fn potential(gas: Point, normal: Vector) -> real {
    return gas.rho * dot(gas.v, normal);
}

fn indicator_variable(gas: Point) -> real {
    return select(real(1.0), gas.rho, WATCHES_DENSITY) * select(real(1.0), gas.p, WATCHES_PRESSURE);
}

// The state that is in hydrostatic balance with `gas`, `rise` higher.
fn lifted(gas: Point, rise: real) -> Point {
    let factor = exponential(clamp(-rise * gas.beta, real(-40.0), LN_SAFEGUARD));
    return Point(gas.rho * factor, gas.v, gas.p * factor, gas.beta, gas.theta);
}

fn own_pressure(gas: Point, normal: Vector) -> State {
    return State(normal * gas.p, Vector(0.0));
}

fn momentum_part(state: State) -> State {
    return State(state[0], Vector(0.0));
}

fn coriolis(gas: Point) -> State {
    return State(narrowed(2.0 * gas.rho * cross(widened(gas.v), ROTATION)), Vector(0.0));
}

fn spread(gas: Point, base: Point) -> real {
    let drift = gas.v - base.v;
    let share = max(abs(gas.rho - base.rho) / base.rho, abs(gas.p - base.p) / base.p);
    return max(share * share, dot(drift, drift) * base.beta / GAMMA);
}

fn keeps(gas: Point, base: Point, share: real) -> bool {
    return is_physical(gas) && base.rho * share < gas.rho && base.p * share < gas.p;
}

// A change of state as `gas` sees it at rest, without the geopotential.
fn in_rest_frame(gas: Point, change: State, level: real) -> State {
    let rho = change[1].x;
    return join(rho, change[0] - rho * gas.v, change[1].y - dot(gas.v, change[0]) + rho * (0.5 * dot(gas.v, gas.v) - level));
}

fn positivity(low: Point, change: State, level: real) -> real {
    let seen = in_rest_frame(low, change, level);
    let volume = 1.0 / low.rho;
    let per_internal = 1.0 / (HEAT * low.p);
    let kinetic = 0.5 * dot(seen[0] * volume, seen[0] * per_internal);
    let total = energy(low) + abs(low.rho * level);
    return positivity_permit(seen[1].x * volume, seen[1].y * per_internal, kinetic, total * per_internal);
}

// Gives two ulps back to a state whose internal energy is lost in the rounding of its total energy.
fn mended(state: State, level: real) -> State {
    let internal = HEAT * point_at(state, level).p;
    let ulp = EPSILON * abs(state[1].y);
    return join(state[1].x, state[0], state[1].y + select(real(0.0), 2.0 * ulp - internal, internal < ulp && internal > -8.0 * ulp));
}

fn sample_at(state: State, level: real) -> Sample {
    let gas = point_at(state, level);
    let square = dot(gas.v, gas.v);
    let entropy = -HEAT * gas.rho * specific_entropy(gas);
    return Sample(gas.rho, widened(state[0]), state[1].y, 0.5 * gas.rho * square, entropy, gas.p, sqrt(square));
}
