// The limited slopes of `muscl`, component by component.

// The one nearest to zero, or zero if their signs differ.
fn minmod(a: Vector, b: Vector, c: Vector) -> Vector {
    return max(min(min(a, b), c), min(max(max(a, b), c), Vector(0.0)));
}

// The monotonized central slope at a node, from the jumps `before` and `after` it, and its row of SLOPE_FACTORS.
fn limited_slope(before: State, after: State, factors: array<real, 3>) -> State {
    let low = before * factors[0];
    let high = after * factors[1];
    let middle = (before + after) * factors[2];
    return State(minmod(low[0], high[0], middle[0]), minmod(low[1], high[1], middle[1]));
}

fn between(value: Vector, a: Vector, b: Vector) -> Vector {
    return min(max(value, min(a, b)), max(a, b));
}

// A node's `own` value plus its `change` up to the face. Not even rounding takes it past the `other` node's.
fn face_value(own: State, change: State, other: State) -> State {
    let value = own + change;
    return State(between(value[0], own[0], other[0]), between(value[1], own[1], other[1]));
}
