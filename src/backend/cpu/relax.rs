//! Relaxation Runge-Kutta: the sums that give the factor of a step, and the step scaled by it.

use bytemuck::cast_slice_mut;

use super::pack::{Outputs, Pack, Report};
use super::prepare::PrepareScratch;
use crate::backend::Array;
use crate::physics::{Components, Real, System, vectorized};

impl<S: System> Pack<'_, S> {
    /// Adds what this stage's rate makes of the entropy, beyond its tangent at the start of the step.
    pub fn count_entropy(&self, rate: &[S::State], report: &mut Report) {
        let made = vectorized!(S::V, {
            let system = self.system;
            let mut made = S::V::zero();
            for (node, (&state, &start)) in self.states(self.pass.input).iter().zip(self.states(0)).enumerate() {
                let level = self.geometry.level(node);
                let now = system.entropy_variables(&system.point(state, level), level);
                let at_start = system.entropy_variables(&system.point(start, level), level);
                made = made + (now - at_start).dot(rate[node]) * self.weight_at(node);
            }
            made
        });
        report.totals.made += self.live_values(&made).sum::<f64>() * self.pass.weights.share * self.control.reals.dt;
    }

    #[inline(always)]
    fn relaxed_change(&self, node: usize, start: S::State) -> S::State {
        (self.states(self.pass.input)[node] - start) * S::V::splat(self.control.reals.relaxation)
    }

    /// The kernel `Remainder`: the entropy beyond its tangent, along the relaxed step.
    pub fn remainder(&self, report: &mut Report) {
        let [remainder, mass] = vectorized!(S::V, {
            let mut remainder = S::V::zero();
            let mut mass = S::V::zero();
            for (node, &start) in self.states(0).iter().enumerate() {
                let level = self.geometry.level(node);
                let point = self.system.point(start, level);
                let beyond = self.system.entropy_remainder(&point, self.relaxed_change(node, start), level);
                remainder = remainder + beyond * self.weight_at(node);
                mass = mass + start[0].abs() * self.weight_at(node);
            }
            [remainder, mass]
        });
        report.totals.remainder += self.live_values(&remainder).sum::<f64>();
        report.totals.mass += self.live_values(&mass).sum::<f64>();
    }

    /// The kernel `Relax`.
    pub fn relax(&self, out: &mut Outputs<S::V>, scratch: &mut PrepareScratch<S>, report: &mut Report) {
        let states: &mut [S::State] = cast_slice_mut(&mut out[Array::Register][..self.layout.state]);
        vectorized!(S::V, {
            for (node, (state, &start)) in states.iter_mut().zip(self.states(0)).enumerate() {
                *state = start + self.relaxed_change(node, start);
            }
        });
        self.prepare(out, scratch, report);
    }
}
