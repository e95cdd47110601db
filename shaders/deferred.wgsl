// Where element faces are blended, both sides must take the same permit. The stage leaves its own, and the kernel
// `finish` applies the smaller.

// An element that has blended has applied none of its faces' antidiffusion, and any other all of it.
fn defer_faces(fluxes: FaceFluxes, permits: ptr<function, Permits>, is_blended: bool) {
    if is_live {
        let first = deferred_of(element);
#for side in 0..2
        data[first + face_point(side)] = permits[side * N];
        store_state(first + DEFERRED_FLUXES + face_point(side) * VARIABLES, fluxes[side].antidiffusion);
#end
        if shift == 0u && line == 0u {
            data[first + DEFERRED_APPLIED] = select(real(1.0), real(0.0), is_blended);
        }
    }
}

// What the agreed permits add to the residuals.
fn agreed_residuals() -> Residuals {
    let first = deferred_of(element);
    var residuals: Residuals;
#for side in 0..2
    let other = across(side);
    let permit = min(data[first + face_point(side)], data[deferred_of(other.element) + other.face_point]);
    let share = (permit - data[first + DEFERRED_APPLIED]) * sense_of(side);
    if share != 0.0 {
        residuals[side * (N - 1u)] = load_state(first + DEFERRED_FLUXES + face_point(side) * VARIABLES) * share;
    }
#end
    return residuals;
}
