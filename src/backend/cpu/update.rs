//! The phase `update`: from the rates to the next register.

use std::mem::take;

use bytemuck::cast_slice;

use super::pack::{Outputs, Pack, Report};
use super::prepare::PrepareScratch;
use crate::backend::Array;
use crate::backend::methods::Weights;
use crate::backend::program::{Ending, Kernel};
use crate::physics::{Real, System, vectorized};

/// What the formula of [`Weights`] reads, real by real.
struct Operands<'a, V> {
    input: &'a [V],
    start: &'a [V],
    rate: &'a [V],
}

fn combine<V: Real>(weights: Weights, dt: f64, operands: Operands<V>, carried: &mut [V], output: &mut [V]) {
    vectorized!(V, {
        let reals = operands.rate.len();
        let input = &operands.input[..reals];
        let start = &operands.start[..reals];
        let output = &mut output[..reals];
        let length = V::splat(weights.length * dt);
        let recall = V::splat(weights.recall);
        let keep = V::splat(weights.keep);
        let gain = V::splat(weights.gain);
        let again = V::splat(weights.again);
        // An array with a weight of zero is not read: that saves traffic, and it may hold a failed step's NaN.
        let recalls = weights.recall != 0.0;
        let keeps = weights.keep != 0.0;
        let carries = weights.carries;
        for (k, &rate) in operands.rate.iter().enumerate() {
            let before = if recalls { carried[k] } else { V::zero() };
            let change = before.times_plus(recall, rate * length);
            let mut step = before.times_plus(again, change * gain);
            if keeps {
                step = (start[k] - input[k]).times_plus(keep, step);
            }
            output[k] = input[k] + step;
            if carries {
                carried[k] = change;
            }
        }
    })
}

impl<S: System> Pack<'_, S> {
    /// The phase.
    pub fn update(
        &self,
        rate: &[S::State],
        out: &mut Outputs<S::V>,
        scratch: &mut PrepareScratch<S>,
        report: &mut Report,
    ) {
        let pass = self.pass;
        // With blended faces a stage only leaves its rate, for the next kernel.
        if self.is_looking() || (self.features.blends_faces && pass.kernel == Kernel::Stage) {
            return out[Array::Register][..self.layout.state].copy_from_slice(cast_slice(rate));
        }
        if self.case.time.relaxation {
            self.count_entropy(rate, report);
        }
        let operands = Operands { input: self.register(pass.input), start: self.register(0), rate: cast_slice(rate) };
        let carried = take(&mut out[Array::Carried]);
        combine(pass.weights, self.control.reals.dt, operands, carried, out[Array::Register]);
        if pass.ending == Ending::Whole {
            self.prepare(out, scratch, report);
        }
    }
}
