// The phase `load`: from a register to the points of the thread's line.

alias Points = array<Point, N>;

// Leaves the primitives in the tile.
fn load(number: u32) -> Points {
    load_tile(number);
    if FILTERS {
        project(false);
    }
    return line_points();
}

// Puts the primitives of a register into the tile.
fn load_tile(number: u32) {
#share place in PLACES
    set_tile_state(place, primitives(point_at(load_state(state_at(number, place)), level_at(place))));
#end
    sync();
}

// The points of the primitives in the tile.
fn line_points() -> Points {
    var points: Points;
#for i in 0..N
    points[i] = point_of(tile_state(place_of(i)));
#end
    return points;
}
