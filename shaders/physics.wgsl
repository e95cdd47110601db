// What all systems share; the twin of `physics/mod.rs`.
// Write a zero as `Vector(0.0)`: in HLSL, naga gives the helpers for an empty `Vector` and `vec2<real>` one name.

#if THREE_D
alias Vector = vec3<real>;

fn widened(v: Vector) -> vec3<real> {
    return v;
}

fn narrowed(v: vec3<real>) -> Vector {
    return v;
}
#else
alias Vector = vec2<real>;

fn widened(v: Vector) -> vec3<real> {
    return vec3(v, 0.0);
}

fn narrowed(v: vec3<real>) -> Vector {
    return v.xy;
}
#endif

// A flux as the state on each side sees it: without its own pressure.
struct Views {
    left: State,
    right: State,
}

struct Restored {
    values: State,
    is_refused: bool,
}

struct Sample {
    density: real,
    momentum: vec3<real>,
    energy: real,
    kinetic_energy: real,
    entropy: real,
    pressure: real,
    speed: real,
}

// The kinds of boundary that any system has.

fn beyond_state(inner: Point, given: State, outward: Vector) -> State {
    return given;
}

fn beyond_outflow(inner: Point, given: State, outward: Vector) -> State {
    return primitives(inner);
}
