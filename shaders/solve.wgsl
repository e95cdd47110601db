// The banded solves of `ark2`: a thread for each vertical line of nodes. `cpu/linearise.rs` describes the factors.
// The input register is no longer needed, and holds the unknowns between the two sweeps.

const BAND = 2u * HALF_BAND + 1u;

var<private> column: u32;
var<private> line: u32;

fn factor(level: u32, entry: u32) -> real {
    return factors[column * COLUMN_REALS + (level * FACTOR_ROW + entry) * LINES + line];
}

fn node_in(number: u32, level: u32) -> u32 {
    return register_of(number, indices[job.list + column * HEIGHT + level / N]) + (level % N * LINES + line) * VARIABLES;
}

alias Unknowns = array<real, UNKNOWNS>;
#if REDUCED

// The change at a node as energy in the frame of the wind, vertical momentum, and density.
fn right_hand_side(level: u32) -> Unknowns {
    let start = node_in(0u, level);
    let end = node_in(job.output, level);
    var side = Unknowns(data[end + VARIABLES - 1u] - data[start + VARIABLES - 1u], 0.0, data[end] - data[start]);
#for d in 0..DIMENSIONS
    let momentum = data[end + d + 1u] - data[start + d + 1u];
    let wind = factor(level, UNKNOWNS * BAND + DIMENSIONS + d);
    side[1] += factor(level, UNKNOWNS * BAND + d) * momentum;
    side[0] += wind * (0.5 * wind * side[2] - momentum);
#end
    return side;
}

fn take_solution(level: u32, solution: Unknowns) {
    let given = right_hand_side(level);
    let end = node_in(job.output, level);
    let rho = solution[2] - given[2];
    var energy = solution[0] - given[0];
#for d in 0..DIMENSIONS
    let wind = factor(level, UNKNOWNS * BAND + DIMENSIONS + d);
    data[end + d + 1u] += factor(level, UNKNOWNS * BAND + d) * (solution[1] - given[1]) + wind * rho;
    energy += 0.5 * wind * wind * rho;
#end
    data[end] += rho;
    data[end + VARIABLES - 1u] += energy;
}
#else

fn right_hand_side(level: u32) -> Unknowns {
    var side = Unknowns();
#for k in 0..UNKNOWNS
    side[UNKNOWNS - 1u - k] = data[node_in(job.output, level) + k] - data[node_in(0u, level) + k];
#end
    return side;
}

fn take_solution(level: u32, solution: Unknowns) {
#for k in 0..UNKNOWNS
    data[node_in(job.output, level) + k] = data[node_in(0u, level) + k] + solution[UNKNOWNS - 1u - k];
#end
}
#endif

// The unknowns last found, the latest first.
var<private> window: array<real, HALF_BAND>;

fn remember(value: real) {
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
    let number = group_number(id, count) * THREADS + index;
    if !is_due() || number >= job.end {
        return;
    }
    column = number / LINES;
    line = number % LINES;
    for (var level = 0u; level < HEIGHT * N; level++) {
        var unknowns = right_hand_side(level);
#for row in 0..UNKNOWNS
#for k in 0..HALF_BAND
        unknowns[row] -= factor(level, row * BAND + HALF_BAND - 1u - k) * window[k];
#end
        remember(unknowns[row]);
        data[node_in(job.input, level) + row] = unknowns[row];
#end
    }
    for (var above = 1u; above <= HEIGHT * N; above++) {
        let level = HEIGHT * N - above;
        var unknowns = Unknowns();
#for last in 0..UNKNOWNS
        var value = data[node_in(job.input, level) + UNKNOWNS - 1u - last];
#for k in 0..HALF_BAND
        value -= factor(level, (UNKNOWNS - 1u - last) * BAND + HALF_BAND + 1u + k) * window[k];
#end
        unknowns[UNKNOWNS - 1u - last] = value * factor(level, (UNKNOWNS - 1u - last) * BAND + HALF_BAND);
        remember(unknowns[UNKNOWNS - 1u - last]);
#end
        take_solution(level, unknowns);
    }
}
