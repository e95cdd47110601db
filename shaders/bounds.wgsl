// The bounds. Each gives a permit: the share of an antidiffusive change that a node can take.
// The Rust twin has the derivations.
// A card divides by way of the reciprocal, which overflows below the least normal number. So a divisor is held against
// TINY, and never against zero.

fn positivity_permit(r: real, s: real, k: real, total: real) -> real {
    let spare_density = 1.0 - max(POSITIVITY_FRACTION, 8.0 * EPSILON);
    let c = 1.0 - max(8.0 * EPSILON * total, POSITIVITY_FRACTION);
    if c <= 0.0 {
        return 0.0;
    }
    if r >= -spare_density && k <= (c + s) * (r + 1.0) {
        return 1.0;
    }
    let b = s + c * r;
    let root = sqrt((s - c * r) * (s - c * r) + 4.0 * c * k);
    let excess = select((root - b) / (2.0 * c), 2.0 * (k - r * s) / (root + b), b > TINY);
    let is_sound = is_within(root + 1.0, 0.5, HUGE) && is_within(abs(excess) + 1.0, 0.5, HUGE);
    return select(real(0.0), 1.0 / max(max(excess, 1.0), -r / spare_density), is_sound);
}

// The share of its old values that a quiet element keeps; out of reach if the spread is too large.
fn quiet_share(spread: real) -> real {
    let reach = sqrt(spread);
    return select(HUGE, (1.0 + 16.0 * reach / (1.0 - reach)) * max(POSITIVITY_FRACTION, 0.01), reach < 0.5);
}

fn fitting(demand: real, space: real, noise: real) -> real {
    let room = max(space, 0.0);
    return select(real(1.0), room / demand, max(max(room, noise), TINY) < demand);
}

fn within_range(density: real, gain: real, loss: real, range: vec2<real>) -> real {
    let noise = EPSILON * abs(density);
    return min(fitting(gain, range.y - density, noise), fitting(loss, density - range.x, noise));
}

fn fastest(l: Point, r: Point, normal: Vector) -> real {
    let size = sqrt(dot(normal, normal));
    let left = speeds(l, normal, size);
    let right = speeds(r, normal, size);
    return max(left.x + left.y, right.x + right.y);
}

fn bar_density(l: Point, r: Point, normal: Vector) -> real {
    let mean = 0.5 * (density_of(primitives(l)) + density_of(primitives(r)));
    return mean - 0.5 * density_of(physical_flux(r, normal) - physical_flux(l, normal)) / fastest(l, r, normal);
}
#if IS_GAS

fn min_entropy(low: State, change: State, base: Point, level: real, least: real, cap: real) -> real {
    var good = real(0.0);
    var bad = cap;
    var trial = cap;
    for (var turn = 0u; turn <= 21u && good < bad; turn++) {
        let point = point_at(low + change * trial, level);
        if is_physical(point) && entropy_gain(point, base) >= least - 16.0 * EPSILON {
            good = trial;
        } else {
            bad = trial;
        }
        trial = 0.5 * (good + bad);
    }
    return good;
}

fn relaxed_floor(own: Point, local: real, rough: real) -> real {
    return ln(rough * exponential(local) + (1.0 - rough) * exponential(min(LEAST_ENTROPY - specific_entropy(own), 0.0)));
}
#endif

// The entropy that a low-order flux removes, and the size of the terms that cancel in it.
fn dissipation(l: Point, r: Point, left: State, right: State, flux: State, normal: Vector) -> vec2<real> {
    let parts = array(to_array(left), to_array(right), to_array(flux));
    var size = real(0.0);
#for k in 0..VARIABLES
    size += max(abs(parts[0][k]), abs(parts[1][k])) * abs(parts[2][k]);
#end
    return vec2(potential(r, normal) - potential(l, normal) - inner_product(right - left, flux), size);
}

fn budget(removed: vec2<real>, rough: real) -> real {
    return (1.0 - BETA * rough) * max(removed.x, 0.0) + EPSILON * removed.y;
}
