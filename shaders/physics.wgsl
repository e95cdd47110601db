// What all systems share; the twin of `physics/mod.rs`.
// Write a zero as `Vector(0.0)` or `var zero: Pairs;`. In HLSL, naga gives one name to its helpers for `Vector()` and
// `vec2<real>()`, and likewise for any other alias.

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
