// The two ends of a thread's line: the states beyond them, and the fluxes through them.

// What lies beyond an end. On a boundary the element is its own neighbour.
struct Across {
    element: u32,
    face_point: u32,
    node: u32,
    is_boundary: bool,
    // Where the boundary point lies in `geometry`.
    record: u32,
}

// Unpacks a `LocalLink`, and follows its `Turn`.
fn across(side: u32) -> Across {
    let link = indices[element * 2u * DIMENSIONS + 2u * direction + side];
    let is_boundary = BOUNDARIES && (link & 56u) == 56u;
    let face = select((link >> 3u) & 7u, 2u * direction + side, is_boundary);
    let a = select(line % N, N - 1u - line % N, (link & 1u) != 0u);
    let b = select(line / N, N - 1u - line / N, (link & 2u) != 0u);
    let point = select(a + N * b, b + N * a, (link & 4u) != 0u);
    let node = line_node(face / 2u, point, face % 2u * (N - 1u));
    let record = job.boundary + ((link >> 6u) * LINES + line) * BOUNDARY_POINT;
    return Across(select(link >> 6u, element, is_boundary), face * LINES + point, node, is_boundary, record);
}

fn stage_time() -> real {
    return control.t + job.time * control.dt;
}

// Applies the boundary condition, if there is one, to the inner state that `outer` then holds.
fn bounded(side: u32, other: Across, outer: Point) -> Point {
#if BOUNDARIES
    if other.is_boundary {
        // The kind, plus eight times one more than the entry if its state changes with time.
        let code = u32(geometry[other.record]);
        var given = array<real, VARIABLES>();
#for k in 0..VARIABLES
        given[k] = geometry[other.record + 1u + k];
#end
        given = boundary_formula(code / 8u, widened(geometry_vector(other.record + 1u + VARIABLES)), stage_time(), given);
        if FORMULAS && code >= 8u && is_live && !is_physical(point_of(from_array(given))) {
            note_fault(element);
        }
        let normal = face_normal(side);
        let outward = normal * (sense_of(side) / sqrt(dot(normal, normal)));
        return point_of(outer_state(code % 8u, outer, from_array(given), outward));
    }
#endif
    return outer;
}

// The state of the node at one `side`, as the finite volumes see it on the face.
fn inner_node(side: u32, end: Point) -> Point {
#if LIFTS
    return lifted(end, face_level(side) - level(side * (N - 1u)));
#else
    return end;
#endif
}

// What the finite volumes see beyond the face.
fn outer_node(side: u32) -> Point {
    let other = across(side);
    let first = register_of(job.input, other.element);
#if LIFTS
    return bounded(side, other, point_of(load_state(first + LIFTED + other.face_point * VARIABLES)));
#else
    return bounded(side, other, point_at(load_state(first + other.node * VARIABLES), face_level(side)));
#endif
}

// The element's view of the flux through an end. Both elements give the operands in the same order.
fn face_flux(is_low_order: bool, side: u32, inner: Point, outer: Point) -> State {
    var l = inner;
    var r = outer;
    if side == 0u {
        l = outer;
        r = inner;
    }
    let views = riemann_views(is_low_order, l, r, face_normal(side), face_level(side));
    if side == 0u {
        return views.right;
    }
    return views.left;
}

fn riemann_views(is_low_order: bool, l: Point, r: Point, normal: Vector, height: real) -> Views {
    var flux = State();
    if is_low_order {
        flux = limiter_flux(l, r, normal, means_of(l, r));
    } else {
        flux = surface_flux(l, r, normal, means_of(l, r));
    }
    return views_of(flux, l, r, normal, vec2(height), Means());
}

var<private> traces: array<Point, 2>;
var<private> outer_nodes: array<Point, 2>;
var<private> face_fluxes: array<State, 2>;
var<private> low_face_fluxes: array<State, 2>;

// The DG scheme's fluxes through both ends, and the low-order ones.
fn surface() {
#for side in 0..2
#if PROJECTED
    let other = across(side);
    let outer = point_of(load_state(register_of(job.input, other.element) + TRACES + other.face_point * VARIABLES));
    traces[side] = point_of(load_state(register_of(job.input, element) + TRACES + face_point(side) * VARIABLES));
    face_fluxes[side] = face_flux(false, side, traces[side], bounded(side, other, outer));
#endif
#if !PROJECTED || BLENDS_FACES
    outer_nodes[side] = outer_node(side);
#endif
#if !PROJECTED
    face_fluxes[side] = face_flux(false, side, points[side * (N - 1u)], outer_nodes[side]);
#endif
#if BLENDS_FACES
    low_face_fluxes[side] = face_flux(true, side, inner_node(side, points[side * (N - 1u)]), outer_nodes[side]);
#else
    low_face_fluxes[side] = face_fluxes[side];
#endif
#end
}
