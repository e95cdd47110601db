// The limiters: each lowers the permits of the subcell faces as far as it must.

// Puts the low-order update into the tile.
fn update_low_order() {
    accumulate();
#share place in GROUP_NODES
    let state = load_state(state_at(job.input, place));
    set_tile_state(place, state + rate_at(place, state) * euler_step());
#end
    sync();
}

fn low_density(i: u32) -> real {
    return tile_get(place_of(i), 0u);
}

// What a side's antidiffusion would change at node i, if all of it were permitted.
fn change_at(i: u32, side: u32, flux: State, weight: real) -> State {
    return antidiffusion_at(i, side, flux, weight) * (-euler_step() * inverse_jacobian(place_of(i)) / weight);
}

// A probe raises each node's alpha to the largest of its `notes`.
fn report_alphas() {
    if job.ending == PROBE {
        merge(true);
        if shift == 0u && is_live {
#for i in 0..N
            let at = register_of(2u, element) + node_at(i);
            data[at] = max(data[at], notes[i].x);
#end
        }
    }
}

// Reports the faces whose permits are below those `before`.
fn report_faces(before: array<real, N + 1u>) {
#for i in 0..N
    let own = vec2(permits[i], permits[i + 1u]);
    let asked = select(vec2<real>(), 1.0 - own, own < vec2(before[i], before[i + 1u]));
    notes[i] = vec2(max(asked.x, asked.y));
#end
    report_alphas();
}

// From values at the subcell faces or beside the nodes, to each node's least and greatest over all directions.
fn merge_ranges() {
#for i in 0..N
    notes[i].x = -notes[i].x;
#end
    merge(true);
#for i in 0..N
    notes[i].x = -notes[i].x;
#end
}

fn range_of(a: real, b: real, c: real) -> vec2<real> {
    return vec2(min(a, min(b, c)), max(a, max(b, c)));
}
#if POSITIVITY

// The update is the mean of 2d states that each feel one face only, so it keeps any convex bound that they keep.
fn bound_positivity() {
#if SKIPS_QUIET
    if atomicLoad(&restless[member]) == 0u {
        return;
    }
#endif
#for i in 0..N
    let low = point_at(tile_state(place_of(i)), level(i));
    // If only rounding took the pressure, the update mends it; a shorter step would not.
    if RETRIES && is_live && !is_physical(low) && !is_physical(point_at(mended(tile_state(place_of(i)), level(i)), level(i))) {
        note_fault(element);
    }
#for side in 0..2
    if BLENDS_FACES || (i + side > 0u && i + side < N) {
        let change = change_at(i, side, antidiffusion[i + side], WEIGHTS[i]) * real(2u * DIMENSIONS);
        permits[i + side] = select(real(0.0), min(permits[i + side], positivity(low, change, level(i))), is_physical(low));
    }
#end
#end
}
#endif
#if LOCAL_DENSITY

fn bound_density() {
    var densities = array<real, N + 2u>();
#for side in 0..2
    let other = across(side);
    densities[side * (N + 1u)] = data[job.low_densities + other.element * FACE_POINTS + other.face_point];
#end
#for i in 0..N
    densities[i + 1u] = low_density(i);
#end
#for i in 0..N
    notes[i] = range_of(densities[i], densities[i + 1u], densities[i + 2u]);
#end
    merge_ranges();
#for i in 0..N
#for side in 0..2
    let change = density_of(change_at(i, side, antidiffusion[i + side], WEIGHTS[i])) * real(2u * DIMENSIONS);
    permits[i + side] = min(permits[i + side], within_range(densities[i + 1u], change, -change, notes[i]));
#end
#end
}
#endif
#if MIN_ENTROPY || RELAXED_MIN_ENTROPY

fn bound_entropy() {
    // How far the specific entropy falls from each node to its neighbours.
    var before = -entropy_gain(outer_nodes[0], points[0]);
#for i in 0..N-1
    let rise = entropy_gain(points[i + 1u], points[i]);
    notes[i] = vec2(max(max(before, -rise), 0.0));
    before = rise;
#end
    notes[N - 1u] = vec2(max(max(before, -entropy_gain(outer_nodes[1], points[N - 1u])), 0.0));
    merge(true);
#for i in 0..N
#if MIN_ENTROPY
    let least = -notes[i].x;
#else
    let least = relaxed_floor(points[i], -notes[i].x, data[register_of(job.input, element) + MODAL + 1u]);
#endif
#for side in 0..2
    if BLENDS_FACES || (i + side > 0u && i + side < N) {
        let change = change_at(i, side, antidiffusion[i + side], WEIGHTS[i]) * real(2u * DIMENSIONS);
        permits[i + side] = min_entropy(tile_state(place_of(i)), change, points[i], level(i), least, permits[i + side]);
    }
#end
#end
}
#endif
#if BAR_STATES

// Zalesak's limiter gives a node one permit for all of its faces.
fn bound_by_bars() {
    bars[0] = bar_density(outer_nodes[0], inner_node(0u, points[0]), face_normal(0u));
    bars[N] = bar_density(inner_node(1u, points[N - 1u]), outer_nodes[1], face_normal(1u));
#for i in 0..N
    notes[i] = range_of(bars[i], density_of(primitives(points[i])), bars[i + 1u]);
#end
    merge_ranges();
    var ranges = notes;
#for i in 0..N
    let changes = vec2(density_of(change_at(i, 0u, antidiffusion[i], WEIGHTS[i])), density_of(change_at(i, 1u, antidiffusion[i + 1u], WEIGHTS[i])));
    notes[i] = vec2(max(changes.x, 0.0) + max(changes.y, 0.0), -min(changes.x, 0.0) - min(changes.y, 0.0));
#end
    merge(false);
#for i in 0..N
    let permit = within_range(low_density(i), notes[i].x, notes[i].y, ranges[i]);
    permits[i] = min(permits[i], permit);
    permits[i + 1u] = min(permits[i + 1u], permit);
    notes[i] = vec2(1.0 - permit);
#end
    report_alphas();
}
#endif
#if PER_ELEMENT

fn level_out() {
    var least = permits[0];
#for m in 1..N+1
    least = min(least, permits[m]);
#end
    least = -reduce_lines(vec4(-least), vec4(true), 0u, DIMENSIONS).x;
#for m in 0..N+1
    permits[m] = least;
#end
#for i in 0..N
    notes[i] = vec2(1.0 - least);
#end
    report_alphas();
}
#endif
#if CELL_ENTROPY

// One knapsack for each element and direction, without a sort: each face sums what the dearer ones spend.
fn knapsack() {
    let across_weight = tensor_weight(line, DIMENSIONS - 1u);
    var costs = array<real, N>();
    var spent = real(0.0);
    sync();
#for m in 1..N
    let left = entropy_variables(points[m - 1u], level(m - 1u));
    let right = entropy_variables(points[m], level(m));
    let for_left = antidiffusion_at(m - 1u, 1u, antidiffusion[m], WEIGHTS[m - 1u]);
    var cost = inner_product(right - left, for_left);
#if GRAVITY
    cost -= inner_product(right, for_left + antidiffusion_at(m, 0u, antidiffusion[m], WEIGHTS[m]));
#endif
    costs[m] = cost * across_weight;
    spent += costs[m] * permits[m];
    if shift < DIMENSIONS {
        tile_set(member * NODES + m * LINES + line, 2u * direction, costs[m]);
        tile_set(member * NODES + m * LINES + line, 2u * direction + 1u, costs[m] * permits[m]);
    }
#end
    sync();
    let sums = reduce_lines(vec4(removed * across_weight, spent, 0.0), vec4(false), direction, 1u);
    let excess = sums.z - budget(sums.xy, select(real(0.0), data[register_of(job.input, element) + MODAL + 1u], BETA > 0.0));
    let before = permits;
    if excess > 0.0 {
        // For each face, what is spent on dearer ones, and on equally dear ones.
        var above = array<vec2<real>, N>();
        for (var place = member * NODES + LINES; place < (member + 1u) * NODES; place++) {
            let cost = tile_get(place, 2u * direction);
            let spending = vec2(tile_get(place, 2u * direction + 1u));
#for m in 1..N
            above[m] += select(vec2<real>(), spending, vec2(cost > costs[m], cost == costs[m]));
#end
        }
#for m in 1..N
        if above[m].y > 0.0 && excess > above[m].x {
            permits[m] *= max(above[m].y - (excess - above[m].x), 0.0) / max(above[m].y, TINY);
        }
#end
    }
    report_faces(before);
}
#endif

fn limit() {
#if BOUNDS_STATES
    let before = permits;
    update_low_order();
#if POSITIVITY
    bound_positivity();
#endif
#if LOCAL_DENSITY
    bound_density();
#endif
#if MIN_ENTROPY || RELAXED_MIN_ENTROPY
    bound_entropy();
#endif
    report_faces(before);
#if BAR_STATES
    bound_by_bars();
#endif
#if PER_ELEMENT
    level_out();
#endif
#endif
#if CELL_ENTROPY
    knapsack();
#endif
}
