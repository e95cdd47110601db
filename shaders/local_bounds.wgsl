// The bounds that a node's neighbours set.

fn range_of(a: real, b: real, c: real) -> vec2<real> {
    return vec2(min(a, min(b, c)), max(a, max(b, c)));
}

// From each line's least and greatest value at a node, to those over all directions.
fn merge_ranges(ranges: ptr<function, Pairs>) {
#for i in 0..N
    ranges[i].x = -ranges[i].x;
#end
    merge_directions(ranges, true);
#for i in 0..N
    ranges[i].x = -ranges[i].x;
#end
}

// `local-density`: Lin and Chan's (67).
fn bound_density(cells: ptr<function, Subcells>, permits: ptr<function, Permits>) {
    var densities = array<real, N + 2u>();
#for side in 0..2
    let other = across(side);
    densities[side * (N + 1u)] = data[low_densities_of(other.element) + other.face_point];
#end
#for i in 0..N
    densities[i + 1u] = low_density(i);
#end
    var ranges: Pairs;
#for i in 0..N
    ranges[i] = range_of(densities[i], densities[i + 1u], densities[i + 2u]);
#end
    merge_ranges(&ranges);
#for i in 0..N
#for side in 0..2
    let change = density_of(lone_change_at(cells, i, side, WEIGHTS[i]));
    permits[i + side] = min(permits[i + side], within_range(densities[i + 1u], change, -change, ranges[i]));
#end
#end
}

// `bar-states`. Zalesak's limiter gives a node one permit for all of its faces.
fn bound_by_bars(
    points: ptr<function, Points>,
    fluxes: FaceFluxes,
    cells: ptr<function, Subcells>,
    permits: ptr<function, Permits>,
) {
    var bars = array<real, N + 1u>();
    bars[0] = bar_density(fluxes[0].outer, inner_node(0u, points[0]), face_normal(0u));
    bars[N] = bar_density(inner_node(1u, points[N - 1u]), fluxes[1].outer, face_normal(1u));
#for m in 1..N
    let pair = subcell_pair(points[m - 1u], points[m], m);
    bars[m] = bar_density(pair.l, pair.r, subcell_normal(SUBCELL_NORMALS[m]));
#end
    var ranges: Pairs;
#for i in 0..N
    ranges[i] = range_of(bars[i], density_of(primitives(points[i])), bars[i + 1u]);
#end
    merge_ranges(&ranges);
    // What each node may gain, and lose.
    var demands: Pairs;
#for i in 0..N
    let below = density_of(change_at(cells, i, 0u, WEIGHTS[i]));
    let above = density_of(change_at(cells, i, 1u, WEIGHTS[i]));
    demands[i] = vec2(max(below, 0.0) + max(above, 0.0), -min(below, 0.0) - min(above, 0.0));
#end
    merge_directions(&demands, false);
    var alphas: Pairs;
#for i in 0..N
    let permit = within_range(low_density(i), demands[i].x, demands[i].y, ranges[i]);
    permits[i] = min(permits[i], permit);
    permits[i + 1u] = min(permits[i + 1u], permit);
    alphas[i] = vec2(1.0 - permit);
#end
    report_nodes(&alphas);
}
#if IS_GAS

// `min-entropy`, Lin and Chan's (55); or their (56) if only the relaxed principle is in use.
fn bound_entropy(
    points: ptr<function, Points>,
    fluxes: FaceFluxes,
    cells: ptr<function, Subcells>,
    permits: ptr<function, Permits>,
) {
    // How far the specific entropy falls from each node to its neighbours.
    var falls: Pairs;
    var fall_before = -entropy_gain(fluxes[0].outer, points[0]);
#for i in 0..N-1
    let rise = entropy_gain(points[i + 1u], points[i]);
    falls[i] = vec2(max(max(fall_before, -rise), 0.0));
    fall_before = rise;
#end
    falls[N - 1u] = vec2(max(max(fall_before, -entropy_gain(fluxes[1].outer, points[N - 1u])), 0.0));
    merge_directions(&falls, true);
#for i in 0..N
    var least = -falls[i].x;
    if !MIN_ENTROPY {
        least = relaxed_floor(points[i], least, element_roughness());
    }
#for side in 0..2
    if BLENDS_FACES || is_inner(i + side) {
        let change = lone_change_at(cells, i, side, WEIGHTS[i]);
        permits[i + side] = min_entropy(low_state(i), change, points[i], level(i), least, permits[i + side]);
    }
#end
#end
}
#endif
