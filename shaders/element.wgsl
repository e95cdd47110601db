// A workgroup holds ELEMENTS elements, and has a thread for each of their lines of nodes, in every direction.
// A thread keeps its line in registers. What the directions must share goes through the tile, which has SLOTS reals
// for each node. Work on single nodes is spread over all threads, neighbours taking neighbours.

const GROUP_NODES = ELEMENTS * NODES;

var<private> group: u32;
var<private> thread: u32;
// The direction; DIMENSIONS for the threads that only fill up a wave.
var<private> shift: u32;
var<private> direction: u32;
// The element's number in the workgroup and in the block. Past the block's end the last one is computed again.
var<private> member: u32;
var<private> element: u32;
var<private> is_live: bool;
var<private> line: u32;

var<private> points: array<Point, N>;
// A value at each node of the line, for `merge`.
var<private> notes: array<vec2<real>, N>;

// False if the workgroup has nothing to do.
fn begin(id: vec3<u32>, count: vec3<u32>, index: u32) -> bool {
    group = group_number(id, count);
    thread = index;
    shift = index / (ELEMENTS * LINES);
    direction = min(shift, DIMENSIONS - 1u);
    member = index / LINES % ELEMENTS;
    line = index % LINES;
    element = element_of(member);
    is_live = shift < DIMENSIONS && has_member(member);
    return is_due() && job.first + group_number(id, count) * ELEMENTS < job.end;
}

fn has_member(number: u32) -> bool {
    return job.first + group * ELEMENTS + number < job.end;
}

fn element_of(number: u32) -> u32 {
    return min(job.first + group * ELEMENTS + number, job.end - 1u);
}

fn line_node(along: u32, number: u32, i: u32) -> u32 {
    let first = select(select(number, number % N + N * N * (number / N), along == 1u), number * N, along == 0u);
    return first + i * select(select(N * N, N, along == 1u), 1u, along == 0u);
}

// Node i of the thread's line: in its element, and in the workgroup.
fn node_at(i: u32) -> u32 {
    return line_node(direction, line, i);
}

fn place_of(i: u32) -> u32 {
    return member * NODES + node_at(i);
}

// Shuffles each row of 32 places, so that the threads of a wave meet in as few memory banks as can be.
fn tile_index(place: u32, slot: u32) -> u32 {
    let row = place >> 5u;
    return slot * TILE_NODES + (place ^ ((((row & 1u) * SHUFFLE.x) ^ ((row >> 1u) * SHUFFLE.y)) & 31u));
}
#if SPILLS

// The tile is too large for workgroup memory, so it lies in `data`.
fn tile_get(place: u32, slot: u32) -> real {
    return data[job.tiles + group * SLOTS * TILE_NODES + tile_index(place, slot)];
}

fn tile_set(place: u32, slot: u32, value: real) {
    data[job.tiles + group * SLOTS * TILE_NODES + tile_index(place, slot)] = value;
}

fn sync() {
    storageBarrier();
    workgroupBarrier();
}
#else

var<workgroup> tile: array<real, SLOTS * TILE_NODES>;

fn tile_get(place: u32, slot: u32) -> real {
    return tile[tile_index(place, slot)];
}

fn tile_set(place: u32, slot: u32, value: real) {
    tile[tile_index(place, slot)] = value;
}

fn sync() {
    workgroupBarrier();
}
#endif

fn tile_state(place: u32) -> State {
    var parts = array<real, VARIABLES>();
#for k in 0..VARIABLES
    parts[k] = tile_get(place, k);
#end
    return from_array(parts);
}

fn set_tile_state(place: u32, state: State) {
    let parts = to_array(state);
#for k in 0..VARIABLES
    tile_set(place, k, parts[k]);
#end
}

fn load_state(at: u32) -> State {
    var parts = array<real, VARIABLES>();
#for k in 0..VARIABLES
    parts[k] = data[at + k];
#end
    return from_array(parts);
}

fn store_state(at: u32, state: State) {
    let parts = to_array(state);
#for k in 0..VARIABLES
    data[at + k] = parts[k];
#end
}

// Where the state of a node of the workgroup lies in a register.
fn state_at(number: u32, place: u32) -> u32 {
    return register_of(number, element_of(place / NODES)) + place % NODES * VARIABLES;
}

fn geometry_vector(at: u32) -> Vector {
    var vector = Vector(0.0);
#for d in 0..DIMENSIONS
    vector[d] = geometry[at + d];
#end
    return vector;
}

fn metric(i: u32) -> Vector {
    return geometry_vector(element * GEOMETRY + DIMENSIONS * select((direction * N + i) * LINES + line, direction, AFFINE));
}

// The thread's point on the low (0) or high (1) face.
fn face_point(side: u32) -> u32 {
    return (2u * direction + side) * LINES + line;
}

// The way out of the element through a face, along the direction.
fn sense_of(side: u32) -> real {
    return 2.0 * real(side) - 1.0;
}

fn face_normal(side: u32) -> Vector {
#if PROJECTED && !AFFINE
    return geometry_vector(element * GEOMETRY + FACE_NORMALS + face_point(side) * DIMENSIONS);
#else
    return metric(side * (N - 1u));
#endif
}

// The normal of the subcell face between nodes m - 1 and m.
fn subcell_normal(weights: array<real, N>) -> Vector {
#if AFFINE
    return metric(0u);
#else
    var normal = Vector(0.0);
#for i in 0..N
    normal += weights[i] * metric(i);
#end
    return normal;
#endif
}

fn inverse_jacobian(place: u32) -> real {
    return geometry[element_of(place / NODES) * GEOMETRY + INVERSE_JACOBIAN + select(place % NODES, 0u, AFFINE)];
}

// The geometry only has positions if a source needs them.
fn position_at(place: u32) -> vec3<real> {
#if HAS_POSITIONS
    return widened(geometry_vector(element_of(place / NODES) * GEOMETRY + POSITIONS + place % NODES * DIMENSIONS));
#else
    return vec3<real>();
#endif
}

// The geopotential at a node of an element, or past its nodes at a projected face point.
fn level_in(owner: u32, index: u32) -> real {
#if GRAVITY
    return geometry[owner * GEOMETRY + LEVELS + index];
#else
    return 0.0;
#endif
}

fn level_at(place: u32) -> real {
    return level_in(element_of(place / NODES), place % NODES);
}

fn level(i: u32) -> real {
    return level_in(element, node_at(i));
}

fn face_level(side: u32) -> real {
    return level_in(element, select(node_at(side * (N - 1u)), NODES + face_point(side), PROJECTED));
}

// The product of the quadrature weights at a node, or with one direction less, across a line.
fn tensor_weight(number: u32, directions: u32) -> real {
    var weight = real(1.0);
    var rest = number;
    for (var d = 0u; d < directions; d++) {
        var own = WEIGHTS[0];
#for i in 1..N
        own = select(own, WEIGHTS[i], rest % N == i);
#end
        weight *= own;
        rest /= N;
    }
    return weight;
}

fn weight_at(place: u32) -> real {
    return select(real(0.0), tensor_weight(place % NODES, DIMENSIONS) / inverse_jacobian(place), has_member(place / NODES));
}

fn note_fault(owner: u32) {
    if job.ending != PROBE {
        atomicMin(&flags.fault, (job.stage << FAULT_BITS) | (job.block_first + owner));
    }
}

// Puts the primitives of a register into the tile.
fn load_tile(number: u32) {
#share place in GROUP_NODES
    set_tile_state(place, primitives(point_at(load_state(state_at(number, place)), level_at(place))));
#end
    sync();
}

fn load_line() {
#for i in 0..N
    points[i] = point_of(tile_state(place_of(i)));
#end
}

// Replaces the `notes` by their sums or maxima over the lines through each node. The directions take turns.
fn merge(is_maximum: bool) {
    for (var turn = 0u; turn < DIMENSIONS; turn++) {
        sync();
        if turn == shift {
#for i in 0..N
            let before = select(tile_note(place_of(i)), select(vec2<real>(), notes[i], is_maximum), turn == 0u);
            let after = select(before + notes[i], max(before, notes[i]), is_maximum);
            tile_set(place_of(i), VARIABLES, after.x);
#if PAIRED_NOTES
            tile_set(place_of(i), VARIABLES + 1u, after.y);
#endif
#end
        }
    }
    sync();
#for i in 0..N
    notes[i] = tile_note(place_of(i));
#end
}

fn tile_note(place: u32) -> vec2<real> {
    return vec2(tile_get(place, VARIABLES), tile_get(place, VARIABLES + u32(PAIRED_NOTES)));
}

// Sums or maxima over the element's lines along `count` directions from `first`.
fn reduce_lines(value: vec4<real>, is_maximum: vec4<bool>, first: u32, count: u32) -> vec4<real> {
    workgroupBarrier();
    exchange[thread] = value;
    workgroupBarrier();
    var total = exchange[(first * ELEMENTS + member) * LINES];
    for (var k = 1u; k < count * LINES; k++) {
        total = merged(total, exchange[((first + k / LINES) * ELEMENTS + member) * LINES + k % LINES], is_maximum);
    }
    return total;
}
