// A workgroup holds ELEMENTS elements, and has a thread for each of their lines of nodes, in every direction. A thread
// keeps its line in registers. Work on single nodes is spread over all threads, neighbours taking neighbours.
// A node's number in the workgroup is its *place*.

const PLACES = ELEMENTS * NODES;

var<private> workgroup_index: u32;
var<private> thread: u32;
// When the directions take turns, the thread's: its direction, or DIMENSIONS if it only fills up a wave.
var<private> shift: u32;
var<private> direction: u32;
// The element's number in the workgroup and in the block. Past the block's end the last one is computed again.
var<private> member: u32;
var<private> element: u32;
// Whether the thread has a line of its own, whose results count.
var<private> is_live: bool;
var<private> line: u32;

// Sets the thread's indices. False if the workgroup has nothing to do.
fn begin(id: vec3<u32>, count: vec3<u32>, index: u32) -> bool {
    workgroup_index = workgroup_number(id, count);
    thread = index;
    shift = index / (ELEMENTS * LINES);
    direction = min(shift, DIMENSIONS - 1u);
    member = index / LINES % ELEMENTS;
    line = index % LINES;
    element = element_of(member);
    is_live = shift < DIMENSIONS && has_member(member);
    return is_due() && job.first + workgroup_number(id, count) * ELEMENTS < job.end;
}

fn has_member(number: u32) -> bool {
    return job.first + workgroup_index * ELEMENTS + number < job.end;
}

fn element_of(number: u32) -> u32 {
    return min(job.first + workgroup_index * ELEMENTS + number, job.end - 1u);
}

// Whether a place lies in an element of the block, and not past its end.
fn is_live_at(place: u32) -> bool {
    return has_member(place / NODES);
}

fn element_at(place: u32) -> u32 {
    return element_of(place / NODES);
}

// Node i of the line with this number, along a direction.
fn line_node(along: u32, number: u32, i: u32) -> u32 {
    let first = select(select(number, number % N + N * N * (number / N), along == 1u), number * N, along == 0u);
    let stride = select(select(N * N, N, along == 1u), 1u, along == 0u);
    return first + i * stride;
}

// Node i of the thread's line: in its element, and in the workgroup.
fn node_at(i: u32) -> u32 {
    return line_node(direction, line, i);
}

fn place_of(i: u32) -> u32 {
    return member * NODES + node_at(i);
}

// The position on the line of its low (0) or high (1) end.
fn end_of(side: u32) -> u32 {
    return side * (N - 1u);
}

// The thread's point on the face at that end.
fn face_point(side: u32) -> u32 {
    return (2u * direction + side) * LINES + line;
}

// The way out through a face, along the direction.
fn sense_of(side: u32) -> real {
    return 2.0 * real(side) - 1.0;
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

// Where the state at a place lies in a register.
fn state_at(number: u32, place: u32) -> u32 {
    return register_of(number, element_at(place)) + place % NODES * VARIABLES;
}

// Where the workgroup's row of `backend::control::Totals` lies in `partials`.
fn totals_row() -> u32 {
    return (job.first_workgroup + workgroup_index) * TOTALS;
}

fn stage_time() -> real {
    return control.t + job.time * control.dt;
}

// The length of the Euler step that this stage takes.
fn euler_step() -> real {
    return job.length * control.dt;
}

fn note_fault(owner: u32) {
    if job.ending != LOOK {
        atomicMin(&flags.fault, (job.stage << FAULT_BITS) | (job.block_first + owner));
    }
}

// The primitives of a projection, whose safeguard is counted if it has acted.
fn counted(restored: Restored, is_counted: bool) -> State {
    if restored.is_refused && is_counted && is_live {
        atomicAdd(&flags.safeguards, 1u);
    }
    return restored.values;
}
