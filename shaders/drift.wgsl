// How far the temperatures have moved from those that the implicit solve's matrices were made for: a thread for each
// vertical line of nodes.

// p / rho.
fn temperature(element: u32, node: u32) -> real {
    let at = register_of(job.input, element) + node * VARIABLES;
    let volume = 1.0 / data[at];
    var internal = data[at + VARIABLES - 1u] * volume;
#for d in 0..DIMENSIONS
    let velocity = data[at + d + 1u] * volume;
    internal -= 0.5 * velocity * velocity;
#end
    if GRAVITY {
        internal -= geometry[element * GEOMETRY + LEVELS + node];
    }
    return (GAMMA - 1.0) * internal;
}

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) id: vec3<u32>,
    @builtin(num_workgroups) count: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
) {
    let number = workgroup_number(id, count) * THREADS + index;
    if !is_due() || control.until_review != 1u || number >= job.end {
        return;
    }
    let column = number / LINES;
    let line = number % LINES;
    let references = (column + 1u) * COLUMN_REALS - HEIGHT * NODES;
    var largest = real(0.0);
    for (var layer = 0u; layer < HEIGHT * N; layer++) {
        let now = temperature(indices[job.list + column * HEIGHT + layer / N], layer % N * LINES + line);
        largest = max(largest, abs(now / factors[references + layer * LINES + line] - 1.0));
    }
    data[job.drifts + number] = largest;
    if largest > MOST_DRIFT {
        atomicStore(&flags.has_drifted, 1u);
    }
}
