// The DG residual of a line by flux differencing, the sources, and the rate that they give.

var<private> residuals: array<State, N>;

// A constant along the line drops out. Taking it off first makes the standard DGSEM exact for a constant state.
fn offset() -> State {
#if STANDARD_DGSEM
    return face_fluxes[0];
#else
    return State();
#endif
}

// Twice the volume flux between two points with the metric vectors `a` and `b`.
fn volume_views(l: Point, r: Point, a: Vector, b: Vector, levels: vec2<real>) -> Views {
#if STANDARD_DGSEM
    let sum = (physical_flux(l, a) - offset()) + (physical_flux(r, b) - offset());
    return Views(pushed(sum, l, r, b), pushed(sum, r, l, a));
#else
    let means = means_of(l, r);
    return views_of(volume_flux(l, r, a + b, means), l, r, a + b, levels, means);
#endif
}

// The differences of the subcell fluxes (5) of Mateo-Gabin et al. (2023). Each pair of nodes is computed once.
fn volume() {
#for i in 0..N
    residuals[i] = State();
#end
#for side in 0..2
    let sense = sense_of(side);
#if PROJECTED
    var rest = face_fluxes[side] - offset();
#for i in 0..N
    let views = volume_views(points[i], traces[side], metric(i), face_normal(side), vec2(level(i), face_level(side)));
    residuals[i] += views.left * (0.5 * sense * ENDS[side][i]);
    rest -= views.right * (0.5 * ENDS[side][i]);
#end
#for i in 0..N
    residuals[i] += rest * (sense * ENDS[side][i]);
#end
#else
    residuals[side * (N - 1u)] = (face_fluxes[side] - offset()) * sense;
#endif
#end
#for i in 0..N-1
#for k in i+1..N
    let views = volume_views(points[i], points[k], metric(i), metric(k), vec2(level(i), level(k)));
    residuals[i] += views.left * HALF_SKEW[i][k];
    residuals[k] += views.right * HALF_SKEW[k][i];
#end
#end
}

// Sums the residuals over their weights into the tile. The directions take turns, so the sum repeats to the bit.
fn accumulate() {
    for (var turn = 0u; turn < DIMENSIONS; turn++) {
        sync();
        if turn == shift {
#for i in 0..N
            var sum = residuals[i] * INVERSE_WEIGHTS[i];
            if turn > 0u {
                sum += tile_state(place_of(i));
            }
            set_tile_state(place_of(i), sum);
#end
        }
    }
    sync();
}

// The Coriolis force and the case's source.
fn forces(place: u32, point: Point) -> State {
    var rate = State();
#if ROTATES
    rate += coriolis(point);
#endif
#if SOURCE
    rate += from_array(source_formula(position_at(place), stage_time(), to_array(primitives(point))));
#endif
    return rate;
}

// The rate at a node whose state is `state`, after `accumulate`.
fn rate_at(place: u32, state: State) -> State {
    var rate = tile_state(place) * -inverse_jacobian(place);
#if ROTATES || SOURCE
    rate += forces(place, point_at(state, level_at(place)));
#endif
    return rate;
}
#if FILTERS

// Applies the filter of over-integration to the states in the tile, along every direction.
fn filter_tile() {
    for (var turn = 0u; turn < DIMENSIONS; turn++) {
        sync();
        if turn == shift {
            var old = array<State, N>();
#for i in 0..N
            old[i] = tile_state(place_of(i));
#end
#for i in 0..N
            var sum = State();
#for k in 0..N
            sum += old[k] * FILTER[i][k];
#end
            set_tile_state(place_of(i), sum);
#end
        }
    }
    sync();
}

// Makes the entropy variables of the primitives in the tile a polynomial of the scheme's degree.
fn project(is_counted: bool) {
    load_line();
    let first = entropy_variables(point_of(tile_state(member * NODES)), level_in(element, 0u));
    sync();
    if shift == 0u {
#for i in 0..N
        residuals[i] = entropy_variables(points[i], level(i)) - first;
        set_tile_state(place_of(i), residuals[i]);
#end
    }
    filter_tile();
    if shift == 0u {
#for i in 0..N
        let change = tile_state(place_of(i)) - residuals[i];
        set_tile_state(place_of(i), counted(restore(departure_by(change, points[i], level(i)), points[i], 0.0), is_counted));
#end
    }
    sync();
}

// Replaces the accumulated residuals by the filtered rate, times J. The forces act on the projected state, as the fluxes
// do, so that rotation makes no entropy.
fn filter_rate() {
    if shift == 0u {
#for i in 0..N
        let place = place_of(i);
        set_tile_state(place, forces(place, points[i]) * (1.0 / inverse_jacobian(place)) - tile_state(place));
#end
    }
    filter_tile();
}
#endif

// Counts the safeguard of a projection.
fn counted(restored: Restored, is_counted: bool) -> State {
    if restored.is_refused && is_counted && is_live {
        atomicAdd(&flags.safeguards, 1u);
    }
    return restored.values;
}

fn euler_step() -> real {
    return job.length * control.dt;
}
