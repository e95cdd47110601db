// From the share of an element's energy in its highest modes to what the limiters make of it.

// Of an element's energy, at the highest degree and at the one below.
struct Shares {
    top: real,
    next: real,
}

// `energies` are those below degree N - 1, at N - 1 and at N.
fn modal_shares(energies: vec3<real>) -> Shares {
    return Shares(energies.z / (energies.x + energies.y + energies.z + TINY), energies.y / (energies.x + energies.y + TINY));
}

fn raw_alpha(share: real) -> real {
    // ln(9999).
    let alpha = 1.0 / (1.0 + exponential(9.210240366975849 * (1.0 - share / THRESHOLD)));
    return min(select(select(alpha, 1.0, alpha > 1.0 - ALPHA_MIN), 0.0, alpha < ALPHA_MIN), ALPHA_MAX);
}

// The alpha of `muscl` where the gas is not compressed.
fn contact_alpha(shares: Shares) -> real {
    const AT_A_CONTACT = 0.2;
    const ONSET = 0.09;
    const FULL = 0.45;
    let amplitude = sqrt(max(shares.top, 0.05 * shares.next) / THRESHOLD);
    let alpha = (min(amplitude, FULL) - ONSET) * (AT_A_CONTACT / (FULL - ONSET));
    return min(select(alpha, 0.0, alpha < ALPHA_MIN), ALPHA_MAX);
}

fn shock_alpha(at_a_contact: real, compressed: real) -> real {
    return min(at_a_contact * (1.0 + sqrt(compressed)), ALPHA_MAX);
}

fn roughness(share: real) -> real {
    let decades = ln(clamp(share * real(DEGREE * DEGREE * DEGREE * DEGREE), real(0.1), real(10.0))) * 0.4342944819032518;
    return clamp(0.5 + 0.5 * sin_cos(1.5707963267948966 * decades).x, real(0.0), real(1.0));
}
