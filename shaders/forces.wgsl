// The phase `forces`: the part of a node's rate that is no difference of fluxes, and what `viscous` has left in the tile.

fn forces(place: u32, point: Point) -> State {
    var rate = State();
    if VISCOUS {
        rate += tile_diffused(place, VISCOUS_SLOT) * inverse_jacobian(place);
    }
    if ROTATES {
        rate += coriolis(point);
    }
    if SOURCE {
        rate += from_array(source_formula(position_at(place), stage_time(), to_array(primitives(point))));
    }
    return rate;
}
