// The bound `positivity`.

fn bound_positivity(cells: ptr<function, Subcells>, permits: ptr<function, Permits>) {
    if SKIPS_QUIET {
        if is_quiet() {
            return;
        }
    }
#for i in 0..N
    let low = point_at(low_state(i), level(i));
    // If only rounding took the pressure, the update mends it; a shorter step would not.
    if RETRIES && is_live && !is_physical(low) && !is_physical(point_at(mended(low_state(i), level(i)), level(i))) {
        note_fault(element);
    }
#for side in 0..2
    if BLENDS_FACES || is_inner(i + side) {
        let change = lone_change_at(cells, i, side, WEIGHTS[i]);
        let permit = min(permits[i + side], positivity(low, change, level(i)));
        permits[i + side] = select(real(0.0), permit, is_physical(low));
    }
#end
#end
}
