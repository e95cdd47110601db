// The tally of a look: register 0, with the rate in register 1 and the alphas in register 2.

// In the order of `physics::diagnostics::Tally`.
fn diagnose() {
    const IS_MAXIMUM = array(vec4(true), vec4(true, true, false, false), vec4(false), vec4(false));
    var tally = array(vec4(-HUGE), vec4(-HUGE, -HUGE, 0.0, 0.0), vec4<real>(), vec4<real>());
#share place in PLACES
    let owner = element_at(place);
    // Over-integration has fewer nodes than places. The spare places repeat the last node, without weight.
    let node = min(place % NODES, SOLUTION_NODES - 1u);
    let height = node_level(owner, node);
    let state = node_of(0u, owner, node);
    let own = sample_at(state.value, height);
    let variables = entropy_variables(point_at(state.value, height), height);
    let entropy_rate = inner_product(variables, node_of(1u, owner, node).value);
    let alpha = data[register_of(2u, owner) + node];
    let weight = select(real(0.0), state.weight, is_live_at(place) && node == place % NODES);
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
    let row = job.rows + TALLY * (job.first_workgroup + workgroup_index);
#for k in 0..4
    let total = reduce_workgroup(thread, tally[k], IS_MAXIMUM[k]);
    if thread == 0u {
#for entry in 0..4
        partials[row + 4u * k + entry] = total[entry];
#end
    }
#end
    if thread == 0u {
        let integrals = viscous_integrals();
        partials[row + TALLY - 2u] = integrals.x;
        partials[row + TALLY - 1u] = integrals.y;
    }
}

// The enstrophy and the dissipation of the workgroup's elements.
fn viscous_integrals() -> vec2<real> {
    var sums = vec2<real>();
    if VISCOUS {
        for (var number = 0u; number < ELEMENTS && has_member(number); number++) {
            let at = viscous_of(element_of(number)) + VISCOUS_INTEGRALS;
            sums += vec2(data[at], data[at + 1u]);
        }
    }
    return sums;
}
