// The scalar law of Kurganov, Petrova and Popov. It has the functions of the euler files that a scalar needs.

alias State = real;

struct Point {
    q: real,
    flux: Vector,
}

// The fluxes of a scalar share nothing.
alias Means = bool;

fn density_of(state: State) -> real {
    return state;
}

fn to_array(state: State) -> array<real, 1> {
    return array(state);
}

fn from_array(parts: array<real, 1>) -> State {
    return parts[0];
}

fn inner_product(a: State, b: State) -> real {
    return a * b;
}

fn point_at(state: State, level: real) -> Point {
    return point_of(state);
}

fn point_of(q: State) -> Point {
    return Point(q, sin_cos(q));
}

fn primitives(wave: Point) -> State {
    return wave.q;
}

fn is_physical(wave: Point) -> bool {
    return is_within(abs(wave.q) + 1.0, 0.5, 1.0 / EPSILON);
}

fn speeds(wave: Point, normal: Vector, size: real) -> vec2<real> {
    return vec2(size, 0.0);
}

fn physical_flux(wave: Point, normal: Vector) -> State {
    return dot(wave.flux, normal);
}

fn pushed(flux: State, own: Point, other: Point, normal: Vector) -> State {
    return flux;
}

fn own_pressure(wave: Point, normal: Vector) -> State {
    return 0.0;
}

fn potential(wave: Point, normal: Vector) -> real {
    return wave.flux.x * normal.y - wave.flux.y * normal.x;
}

fn indicator_variable(wave: Point) -> real {
    return wave.q;
}

fn sample_at(q: State, level: real) -> Sample {
    return Sample(q, vec3<real>(), 0.0, 0.0, 0.5 * q * q, 0.0, 1.0);
}

fn means_of(l: Point, r: Point) -> Means {
    return false;
}

fn central(l: Point, r: Point, n: Vector, means: Means) -> State {
    return 0.5 * dot(l.flux + r.flux, n);
}

fn lax_friedrichs(l: Point, r: Point, n: Vector, means: Means) -> State {
    return central(l, r, n, means) - 0.5 * sqrt(dot(n, n)) * (r.q - l.q);
}

fn views_of(flux: State, l: Point, r: Point, n: Vector, levels: vec2<real>, means: Means) -> Views {
    return Views(flux, flux);
}

fn entropy_variables(wave: Point, level: real) -> State {
    return wave.q;
}

fn entropy_remainder(wave: Point, change: State, level: real) -> real {
    return 0.5 * change * change;
}

fn logarithms(wave: Point, base: Point) -> real {
    return 0.0;
}

fn departure(wave: Point, base: Point, logs: real, rise: real) -> State {
    return wave.q - base.q;
}

fn departure_by(change: State, base: Point, level: real) -> State {
    return change;
}

fn restore(away: State, base: Point, rise: real) -> Restored {
    return Restored(base.q + away, false);
}
