// Where `positivity` is the only bound, a *quiet* element skips the finite volumes: see `quiet_share`.

// For each element its spread, as the bits of an f32, and whether it needs the finite volumes; and whether any does.
var<workgroup> spreads: array<atomic<u32>, ELEMENTS>;
var<workgroup> restless: array<atomic<u32>, ELEMENTS>;
var<workgroup> any_restless: u32;

// Call this before the first barrier.
fn reset_quiet() {
    if thread < ELEMENTS {
        atomicStore(&spreads[thread], 0u);
        atomicStore(&restless[thread], 0u);
    }
}

// Whether the thread's element was found quiet.
fn is_quiet() -> bool {
    return atomicLoad(&restless[member]) == 0u;
}

// Call this while the tile holds the primitives.
fn measure_spread(points: ptr<function, Points>, fluxes: FaceFluxes, alpha: real) {
    let base = point_of(tile_state(member * NODES + MIDDLE_NODE));
    var largest = max(spread(fluxes[0].outer, base), spread(fluxes[1].outer, base));
#for i in 0..N
    largest = max(largest, spread(points[i], base));
#end
    atomicMax(&spreads[member], bitcast<u32>(f32(select(min(largest, 1.0), 1.0, alpha > 0.0))));
}

// Whether the DG rate in the tile keeps the bound in every element of the workgroup.
fn all_are_quiet() -> bool {
#share place in PLACES
    let state = load_state(state_at(job.input, place));
    let next = point_at(state + rate_at(place, state) * euler_step(), level_at(place));
    let share = quiet_share(real(bitcast<f32>(atomicLoad(&spreads[place / NODES]))));
    if !keeps(next, point_at(state, level_at(place)), share) {
        atomicStore(&restless[place / NODES], 1u);
    }
#end
    workgroupBarrier();
    if thread == 0u {
        var any = 0u;
        for (var number = 0u; number < ELEMENTS; number++) {
            any |= atomicLoad(&restless[number]);
        }
        any_restless = any;
    }
    return workgroupUniformLoad(&any_restless) == 0u;
}
