// The second-order flux of `muscl`, between the nodes `l` and `r` and the values that their slopes give on the face.
// The Rust twin has the reasons.

// The slowest and the fastest signal, times the length of `n`.
fn widened_signals(l: Point, r: Point, n: Vector) -> vec2<real> {
    const WIDENING = 2.0;
    let vn = vec2(dot(l.v, n), dot(r.v, n));
    let c = vec2(sound(l), sound(r)) * sqrt(dot(n, n));
    let slow = min(vn.x - c.x, vn.y - c.y);
    let fast = max(vn.x + c.x, vn.y + c.y);
    let least = min(max(WIDENING * (vn.x - vn.y), 0.0), max(fast, -slow));
    return vec2(min(slow, -least), max(fast, least));
}

fn hllem(l: Point, r: Point, face_l: Point, face_r: Point, n: Vector) -> State {
    const CONTRAST = 0.1;
    let both = widened_signals(l, r, n);
    let v = 0.5 * (l.v + r.v);
    let vn = dot(v, n);
    let per_sound_squared = (l.rho + r.rho) / (GAMMA * (l.p + r.p));
    let strength = face_r.rho - face_l.rho - (face_r.p - face_l.p) * per_sound_squared;
    let contrast = min(abs(r.rho - l.rho) / (CONTRAST * (l.rho + r.rho)), 1.0);
    let wave = join(1.0, v, 0.5 * dot(v, v)) * (strength * contrast);

    let per_width = 1.0 / (both.y - both.x);
    let left_share = both.y * per_width;
    let right_share = -both.x * per_width;
    let damping = both.x * left_share;
    let spared = min(vn, 0.0) * left_share - max(vn, 0.0) * right_share - damping;
    let mixed = physical(face_l, l, n) * left_share + physical(face_r, l, n) * right_share;
    return mixed + jump(face_l, face_r) * damping + wave * spared;
}

// Damps a `flux` just enough that it makes no entropy between the two nodes.
fn entropy_stable(flux: State, l: Point, r: Point, n: Vector) -> State {
    let means = means_of(l, r);
    let v = 0.5 * (l.v + r.v);
    let ln_rho_jump = (r.rho - l.rho) / means.rho_ln;
    let beta_jump = r.beta - l.beta;
    let shear = 0.5 * (l.beta + r.beta) * (r.v - l.v);

    let excess = flux - chandrashekar(l, r, n, means);
    let mass = excess[1].x;
    let stress = excess[0] - mass * v;
    let heat = excess[1].y - mass * carried(l, r, means) - dot(v, stress);
    let made = mass * ln_rho_jump + dot(stress, shear) - heat * beta_jump;

    let mixing = dot(shear, r.v - l.v) + HEAT * (beta_jump * l.theta) * (beta_jump * r.theta);
    let removed = (r.rho - l.rho) * ln_rho_jump + 0.5 * (l.rho + r.rho) * mixing;
    let damping = select(real(0.0), max(made, 0.0) / removed, removed > TINY);
    return flux - stable_jump(l, r, means) * damping;
}

// `face_l` and `face_r` are primitives.
fn second_order_flux(l: Point, r: Point, face_l: State, face_r: State, n: Vector, level: real) -> Views {
    let flux = entropy_stable(hllem(l, r, point_of(face_l), point_of(face_r), n), l, r, n);
    return views_of(flux, l, r, n, vec2(level), Means());
}

// The square of the Mach number at which two points close in on each other.
fn compression(l: Point, r: Point, n: Vector) -> real {
    let closing = max(dot(l.v - r.v, n), 0.0);
    return closing * closing / (GAMMA * dot(n, n)) * min(l.beta, r.beta);
}
