// Elementary functions. WGSL has none for f64, and lets those for f32 be too coarse: ln(1.02) may miss by 2e-5.
// The header has the Taylor series, as `series_*`.

fn ln(x: real) -> real {
    var scaled = x;
    var doublings = 0;
    if !SINGLE {
        // `frexp` of an f64 would need 64-bit integers, so the exponent is read from an f32, within that one's range.
        for (var turn = 0; turn < 10 && (scaled > 0x1p100 || scaled < 0x1p-100); turn++) {
            doublings += select(-100, 100, scaled > 1.0);
            scaled *= select(real(0x1p100), real(0x1p-100), scaled > 1.0);
        }
    }
    // The mantissa is between the square roots of 1/2 and of 2.
    let exponent = (bitcast<i32>(f32(scaled)) - 0x3f3504f3) >> 23u;
    let mantissa = scaled * real(bitcast<f32>((127 - exponent) << 23u));
    let f = (mantissa - 1.0) / (mantissa + 1.0);
    return real(doublings + exponent) * 0.6931471805599453 + 2.0 * f * series_atanh(f * f);
}

fn exponential(x: real) -> real {
    let held = clamp(x, -EXPONENT_REACH, EXPONENT_REACH);
    let doublings = floor(held * 1.4426950408889634 + 0.5);
    return ldexp(series_exponential(held - doublings * LN_2[0] - doublings * LN_2[1]), i32(doublings));
}

fn sin_cos(x: real) -> vec2<real> {
    let quarters = floor(x * 0.6366197723675814 + 0.5);
    let rest = x - quarters * HALF_PI[0] - quarters * HALF_PI[1] - quarters * HALF_PI[2];
    let near = vec2(rest * series_sine(rest * rest), series_cosine(rest * rest));
    let turn = i32(quarters);
    let turned = select(near, vec2(near.y, -near.x), (turn & 1) == 1);
    return select(turned, -turned, (turn & 2) == 2);
}
#if FORMULAS

// The rest is only for the formulas of a case.

fn truth(condition: bool) -> real {
    return select(real(0.0), real(1.0), condition);
}

fn tangent(x: real) -> real {
    let both = sin_cos(x);
    return both.x / both.y;
}

fn arc_tangent(y: real, x: real) -> real {
    const QUARTER_TURN = 1.5707963267948966;
    var slope = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), TINY);
    // Each round halves the angle.
    slope /= 1.0 + sqrt(1.0 + slope * slope);
    slope /= 1.0 + sqrt(1.0 + slope * slope);
    var angle = 4.0 * slope * series_atanh(-slope * slope);
    angle = select(angle, QUARTER_TURN - angle, abs(y) > abs(x));
    angle = select(angle, 2.0 * QUARTER_TURN - angle, x < 0.0);
    return select(angle, -angle, y < 0.0);
}

fn arc_sine(x: real) -> real {
    return arc_tangent(x, sqrt((1.0 - x) * (1.0 + x)));
}

fn arc_cosine(x: real) -> real {
    return arc_tangent(sqrt((1.0 - x) * (1.0 + x)), x);
}

fn hyperbolic_sine(x: real) -> real {
    return select(0.5 * (exponential(x) - exponential(-x)), x * series_sine(-x * x), abs(x) < 0.75);
}

fn hyperbolic_cosine(x: real) -> real {
    return 0.5 * (exponential(x) + exponential(-x));
}

fn hyperbolic_tangent(x: real) -> real {
    let held = clamp(x, real(-20.0), real(20.0));
    return hyperbolic_sine(held) / hyperbolic_cosine(held);
}

// Not a number below zero, as on the host.
fn checked_ln(x: real) -> real {
    return select(sqrt(x) - HUGE, ln(x), x > 0.0);
}

fn power(base: real, exponent: real) -> real {
    if base == 0.0 {
        return select(truth(exponent == 0.0), HUGE, exponent < 0.0);
    }
    let size = exponential(exponent * ln(abs(base)));
    let odd = exponent - 2.0 * floor(0.5 * exponent);
    return select(select(sqrt(base), size * (1.0 - 2.0 * odd), odd == floor(odd)), size, base > 0.0);
}
#endif
