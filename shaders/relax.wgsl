// Relaxation Runge-Kutta: the sums that give the factor of a step, and the step scaled by it.

// What a node's rate makes of the entropy, beyond its tangent at the start of the step.
fn entropy_made(place: u32, state: State, rate: State) -> real {
    let height = level_at(place);
    let start = entropy_variables(point_at(load_state(state_at(0u, place)), height), height);
    return inner_product(entropy_variables(point_at(state, height), height) - start, rate) * weight_at(place);
}

// Adds up the threads' `entropy_made` over the stages.
fn count_entropy(made: real, is_counted: bool) {
    let sum = reduce_workgroup(thread, vec4(made), vec4(false)).x * job.share * control.dt;
    if thread == 0u && is_counted {
        let at = totals_row() + TOTAL_MADE;
        partials[at] = select(partials[at], 0.0, job.stage == 0u) + sum;
    }
}

fn relaxed_change(place: u32, start: State) -> State {
    return (load_state(state_at(job.input, place)) - start) * control.relaxation;
}

// The entropy beyond its tangent, along the relaxed step.
fn remainder() {
    var sums = vec4<real>();
#share place in PLACES
    let start = load_state(state_at(0u, place));
    let beyond = entropy_remainder(point_at(start, level_at(place)), relaxed_change(place, start), level_at(place));
    sums += vec4(beyond, abs(density_of(start)), 0.0, 0.0) * weight_at(place);
#end
    sums = reduce_workgroup(thread, sums, vec4(false));
    if thread == 0u {
        partials[totals_row() + TOTAL_REMAINDER] = sums.x;
        partials[totals_row() + TOTAL_MASS] = sums.y;
    }
}

fn relax() {
#share place in PLACES
    let start = load_state(state_at(0u, place));
    let state = start + relaxed_change(place, start);
    check_state(place, state);
    if is_live_at(place) {
        store_state(state_at(job.output, place), state);
    }
#end
    complete_register();
}
