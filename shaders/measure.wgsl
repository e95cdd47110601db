// The wave speeds that set the next step.

fn measure() {
    load_tile(job.input);
    var points = line_points();
    var totals = vec4(element_speed(&points), 0.0, 0.0, 0.0);
    if MEASURES_LOW_ORDER {
        totals.y = low_order_rate(&points);
    }
    if VISCOUS {
        let even = evenness();
        var diffusion = real(0.0);
#for i in 0..N
        diffusion = max(diffusion, diffusion_rate(points[i], even, i));
#end
        totals += vec4(TO_SPEED, TO_LOW_ORDER_RATE, 0.0, 0.0) * reduce_lines(vec4(diffusion), vec4(true), 0u, 1u).x;
    }
    let largest = reduce_workgroup(thread, select(vec4<real>(), totals, is_live), vec4(true));
    if thread == 0u {
        partials[totals_row() + TOTAL_SPEED] = largest.x;
        partials[totals_row() + TOTAL_LOW_ORDER_RATE] = largest.y;
    }
}

// The sum over the element's directions of their largest speeds.
fn element_speed(points: ptr<function, Points>) -> real {
    let has_sound = !(IMPLICIT && direction == DIMENSIONS - 1u);
    var speed = real(0.0);
#for i in 0..N
    let both = speeds(points[i], metric(i), sqrt(dot(metric(i), metric(i))));
    speed = max(speed, (both.x + select(real(0.0), both.y, has_sound)) * inverse_jacobian(place_of(i)));
#end
    speed = reduce_lines(vec4(speed), vec4(true), direction, 1u).x;
    return reduce_lines(vec4(select(real(0.0), speed, line == 0u)), vec4(false), 0u, DIMENSIONS).x;
}

// The largest 1 / dt_low on the line.
fn low_order_rate(points: ptr<function, Points>) -> real {
    var lambdas = array<real, N + 1u>();
#for side in 0..2
    lambdas[side * N] = fastest(points[side * (N - 1u)], outer_node(side), face_normal(side));
#end
#for m in 1..N
    lambdas[m] = fastest(points[m - 1u], points[m], subcell_normal(SUBCELL_NORMALS[m]));
#end
    var rates: Pairs;
#for i in 0..N
    rates[i] = vec2((lambdas[i] + lambdas[i + 1u]) * INVERSE_WEIGHTS[i]);
#end
    merge_directions(&rates, false);
    var largest = real(0.0);
#for i in 0..N
    largest = max(largest, rates[i].x * inverse_jacobian(place_of(i)));
#end
    return largest;
}
