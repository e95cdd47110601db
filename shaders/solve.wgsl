// The implicit solve: a thread for each vertical line of nodes. `discretization/band.rs` describes the factors.
// The input register is no longer needed, and holds the unknowns between the two sweeps.

const BAND = 2u * HALF_BAND + 1u;

var<private> column: u32;
var<private> line: u32;

fn factor(layer: u32, entry: u32) -> real {
    return factors[column * COLUMN_REALS + (layer * FACTOR_ROW + entry) * LINES + line];
}

fn node_in(number: u32, layer: u32) -> u32 {
    return register_of(number, indices[job.list + column * HEIGHT + layer / N]) + (layer % N * LINES + line) * VARIABLES;
}

alias Unknowns = array<real, UNKNOWNS>;
#if REDUCED

// The change at a node as energy in the frame of the wind, vertical momentum, and density.
fn right_hand_side(layer: u32) -> Unknowns {
    let start = node_in(0u, layer);
    let end = node_in(job.output, layer);
    var side = Unknowns(data[end + VARIABLES - 1u] - data[start + VARIABLES - 1u], 0.0, data[end] - data[start]);
#for d in 0..DIMENSIONS
    let momentum = data[end + d + 1u] - data[start + d + 1u];
    let wind = factor(layer, UNKNOWNS * BAND + DIMENSIONS + d);
    side[1] += factor(layer, UNKNOWNS * BAND + d) * momentum;
    side[0] += wind * (0.5 * wind * side[2] - momentum);
#end
    return side;
}

fn take_solution(layer: u32, solution: Unknowns) {
    let given = right_hand_side(layer);
    let end = node_in(job.output, layer);
    let rho = solution[2] - given[2];
    var energy = solution[0] - given[0];
#for d in 0..DIMENSIONS
    let wind = factor(layer, UNKNOWNS * BAND + DIMENSIONS + d);
    data[end + d + 1u] += factor(layer, UNKNOWNS * BAND + d) * (solution[1] - given[1]) + wind * rho;
    energy += 0.5 * wind * wind * rho;
#end
    data[end] += rho;
    data[end + VARIABLES - 1u] += energy;
}
#else

fn right_hand_side(layer: u32) -> Unknowns {
    var side = Unknowns();
#for k in 0..UNKNOWNS
    side[UNKNOWNS - 1u - k] = data[node_in(job.output, layer) + k] - data[node_in(0u, layer) + k];
#end
    return side;
}

fn take_solution(layer: u32, solution: Unknowns) {
#for k in 0..UNKNOWNS
    data[node_in(job.output, layer) + k] = data[node_in(0u, layer) + k] + solution[UNKNOWNS - 1u - k];
#end
}
#endif

// The unknowns last found, the latest first.
alias Window = array<real, HALF_BAND>;

fn remember(window: ptr<function, Window>, value: real) {
#for k in 1..HALF_BAND
    window[HALF_BAND - k] = window[HALF_BAND - k - 1u];
#end
    window[0] = value;
}

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) id: vec3<u32>,
    @builtin(num_workgroups) count: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
) {
    let number = workgroup_number(id, count) * THREADS + index;
    if !is_due() || number >= job.end {
        return;
    }
    column = number / LINES;
    line = number % LINES;
    var window = Window();
    for (var layer = 0u; layer < HEIGHT * N; layer++) {
        var unknowns = right_hand_side(layer);
#for row in 0..UNKNOWNS
#for k in 0..HALF_BAND
        unknowns[row] -= factor(layer, row * BAND + HALF_BAND - 1u - k) * window[k];
#end
        remember(&window, unknowns[row]);
        data[node_in(job.input, layer) + row] = unknowns[row];
#end
    }
    for (var above = 1u; above <= HEIGHT * N; above++) {
        let layer = HEIGHT * N - above;
        var unknowns = Unknowns();
#for last in 0..UNKNOWNS
        var value = data[node_in(job.input, layer) + UNKNOWNS - 1u - last];
#for k in 0..HALF_BAND
        value -= factor(layer, (UNKNOWNS - 1u - last) * BAND + HALF_BAND + 1u + k) * window[k];
#end
        unknowns[UNKNOWNS - 1u - last] = value * factor(layer, (UNKNOWNS - 1u - last) * BAND + HALF_BAND);
        remember(&window, unknowns[UNKNOWNS - 1u - last]);
#end
        take_solution(layer, unknowns);
    }
}
