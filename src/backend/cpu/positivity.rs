//! The bound `positivity`.

use bytemuck::Zeroable;

use super::pack::{Pack, Report};
use super::quiet::Quiet;
use super::subcells::Subcells;
use crate::case::StepSize;
use crate::physics::{Components, Mask, Real, System, vectorized};

/// The largest size of each variable.
#[inline(always)]
fn largest_of<S: System>(states: &[S::State]) -> S::State {
    let mut largest = S::State::zeroed();
    for state in states {
        for k in 0..S::VARIABLES {
            largest[k] = largest[k].max(state[k].abs());
        }
    }
    largest
}

impl<S: System> Pack<'_, S> {
    /// Also reports a low-order state that is not positive, for which the step must be redone.
    pub fn bound_positivity(&self, cells: &Subcells<S>, quiet: &Quiet<S>, permits: &mut [S::V], report: &mut Report) {
        vectorized!(S::V, {
            let system = self.system;
            let fraction = self.case.limiter.positivity_fraction;
            let is_quiet = quiet.mask();
            let dt = self.euler_step();
            // No lone change is larger than this over J. Most nodes withstand it, and need no look at their sides.
            let residual = largest_of::<S>(&cells.antidiffusion)
                .times_plus(self.tables.inverse_weights[0], largest_of::<S>(&cells.remainders));
            let strongest = residual * (dt * (2 * S::DIMENSIONS) as f64);
            let mut is_sound = !S::V::zero().is_positive();
            for (node, (state, rate)) in self.states(self.pass.input).iter().zip(&cells.rate).enumerate() {
                let level = self.geometry.level(node);
                let state = rate.times_plus(dt, *state);
                let low = system.point(state, level);
                let is_physical = system.is_physical(&low);
                // If only rounding took the pressure, the update mends it; a shorter step would not.
                let mended = if is_physical.all() { None } else { system.mended(state, &low) };
                let survives = if let Some(state) = mended {
                    system.is_physical(&system.point(state, level))
                } else {
                    is_physical
                };
                is_sound = is_sound & (survives | is_quiet);
                let withstands =
                    system.withstands(&low, strongest * self.geometry.inverse_jacobian(node), level, fraction);
                if (is_quiet | (is_physical & withstands)).all() {
                    continue;
                }
                for side in self.tables.sides_of::<S>(node) {
                    if self.is_blended(side) {
                        let allowed = system.positivity(&low, self.lone_change_at(cells, node, side), level, fraction);
                        let allowed = S::V::select(is_physical, allowed, S::V::zero());
                        let permit = &mut permits[side.subface()];
                        *permit = S::V::select(is_quiet, *permit, permit.min(allowed));
                    }
                }
            }
            if matches!(self.case.time.size, StepSize::Cfl(_)) {
                self.note_fault(!is_sound, report);
            }
        })
    }
}
