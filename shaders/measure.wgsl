// The kernels that reduce the state to a few numbers for each workgroup.
#if MEASURE

fn measure() {
    load_tile(job.input);
    load_line();
    var speed = real(0.0);
#for i in 0..N
    let both = speeds(points[i], metric(i), sqrt(dot(metric(i), metric(i))));
    speed = max(speed, (both.x + select(both.y, 0.0, IMPLICIT && direction == DIMENSIONS - 1u)) * inverse_jacobian(place_of(i)));
#end
    // An element's S is the sum over its directions of their largest speeds.
    speed = reduce_lines(vec4(speed), vec4(true), direction, 1u).x;
    speed = reduce_lines(vec4(select(real(0.0), speed, line == 0u)), vec4(false), 0u, DIMENSIONS).x;
    var rate = real(0.0);
#if MEASURES_LOW_ORDER
    var lambdas = array<real, N + 1u>();
#for side in 0..2
    lambdas[side * N] = fastest(points[side * (N - 1u)], outer_node(side), face_normal(side));
#end
#for m in 1..N
    lambdas[m] = fastest(points[m - 1u], points[m], subcell_normal(SUBCELL_NORMALS[m]));
#end
#for i in 0..N
    notes[i] = vec2((lambdas[i] + lambdas[i + 1u]) * INVERSE_WEIGHTS[i]);
#end
    merge(false);
#for i in 0..N
    rate = max(rate, notes[i].x * inverse_jacobian(place_of(i)));
#end
#endif
    let largest = reduce_group(thread, select(vec4<real>(), vec4(speed, rate, 0.0, 0.0), is_live), vec4(true));
    if thread == 0u {
        partials[(job.first_group + group) * TOTALS] = largest.x;
        partials[(job.first_group + group) * TOTALS + 1u] = largest.y;
    }
}
#endif
#if REMAINDER || RELAX

// The entropy's remainder along the relaxed step; or, once the factor is found, the relaxed state.
fn relax() {
    var sums = vec4<real>();
#share place in GROUP_NODES
    let start = load_state(state_at(0u, place));
    let change = (load_state(state_at(job.input, place)) - start) * control.relaxation;
#if RELAX
    keep_state(place, start + change);
    if has_member(place / NODES) {
        store_state(state_at(job.output, place), start + change);
    }
#else
    let beyond = entropy_remainder(point_at(start, level_at(place)), change, level_at(place));
    sums += vec4(beyond, abs(density_of(start)), 0.0, 0.0) * weight_at(place);
#endif
#end
#if RELAX
    prepare();
#else
    sums = reduce_group(thread, sums, vec4(false));
    if thread == 0u {
        partials[(job.first_group + group) * TOTALS + 3u] = sums.x;
        partials[(job.first_group + group) * TOTALS + 4u] = sums.y;
    }
#endif
}
#endif
#if DIAGNOSE

// In the order of `physics::diagnostics::Tally`.
fn diagnose() {
    const IS_MAXIMUM = array(vec4(true), vec4(true, true, false, false), vec4(false), vec4(false));
    var tally = array(vec4(-HUGE), vec4(-HUGE, -HUGE, 0.0, 0.0), vec4<real>(), vec4<real>());
#share place in GROUP_NODES
    let owner = element_of(place / NODES);
    // Over-integration has fewer nodes than places. The spare places repeat the last node, without weight.
    let node = min(place % NODES, SOLUTION_NODES - 1u);
    let height = node_level(owner, node);
    let state = node_of(0u, owner, node);
    let own = sample_at(state.value, height);
    let entropy_rate = inner_product(entropy_variables(point_at(state.value, height), height), node_of(1u, owner, node).value);
    let alpha = data[register_of(2u, owner) + node];
    let weight = select(real(0.0), state.weight, has_member(place / NODES) && node == place % NODES);
    let parts = array(
        vec4(alpha, -own.density, own.density, -own.pressure),
        vec4(own.pressure, own.speed, vec2(own.density, own.momentum.x) * weight),
        vec4(own.momentum.yz, own.energy, own.kinetic_energy) * weight,
        vec4(own.entropy, entropy_rate, alpha, 1.0) * weight,
    );
#for k in 0..4
    tally[k] = merged(tally[k], parts[k], IS_MAXIMUM[k]);
#end
#end
#for k in 0..4
    let total = reduce_group(thread, tally[k], IS_MAXIMUM[k]);
    if thread == 0u {
#for entry in 0..4
        partials[job.rows + 16u * (job.first_group + group) + 4u * k + entry] = total[entry];
#end
    }
#end
}
#endif
