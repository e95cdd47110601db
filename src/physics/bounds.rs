//! The bounds. Each returns a *permit*: the share l = 1 - alpha of an antidiffusive change that a node can take.
//!
//! Permits are kept instead of alphas because f32 cannot hold a tiny l in 1 - l.

use super::{Components, Mask, Real, System, Vector};

/// Lin and Chan (2023), (63), solved in the rest frame of the low-order state, where f32 keeps its digits.
///
/// The change's density `r`, energy `s` and kinetic energy `k` are shares of that state's density and internal
/// energy, and so is the `total` energy. Internal energy also stays 8 ulps of the total above zero.
#[inline(always)]
pub fn positivity<V: Real>([r, s, k]: [V; 3], total: V, fraction: f64) -> V {
    let spare_density = 1.0 - fraction.max(8.0 * V::EPSILON);
    let c = -(total * (8.0 * V::EPSILON)).max(V::splat(fraction)) + 1.0;
    let is_harmless = V::splat(-spare_density).at_most(r) & k.at_most((c + s) * (r + 1.0)) & c.is_positive();
    if is_harmless.all() {
        return V::one();
    }
    let (b, gap) = (s + c * r, s - c * r);
    let root = (gap * gap + c * k * 4.0).sqrt();
    let excess = V::select(b.is_positive(), (k - r * s) * 2.0 / (root + b), (root - b) / (c * 2.0));
    let permit = excess.max(V::one()).max(r * (-1.0 / spare_density)).inverse();
    let is_sound = c.is_positive() & root.below(V::splat(V::HUGE)) & excess.below(V::splat(V::HUGE));
    V::select(is_harmless, V::one(), V::select(is_sound, permit, V::zero()))
}

/// The node that [`System::spread`] is measured from.
pub fn middle_node(n: usize, dimensions: usize) -> usize {
    (0..dimensions).map(|d| n / 2 * n.pow(d as u32)).sum()
}

/// Lets a quiet element skip the finite volumes. If all of its states and those around it lie within sqrt(`spread`)
/// of one of them, two neighbours differ by at most twice that, and three times dt_low of Lax-Friedrichs steps raise
/// no density or pressure by more than 8 such differences. So a DG update that keeps the returned share of the *old*
/// values keeps `fraction` of the low-order ones. The mask says where the spread is small enough for that estimate.
#[inline(always)]
pub fn quiet_share<V: Real>(spread: V, fraction: f64) -> (V, V::Mask) {
    let reach = spread.sqrt();
    ((reach * 16.0 / (-reach + 1.0) + 1.0) * fraction.max(0.01), reach.below(V::splat(0.5)))
}

/// The share of `demand` that fits into `room`. A demand that is only `noise`, as at a wall, limits nothing.
#[inline(always)]
fn fitting<V: Real>(demand: V, room: V, noise: V) -> V {
    let room = room.max(V::zero());
    V::select(room.max(noise).max(V::splat(V::TINY)).below(demand), room / demand, V::one())
}

/// Keeps a density within `range`, when it may gain `gain` or lose `loss` (Zalesak 1979).
#[inline(always)]
pub fn within_range<V: Real>(density: V, gain: V, loss: V, range: [V; 2]) -> V {
    let noise = density.abs() * V::EPSILON;
    fitting(gain, range[1] - density, noise).min(fitting(loss, density - range[0], noise))
}

/// The density of the bar state between two points; Mateo-Gabin et al. (2023), (9), with a minus sign.
#[inline(always)]
pub fn bar_density<S: System>(system: &S, [l, r]: [&S::Point; 2], normal: S::Normal) -> S::V {
    let mean = (system.primitives(l)[0] + system.primitives(r)[0]) * 0.5;
    mean - (system.physical_flux(r, normal)[0] - system.physical_flux(l, normal)[0]) * 0.5
        / system.fastest([l, r], normal)
}

/// Keeps the specific entropy of `low + l change` at least `floor` above that of `base`, for l up to `cap`.
#[inline(always)]
pub fn min_entropy<S: System>(
    system: &S,
    [low, change]: [S::State; 2],
    base: &S::Point,
    [level, floor, cap]: [S::V; 3],
) -> S::V {
    const BISECTIONS: usize = 21;
    let floor = floor - 16.0 * S::V::EPSILON;
    let (mut good, mut bad, mut trial) = (S::V::zero(), cap, cap);
    for round in 0..=BISECTIONS {
        let point = system.point(change.times_plus(trial, low), level);
        let holds = system.is_physical(&point) & floor.at_most(system.entropy_gain(&point, base));
        (good, bad) = (S::V::select(holds, trial, good), S::V::select(holds, bad, trial));
        if round == 0 && holds.all() {
            break;
        }
        trial = (good + bad) * 0.5;
    }
    good
}

/// Lin and Chan's (56): mixes the `local` floor with the `least` specific entropy of the initial state.
#[inline(always)]
pub fn relaxed_floor<S: System>(system: &S, own: &S::Point, local: S::V, roughness: S::V, least: f64) -> S::V {
    let global = (S::V::splat(least) - system.specific_entropy(own)).min(S::V::zero());
    (roughness * local.exp() + (-roughness + 1.0) * global.exp()).ln()
}

/// The entropy that a low-order `flux` removes between two points, and the size of the terms that cancel in it.
#[inline(always)]
pub fn dissipation<S: System>(
    system: &S,
    [l, r]: [&S::Point; 2],
    variables: [S::State; 2],
    flux: S::State,
    normal: S::Normal,
) -> Vector<S::V, 2> {
    let mut size = S::V::zero();
    for k in 0..S::VARIABLES {
        size = variables[0][k].abs().max(variables[1][k].abs()).times_plus(flux[k].abs(), size);
    }
    Vector([system.potential(r, normal) - system.potential(l, normal) - (variables[1] - variables[0]).dot(flux), size])
}

/// What the antidiffusion may spend of the summed [`dissipation`]. Round-off is allowed for, or it would limit a
/// constant state.
#[inline(always)]
pub fn budget<V: Real>(Vector([removed, size]): Vector<V, 2>, roughness: V, beta: f64) -> V {
    (-roughness * beta + 1.0) * removed.max(V::zero()) + size * V::EPSILON
}

/// Lin and Chan's Algorithm 2: lowers the `permits` as little as it can, so that the sum of `costs` times permits is
/// within `budget`. The dearest faces go first, and equal ones share their cut.
#[inline(always)]
pub fn knapsack<V: Real>(costs: &[V], permits: &mut [V], budget: V) {
    let mut excess = -budget;
    for (&cost, &permit) in costs.iter().zip(&*permits) {
        excess = cost.times_plus(permit, excess);
    }
    if !excess.is_positive().any() {
        return;
    }
    let (mut threshold, mut kept) = (V::splat(V::HUGE), V::one());
    for _ in 0..costs.len() {
        let (mut dearest, mut spent) = (V::zero(), V::zero());
        for (&cost, &permit) in costs.iter().zip(&*permits) {
            let cost = V::select(cost.below(threshold) & permit.is_positive(), cost, V::zero());
            spent = V::select(dearest.below(cost), V::zero(), spent)
                + V::select(cost.below(dearest), V::zero(), cost * permit);
            dearest = dearest.max(cost);
        }
        let is_cut = excess.is_positive() & spent.is_positive();
        threshold = V::select(is_cut, dearest, threshold);
        kept = V::select(is_cut, ((spent - excess) / spent).max(V::zero()), kept);
        excess = V::select(is_cut, excess - spent, V::zero());
        if !excess.is_positive().any() {
            break;
        }
    }
    for (&cost, permit) in costs.iter().zip(permits) {
        *permit =
            V::select(cost.below(threshold), *permit, V::select(threshold.below(cost), V::zero(), *permit * kept));
    }
}
