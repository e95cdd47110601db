// The end of a stage: the Runge-Kutta update, and what the next stage needs from the new state.

// Checks a new state, and leaves in the tile what `prepare` needs of it.
fn keep_state(place: u32, state: State) {
    let point = point_at(state, level_at(place));
    if has_member(place / NODES) && !is_physical(point) {
        note_fault(element_of(place / NODES));
    }
#if PROJECTED
    set_tile_state(place, primitives(point));
#endif
#if HAS_MODAL
    tile_set(place, VARIABLES, indicator_variable(point));
#endif
}

// The whole rate at a node, from what the tile holds.
fn final_rate(place: u32, state: State) -> State {
#if FINISH
    return load_state(state_at(job.output, place)) - tile_state(place) * inverse_jacobian(place);
#else
#if FILTERS
    return tile_state(place) * inverse_jacobian(place);
#else
    return rate_at(place, state);
#endif
#endif
}

// `backend::program::Weights` has the formula. An array with a weight of zero is not read.
fn updated(place: u32, state: State, rate: State) -> State {
    var change = rate * euler_step();
    var step = State();
#if CARRIES
    let at = job.carried + (element_of(place / NODES) * NODES + place % NODES) * VARIABLES;
    if job.recall != 0.0 {
        let before = load_state(at);
        change += before * job.recall;
        step = before * job.again;
    }
    if job.carries != 0u && has_member(place / NODES) {
        store_state(at, change);
    }
#endif
    step += change * job.gain;
#if KEEPS
    if job.keep != 0.0 {
        step += (load_state(state_at(0u, place)) - state) * job.keep;
    }
#endif
    return state + step;
}

fn update() {
    // With blended faces a stage only leaves its rate, for the next kernel.
    let is_rate = job.ending == PROBE || (BLENDS_FACES && !FINISH);
    var made = real(0.0);
#share place in GROUP_NODES
    let state = load_state(state_at(job.input, place));
    var result = final_rate(place, state);
    if !is_rate {
#if RELAXES
        let height = level_at(place);
        let start = entropy_variables(point_at(load_state(state_at(0u, place)), height), height);
        made += inner_product(entropy_variables(point_at(state, height), height) - start, result) * weight_at(place);
#endif
        result = updated(place, state, result);
#if POSITIVITY
        result = mended(result, level_at(place));
#endif
        if job.ending == WHOLE {
            keep_state(place, result);
        }
    }
    if has_member(place / NODES) {
        store_state(state_at(job.output, place), result);
    }
#end
#if RELAXES
    made = reduce_group(thread, vec4(made), vec4(false)).x * job.share * control.dt;
    if thread == 0u && !is_rate {
        let at = (job.first_group + group) * TOTALS + 2u;
        partials[at] = select(partials[at], 0.0, job.stage == 0u) + made;
    }
#endif
    if !is_rate && job.ending == WHOLE {
        prepare();
    }
}

// Adds the indicator and the traces to the output register, after `keep_state`.
fn prepare() {
#if HAS_MODAL
    indicate();
#endif
#if PROJECTED
    sync();
#if FILTERS
    project(true);
#endif
    trace();
#endif
}
#if HAS_MODAL

fn indicate() {
    var modes = array<real, N>();
    for (var turn = 0u; turn < DIMENSIONS; turn++) {
        sync();
        if turn == shift {
#for i in 0..N
            let value = tile_get(place_of(i), VARIABLES);
#for k in 0..N
            modes[k] += MODES[k][i] * value;
#end
#end
#for k in 0..N
            tile_set(place_of(k), VARIABLES, modes[k]);
#end
        }
    }
    // The last direction has the modes. Each line scales them by its largest, so that their squares fit into f32.
    var largest = TINY;
#for k in 0..N
    largest = max(largest, abs(modes[k]));
#end
    var energies = vec3<real>();
#for k in 0..N
    let top = max(k, max(line % N, line / N));
    let scaled = modes[k] / largest;
    energies += select(vec3<real>(), vec3(scaled * scaled), vec3(top + 2u < N, top + 2u == N, top + 1u == N));
#end
    exchange[thread] = vec4(energies, largest);
    workgroupBarrier();
    if thread < ELEMENTS && has_member(thread) {
        var total = vec4(0.0, 0.0, 0.0, TINY);
        for (var k = 0u; k < LINES; k++) {
            let part = exchange[((DIMENSIONS - 1u) * ELEMENTS + thread) * LINES + k];
            let scales = vec2(total.w, part.w) / max(total.w, part.w);
            total = vec4(total.xyz * (scales.x * scales.x) + part.xyz * (scales.y * scales.y), max(total.w, part.w));
        }
        let at = register_of(job.output, element_of(thread)) + MODAL;
        data[at] = raw_alpha(modal_share(total.xyz));
        data[at + 1u] = roughness(modal_share(total.xyz));
    }
}
#endif
#if PROJECTED

// The entropy-projected states at both ends of the line.
fn trace() {
    load_line();
    var logs = array<real, N>();
#for i in 1..N
    logs[i] = logarithms(points[i], points[0]);
#end
#for side in 0..2
    let base = points[side * (N - 1u)];
    let height = level(side * (N - 1u));
    var sum = State();
#for i in 1-side..N-side
    sum += departure(points[i], base, logs[i] - logs[side * (N - 1u)], level(i) - height) * ENDS[side][i];
#end
    let values = counted(restore(sum, base, face_level(side) - height), true);
    if is_live {
        store_state(register_of(job.output, element) + TRACES + face_point(side) * VARIABLES, values);
#if LIFTS
        store_state(register_of(job.output, element) + LIFTED + face_point(side) * VARIABLES, primitives(inner_node(side, base)));
#endif
    }
#end
}
#endif
