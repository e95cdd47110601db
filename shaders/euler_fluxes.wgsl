// The two-point fluxes of the Euler equations; the Rust twin names their papers.
// Each has the name of its `case::Flux`, and leaves the left pressure out of its momentum part.

struct Means {
    rho_ln: real,
    theta_ln: real,
    per_beta_sum: real,
}

// For ratios away from 1, where even the coarsest logarithm that WGSL allows is good enough.
fn ln_of_ratio(x: real) -> real {
    if SINGLE {
        return log(x);
    } else {
        return ln(x);
    }
}

fn means_of(l: Point, r: Point) -> Means {
    const CUT = select(3e-4, 0.02, SINGLE);
    let rho_sum = l.rho + r.rho;
    let per_beta_sum = 1.0 / (l.beta + r.beta);
    let f = vec2((r.rho - l.rho) / rho_sum, (r.beta - l.beta) * per_beta_sum);
    let s = f * f;
    var rho_ln = rho_sum * (0.5 - s.x * (1.0 / 6.0 + s.x * (2.0 / 45.0 + s.x * (22.0 / 945.0))));
    var theta_ln = per_beta_sum * (2.0 + s.y * (2.0 / 3.0 + s.y * (2.0 / 5.0 + s.y * (2.0 / 7.0))));
    if s.x >= CUT {
        rho_ln = (r.rho - l.rho) / ln_of_ratio(r.rho / l.rho);
    }
    if s.y >= CUT {
        theta_ln = ln_of_ratio(r.beta * l.theta) / (r.beta - l.beta);
    }
    return Means(rho_ln, theta_ln, per_beta_sum);
}

fn physical(gas: Point, l: Point, n: Vector) -> State {
    return pushed(physical_flux(gas, n), l, gas, n);
}

fn jump(l: Point, r: Point) -> State {
    return join(r.rho - l.rho, r.rho * r.v - l.rho * l.v, energy(r) - energy(l));
}

// The energy that a unit of mass carries between two states.
fn carried(l: Point, r: Point, means: Means) -> real {
    return HEAT * means.theta_ln + 0.5 * dot(l.v, r.v);
}

fn central(l: Point, r: Point, n: Vector, means: Means) -> State {
    return (physical_flux(l, n) + physical(r, l, n)) * 0.5;
}

fn lax_friedrichs(l: Point, r: Point, n: Vector, means: Means) -> State {
    return central(l, r, n, means) - jump(l, r) * (0.5 * fastest(l, r, n));
}

fn chandrashekar(l: Point, r: Point, n: Vector, means: Means) -> State {
    let v = 0.5 * (l.v + r.v);
    let vn = dot(v, n);
    let p = (l.rho + r.rho) * means.per_beta_sum;
    // That mean pressure less the left one.
    let push = r.beta * (r.p - l.p) * means.per_beta_sum;
    let mass = means.rho_ln * vn;
    return join(mass, mass * v + push * n, mass * carried(l, r, means) + p * vn);
}

fn ranocha(l: Point, r: Point, n: Vector, means: Means) -> State {
    let vn = 0.5 * vec2(dot(l.v, n), dot(r.v, n));
    let mass = means.rho_ln * (vn.x + vn.y);
    let momentum = 0.5 * (mass * (l.v + r.v) + (r.p - l.p) * n);
    return join(mass, momentum, mass * carried(l, r, means) + l.p * vn.y + r.p * vn.x);
}

fn kennedy_gruber(l: Point, r: Point, n: Vector, means: Means) -> State {
    let v = 0.5 * (l.v + r.v);
    let vn = dot(v, n);
    let mass = 0.5 * (l.rho + r.rho) * vn;
    let specific = 0.5 * HEAT * (l.theta + r.theta) + 0.25 * (dot(l.v, l.v) + dot(r.v, r.v));
    return join(mass, mass * v + 0.5 * (r.p - l.p) * n, mass * specific + 0.5 * (l.p + r.p) * vn);
}

fn stable_jump(l: Point, r: Point, means: Means) -> State {
    let heating = 0.5 * dot(l.v + r.v, r.v - l.v) + HEAT * (r.theta - l.theta);
    let last = carried(l, r, means) * (r.rho - l.rho) + 0.5 * (l.rho + r.rho) * heating;
    return join(r.rho - l.rho, r.rho * r.v - l.rho * l.v, last);
}

fn chandrashekar_es(l: Point, r: Point, n: Vector, means: Means) -> State {
    return chandrashekar(l, r, n, means) - stable_jump(l, r, means) * (0.5 * fastest(l, r, n));
}

fn chandrashekar_lf(l: Point, r: Point, n: Vector, means: Means) -> State {
    return chandrashekar(l, r, n, means) - jump(l, r) * (0.5 * fastest(l, r, n));
}

fn matrix(l: Point, r: Point, n: Vector, means: Means) -> State {
    let size = sqrt(dot(n, n));
    let unit = n / size;
    let v = 0.5 * (l.v + r.v);
    let vn = dot(v, unit);
    let dvn = dot(r.v - l.v, unit);
    let kinetic = 0.5 * dot(l.v, r.v);
    let c = sqrt(GAMMA * (l.rho + r.rho) * means.per_beta_sum / means.rho_ln);
    let enthalpy = GAMMA * HEAT * means.theta_ln + kinetic;
    let a = r.rho - l.rho;
    let b = (a - l.beta * (r.p - l.p)) / r.p * means.theta_ln * means.rho_ln;
    let acoustic = 0.5 * c * (l.beta + r.beta) * dvn * means.rho_ln;
    let w1 = abs(vn - c) * (a - b - acoustic) * (0.5 / GAMMA);
    let w2 = abs(vn) * (a * (GAMMA - 1.0) + b) * (1.0 / GAMMA);
    let w3 = abs(vn + c) * (a - b + acoustic) * (0.5 / GAMMA);
    let shear = 0.5 * abs(vn) * (l.rho + r.rho) * (r.v - l.v - dvn * unit);
    let push = c * (w3 - w1);
    let last = (w1 + w3) * enthalpy + w2 * kinetic + vn * push + dot(shear, v);
    return chandrashekar(l, r, n, means) - join(w1 + w2 + w3, (w1 + w2 + w3) * v + push * unit + shear, last) * (0.5 * size);
}

// The slowest and the fastest signal along `n`, times its length.
fn signals(l: Point, r: Point, n: Vector, b: real) -> vec2<real> {
    let roots = sqrt(vec2(l.rho, r.rho));
    let shares = roots / (roots.x + roots.y);
    let size = sqrt(dot(n, n));
    let vn = vec2(dot(l.v, n), dot(r.v, n));
    let mixing = 0.5 * (GAMMA - 1.0) * shares.x * shares.y * dot(r.v - l.v, r.v - l.v);
    let c = sqrt(GAMMA * dot(shares, vec2(l.theta, r.theta)) + mixing) * size;
    return vec2(min(dot(shares, vn) - c, vn.x - sound(l) * size * b), max(dot(shares, vn) + c, vn.y + sound(r) * size * b));
}

fn hll(l: Point, r: Point, n: Vector, means: Means) -> State {
    let both = signals(l, r, n, sqrt((GAMMA - 1.0) / (2.0 * GAMMA)));
    let slow = min(both.x, 0.0);
    let fast = max(both.y, 0.0);
    return (physical_flux(l, n) * fast - physical(r, l, n) * slow + jump(l, r) * (slow * fast)) * (1.0 / (fast - slow));
}

fn hllc(l: Point, r: Point, n: Vector, means: Means) -> State {
    let both = signals(l, r, n, 1.0);
    let area = dot(n, n);
    let swept = vec2(l.rho, r.rho) * (both - vec2(dot(l.v, n), dot(r.v, n)));
    let contact = ((r.p - l.p) * area + swept.x * dot(l.v, n) - swept.y * dot(r.v, n)) / (swept.x - swept.y);
    var gas = r;
    var signal = both.y;
    var reach = max(signal, 0.0);
    if contact >= 0.0 {
        gas = l;
        signal = both.x;
        reach = min(signal, 0.0);
    }
    let vn = dot(gas.v, n);
    let relative = (signal - vn) / area;
    let star = join(gas.rho, gas.rho * (gas.v + relative * n), energy(gas) + gas.p + gas.rho * relative * contact);
    return physical(gas, l, n) + star * (reach * (contact - vn) / (signal - contact));
}

// A `flux` as each side sees it. Only in the volume may the two levels differ.
fn views_of(flux: State, l: Point, r: Point, n: Vector, levels: vec2<real>, means: Means) -> Views {
    if GRAVITY {
        let common_part = flux + join(0.0, Vector(0.0), 0.5 * (levels.x + levels.y) * flux[1].x);
        let weight = 0.25 * (l.beta + r.beta) * means.rho_ln * (levels.y - levels.x);
        let for_left = State(weight * l.theta * n, Vector(0.0));
        let for_right = State((l.p - r.p - weight * r.theta) * n, Vector(0.0));
        return Views(common_part + for_left, common_part + for_right);
    } else {
        return Views(flux, pushed(flux, r, l, n));
    }
}
