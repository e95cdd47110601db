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

// Node i of the line, from the primitives in the tile.
fn tile_point(i: u32) -> Point {
    return point_of(tile_state(place_of(i)));
}

fn line_points() -> Points {
    var points: Points;
#for i in 0..N
    points[i] = tile_point(i);
#end
    return points;
}

// Node i of the line once more, from the input register. To keep it all the while would take more registers than a
// card has to spare, and only troubled elements ask for it.
fn reloaded(i: u32) -> Point {
    return point_at(load_state(state_at(job.input, place_of(i))), level(i));
}
