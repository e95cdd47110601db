// What is decided between steps. One workgroup gathers the others' totals, and its first thread decides.

const WORD = 4294967296.0;

fn plus(a: Ticks, b: Ticks) -> Ticks {
    return a + b + vec2(0u, u32(a.x + b.x < a.x));
}

fn minus(a: Ticks, b: Ticks) -> Ticks {
    return a - b - vec2(0u, u32(a.x < b.x));
}

fn is_less(a: Ticks, b: Ticks) -> bool {
    return a.y < b.y || (a.y == b.y && a.x < b.x);
}

fn is_zero(a: Ticks) -> bool {
    return (a.x | a.y) == 0u;
}

// For fewer than 32 times.
fn halved(a: Ticks, times: u32) -> Ticks {
    return vec2((a.x >> times) | ((a.y << 1u) << (31u - times)), a.y >> times);
}

fn at_least_one(a: Ticks) -> Ticks {
    return select(a, vec2(1u, 0u), is_zero(a));
}

fn ticks(time: real) -> Ticks {
    let count = min(time, LONGEST * TICK) * (1.0 / TICK);
    let high = floor(count * (1.0 / WORD));
    return vec2(u32(count - high * WORD), u32(high));
}

fn seconds(a: Ticks) -> real {
    return (real(a.y) * WORD + real(a.x)) * TICK;
}

fn full_step(totals: vec4<real>) -> Ticks {
    return at_least_one(ticks(1.0 / max(max(totals.x * PER_SPEED, totals.y * PER_LOW_ORDER_RATE), TINY)));
}

fn relax(totals: vec4<real>) {
    let next = control.relaxation * control.relaxation * (totals.x / totals.y);
    control.relaxation = select(real(1.0), next, totals.y > max(1e-24 * totals.z, TINY) && is_within(next, 0.9, 1.1));
}

fn conclude(totals: vec4<real>) {
    control.attempts++;
    if control.fault == NO_FAULT {
        let remaining = minus(control.goal, control.time);
        control.last = control.step;
        if control.relaxation != 1.0 && is_less(control.step, remaining) {
            let relaxed = ticks(control.relaxation * control.dt);
            control.last = select(remaining, relaxed, is_less(relaxed, remaining));
        }
        control.time = plus(control.time, control.last);
        control.current = (control.current + RESULT) % 3u;
        control.full = full_step(totals);
        control.steps_left--;
        control.halvings = 0u;
    } else if RETRIES && control.halvings < MOST_HALVINGS {
        control.halvings++;
        control.retries++;
        control.fault = NO_FAULT;
    } else {
        control.status = FAILED;
    }
}

fn plan() {
    let remaining = minus(control.goal, control.time);
    let full = select(control.fixed, control.full, is_zero(control.fixed));
    if control.status == RUNNING && (is_zero(remaining) || control.steps_left == 0u) {
        control.status = PAUSED;
    }
    let lands = control.status == RUNNING && !is_less(plus(full, halved(full, LANDING_BITS)), remaining);
    control.step = at_least_one(halved(select(full, remaining, lands), control.halvings));
    control.t = seconds(control.time);
    control.dt = seconds(control.step);
    control.relaxation = 1.0;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(local_invocation_index) thread: u32) {
    // Relaxation sums the last three totals; the step size takes the maxima of the first two.
    let is_relaxing = job.stage == DECISION_RELAX;
    var totals = vec4<real>();
#share group in job.end
    let at = group * TOTALS + select(0u, 2u, is_relaxing);
    totals = merged(totals, vec4(partials[at], partials[at + 1u], partials[at + 2u], 0.0), vec4(!is_relaxing));
#end
    totals = reduce_group(thread, totals, vec4(!is_relaxing));
    if thread != 0u || control.status != RUNNING {
        return;
    }
    if is_relaxing {
        relax(totals);
        return;
    }
    control.fault = atomicExchange(&flags.fault, NO_FAULT);
    control.safeguards += atomicExchange(&flags.safeguards, 0u);
    if job.stage == DECISION_CONCLUDE {
        conclude(totals);
    } else if job.stage == DECISION_START {
        control.full = full_step(totals);
        control.status = select(FAILED, RUNNING, control.fault == NO_FAULT);
    }
    plan();
}
