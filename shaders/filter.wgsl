// Over-integration: the scheme runs on more points than its degree has, and filters what it finds there.

// Applies the filter to the states in the tile, along every direction.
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
    var points = line_points();
    let first = entropy_variables(point_of(tile_state(member * NODES)), level_in(element, 0u));
    var unfiltered = array<State, N>();
    sync();
    if shift == 0u {
#for i in 0..N
        unfiltered[i] = entropy_variables(points[i], level(i)) - first;
        set_tile_state(place_of(i), unfiltered[i]);
#end
    }
    filter_tile();
    if shift == 0u {
#for i in 0..N
        let away = departure_by(tile_state(place_of(i)) - unfiltered[i], points[i], level(i));
        set_tile_state(place_of(i), counted(restore(away, points[i], 0.0), is_counted));
#end
    }
    sync();
}

// Replaces the accumulated residuals by the filtered rate, times J. The forces act on the projected state, as the fluxes
// do, so that rotation makes no entropy.
fn filter_rate(points: ptr<function, Points>) {
    if shift == 0u {
#for i in 0..N
        let place = place_of(i);
        set_tile_state(place, forces(place, points[i]) * (1.0 / inverse_jacobian(place)) - tile_state(place));
#end
    }
    filter_tile();
}
