// Blending with subcell finite volumes. The flux through a subcell face is the low-order one, plus a permit times the
// antidiffusion. Subcell face m lies between nodes m - 1 and m.

var<private> antidiffusion: array<State, N + 1u>;
var<private> permits: array<real, N + 1u>;
// Half of what does not telescope under gravity.
var<private> remainder: State;
var<private> bars: array<real, N + 1u>;
var<private> removed: vec2<real>;

// The alpha that `fixed` and the indicator ask for.
fn element_alpha() -> real {
    var alpha = real(0.0);
#if FIXED
    alpha = geometry[element * GEOMETRY + LEAST_ALPHA];
#endif
#if INDICATOR
    alpha = max(alpha, data[register_of(job.input, element) + MODAL]);
#endif
#if INDICATOR && SMOOTHS
#for face in 0..2*DIMENSIONS
    let link = indices[element * 2u * DIMENSIONS + face];
    let other = select(link >> 6u, element, BOUNDARIES && (link & 56u) == 56u);
    alpha = max(alpha, 0.5 * data[register_of(job.input, other) + MODAL]);
#end
#endif
    return alpha;
}

// The DG flux less the low-order one at an end.
fn face_antidiffusion(side: u32, trace: Point, end: Point, difference: State) -> State {
#if PROJECTED
    return pushed(difference, inner_node(side, end), trace, face_normal(side));
#else
    return difference;
#endif
}

// The antidiffusion on the element's faces, which is zero unless they are blended.
fn begin_antidiffusion() {
#for side in 0..2
#if BLENDS_FACES
    let difference = face_fluxes[side] - low_face_fluxes[side];
    antidiffusion[side * N] = face_antidiffusion(side, traces[side], points[side * (N - 1u)], difference);
#else
    antidiffusion[side * N] = State();
#endif
#end
}

// Replaces the DG residuals by those of the finite volumes, and keeps the difference as the antidiffusion.
// Also finds the bar states and the entropy that the subcell faces remove, if a limiter needs them.
fn low_order() {
    var entering = low_face_fluxes[0];
    removed = vec2<real>();
#for m in 1..N
    let normal = subcell_normal(SUBCELL_NORMALS[m]);
    let height = max(level(m - 1u), level(m));
#if GRAVITY
    // Both states are lifted to the higher node, so that a resting atmosphere has no jump.
    let l = lifted(points[m - 1u], height - level(m - 1u));
    let r = lifted(points[m], height - level(m));
#else
    let l = points[m - 1u];
    let r = points[m];
#endif
    let views = riemann_views(true, l, r, normal, height);
    antidiffusion[m] = antidiffusion[m - 1u] + (residuals[m - 1u] - (views.left - entering));
    residuals[m - 1u] = views.left - entering;
    entering = views.right;
#if BAR_STATES
    bars[m] = bar_density(l, r, normal);
#endif
#if CELL_ENTROPY
    let whole = views.left + own_pressure(l, normal);
    removed += dissipation(l, r, entropy_variables(points[m - 1u], level(m - 1u)), entropy_variables(points[m], level(m)), whole, normal);
#endif
#end
    let last = low_face_fluxes[1] - entering;
#if GRAVITY
    remainder = momentum_part(antidiffusion[N - 1u] + (residuals[N - 1u] - last) - antidiffusion[N]) * 0.5;
    var passed = real(0.0);
#for m in 1..N
    passed += WEIGHTS[m - 1u];
    antidiffusion[m] -= remainder * passed;
#end
#endif
    residuals[N - 1u] = last;
}

// What the antidiffusion `flux` on one side of node i adds to its residual. Under gravity the node's part of the
// remainder, which its `weight` gives, is shared among its inner faces.
fn antidiffusion_at(i: u32, side: u32, flux: State, weight: real) -> State {
    let own = flux * sense_of(side);
#if GRAVITY
    if i + side > 0u && i + side < N {
        return own + remainder * select(0.5 * weight, weight, i == 0u || i == N - 1u);
    }
#endif
    return own;
}

fn add_antidiffusion() {
#for m in 1..N
    residuals[m - 1u] += antidiffusion_at(m - 1u, 1u, antidiffusion[m], WEIGHTS[m - 1u]) * permits[m];
    residuals[m] += antidiffusion_at(m, 0u, antidiffusion[m], WEIGHTS[m]) * permits[m];
#end
}
#if SKIPS_QUIET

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

// Call this while the tile holds the primitives.
fn measure_spread(alpha: real) {
    let base = point_of(tile_state(member * NODES + MIDDLE_NODE));
    var largest = max(spread(outer_nodes[0], base), spread(outer_nodes[1], base));
#for i in 0..N
    largest = max(largest, spread(points[i], base));
#end
    atomicMax(&spreads[member], bitcast<u32>(f32(select(min(largest, 1.0), 1.0, alpha > 0.0))));
}

// Whether the DG rate in the tile keeps the bound in every element of the workgroup.
fn all_are_quiet() -> bool {
#share place in GROUP_NODES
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
#endif

// Leaves the residuals of the blended scheme in the tile, less what is deferred to the next kernel.
fn blend() {
    let alpha = element_alpha();
    begin_antidiffusion();
#for m in 0..N+1
    permits[m] = 1.0 - alpha;
#end
    if job.ending == PROBE && shift == 0u && is_live {
#for i in 0..N
        data[register_of(2u, element) + node_at(i)] = alpha;
#end
    }
#if SKIPS_QUIET
    measure_spread(alpha);
    accumulate();
    let is_skipped = all_are_quiet();
#else
    // The bounds have barriers, so whether they run must not depend on the element.
#if BOUNDS
    const is_skipped = false;
#else
    let is_skipped = alpha == 0.0;
#endif
#endif
#if BLENDS
    if !is_skipped {
        low_order();
#if BOUNDS
        limit();
#endif
        add_antidiffusion();
#if SKIPS_QUIET
        accumulate();
#endif
    }
#endif
#if !SKIPS_QUIET
    accumulate();
#endif
#if BLENDS_FACES
    // A skipped element has applied all of its faces' antidiffusion, and another none.
    if is_live {
        let first = job.deferred + element * DEFERRED;
#for side in 0..2
        data[first + face_point(side)] = permits[side * N];
        store_state(first + FACE_POINTS + face_point(side) * VARIABLES, antidiffusion[side * N]);
#end
        if shift == 0u && line == 0u {
            data[first + DEFERRED - 1u] = select(real(0.0), real(1.0), is_skipped);
        }
    }
#endif
}
#if BLENDS_FACES

// Gives each element face the smaller of its two permits, and leaves what that adds in the tile.
fn finish_faces() {
    let first = job.deferred + element * DEFERRED;
#for i in 0..N
    residuals[i] = State();
#end
#for side in 0..2
    let other = across(side);
    let permit = min(data[first + face_point(side)], data[job.deferred + other.element * DEFERRED + other.face_point]);
    let share = (permit - data[first + DEFERRED - 1u]) * sense_of(side);
    if share != 0.0 {
        residuals[side * (N - 1u)] = load_state(first + FACE_POINTS + face_point(side) * VARIABLES) * share;
    }
#end
    accumulate();
}
#endif
