// The phase `limit`: each bound lowers the permits of the subcell faces as far as it must.

// For each subcell face, the share of its antidiffusion that is applied.
alias Permits = array<real, N + 1u>;

fn limit(points: ptr<function, Points>, fluxes: FaceFluxes, cells: ptr<function, Subcells>, alpha: real) -> Permits {
    var permits = first_permits(alpha);
    if BOUNDS_STATES {
        var before = permits;
        update_low_order(cells);
        if POSITIVITY {
            bound_positivity(cells, &permits);
        }
        if LOCAL_DENSITY {
            bound_density(cells, &permits);
        }
        if MIN_ENTROPY || RELAXED_MIN_ENTROPY {
            bound_entropy(points, fluxes, cells, &permits);
        }
        report_faces(&permits, &before);
        if BAR_STATES {
            bound_by_bars(points, fluxes, cells, &permits);
        }
        if PER_ELEMENT {
            level_out(&permits);
        }
    }
    if CELL_ENTROPY {
        var before = permits;
        knapsack(points, cells, &permits);
        report_faces(&permits, &before);
    }
    return permits;
}

// The share of the first-order scheme that an element's `alpha` asks for. `muscl` has none but on blended faces.
fn first_order_alpha(alpha: real) -> real {
    return select(alpha, 0.0, MUSCL && !BLENDS_FACES);
}

fn first_permits(alpha: real) -> Permits {
    var permits = even_permits(select(1.0 - alpha, 1.0, MUSCL));
    permits[0] = 1.0 - first_order_alpha(alpha);
    permits[N] = permits[0];
    return permits;
}

fn even_permits(permit: real) -> Permits {
    var permits: Permits;
#for m in 0..N+1
    permits[m] = permit;
#end
    return permits;
}

// Puts the state after a low-order Euler step into the tile, where the bounds read it.
fn update_low_order(cells: ptr<function, Subcells>) {
    var residuals = cells.residuals;
    accumulate(&residuals);
#share place in PLACES
    let state = load_state(state_at(job.input, place));
    set_tile_state(place, state + rate_at(place, state) * euler_step());
#end
    sync();
}

fn low_state(i: u32) -> State {
    return tile_state(place_of(i));
}

fn low_density(i: u32) -> real {
    return tile_get(place_of(i), 0u);
}

// What the antidiffusion on one side would change at node i, if all of it were permitted.
fn change_at(cells: ptr<function, Subcells>, i: u32, side: u32, weight: real) -> State {
    return antidiffusion_at(cells, i, side, weight) * (-euler_step() * inverse_jacobian(place_of(i)) / weight);
}

// The update is the mean of 2d states that each feel one face only, so it keeps any convex bound that they keep.
// This leads from the low-order state to one of them.
fn lone_change_at(cells: ptr<function, Subcells>, i: u32, side: u32, weight: real) -> State {
    return change_at(cells, i, side, weight) * real(2u * DIMENSIONS);
}

// Gives every face the element's least permit, as Zhang and Shu's limiter does.
fn level_out(permits: ptr<function, Permits>) {
    var least = permits[0];
#for m in 1..N+1
    least = min(least, permits[m]);
#end
    least = -reduce_lines(vec4(-least), vec4(true), 0u, DIMENSIONS).x;
    *permits = even_permits(least);
    var alphas: Pairs;
#for i in 0..N
    alphas[i] = vec2(1.0 - least);
#end
    report_nodes(&alphas);
}

// A look begins each node's alpha with the element's.
fn report_element(alpha: real) {
    if job.ending == LOOK && shift == 0u && is_live {
#for i in 0..N
        data[register_of(2u, element) + node_at(i)] = alpha;
#end
    }
}

// A look raises each node's alpha to the largest that its lines ask for.
fn report_nodes(alphas: ptr<function, Pairs>) {
    if job.ending == LOOK {
        merge_directions(alphas, true);
        if shift == 0u && is_live {
#for i in 0..N
            let at = register_of(2u, element) + node_at(i);
            data[at] = max(data[at], alphas[i].x);
#end
        }
    }
}

// Reports the faces whose permits are below those `before`.
fn report_faces(permits: ptr<function, Permits>, before: ptr<function, Permits>) {
    var alphas: Pairs;
#for i in 0..N
    let own = vec2(permits[i], permits[i + 1u]);
    let asked = select(vec2<real>(), 1.0 - own, own < vec2(before[i], before[i + 1u]));
    alphas[i] = vec2(max(asked.x, asked.y));
#end
    report_nodes(&alphas);
}
