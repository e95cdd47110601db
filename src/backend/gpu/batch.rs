//! Batches on a lone device, which decides by itself. The host records them ahead, and reads their receipts late.

use super::context::{SentParcel, Span, length_of};
use super::schedule::{Action, Results, Rows};
use super::{CONTROL_WORDS, Gpu};
use crate::backend::control::LOOKING;
use crate::backend::{Control, Look, Receipt, Routine};
use crate::error::Result;
use crate::physics::diagnostics::Tally;

/// Whether a batch must be submitted dispatch by dispatch. The host keeps longer ones far below the system's watchdog,
/// but has no means to shorten a lone step, start or look.
pub fn may_last_long(batch: &[Routine]) -> bool {
    let steps = |routine: &Routine| if let Routine::Steps(steps) = *routine { steps } else { 0 };
    batch.iter().map(steps).sum::<usize>() <= 1
}

/// A control without its reals, which the next plan makes again.
fn read_control(bytes: &[u8]) -> Control {
    let mut control = Control::new();
    bytemuck::bytes_of_mut(&mut control)[..CONTROL_WORDS].copy_from_slice(bytes);
    control
}

impl Results {
    /// In the order in which they are read.
    pub fn all(&self) -> impl Iterator<Item = Rows> {
        [self.tally, self.probes].into_iter().chain(self.patches.iter().copied())
    }
}

impl Gpu {
    /// A look from the bytes of its results.
    pub fn look(&self, control: Control, bytes: &[u8]) -> Look {
        let discretization = &self.setup.discretization;
        let reals = self.reals(bytes);
        let (tallies, rest) = reals.split_at(self.results.tally.reals());
        let (probes, mut rest) = rest.split_at(self.results.probes.reals());
        let tally = tallies.as_chunks().0.iter().copied().map(Tally).fold(Tally::empty(), Tally::merged);
        let mut gauges = discretization.unpack(probes);
        for patch in &self.results.patches {
            let mut force = [0.0; 5];
            for row in rest.split_off(..patch.reals()).unwrap_or_default().chunks_exact(patch.width) {
                force.iter_mut().zip(row).for_each(|(sum, part)| *sum += part);
            }
            gauges.push(force);
        }
        Look { control, tally, gauges }
    }

    /// Submits a batch. Its parcel has the control and the results after each look, and the control at the end.
    pub fn send_batch(&mut self, batch: &[Routine]) -> Result<SentParcel> {
        let real = self.precision().bytes();
        let control: Span = (&self.shared.control, 0, CONTROL_WORDS as u64);
        let results = self.results.all().map(|rows| self.shared.span_of(rows, real));
        let after_look: Vec<Span> = [control].into_iter().chain(results).collect();
        let looks = batch.iter().filter(|&&routine| routine == Routine::Look).count() as u64;
        let mut parcel = self.context.parcel(looks * length_of(&after_look) + CONTROL_WORDS as u64)?;
        let mut encoder = self.context.encoder();
        let is_split = may_last_long(batch);
        for routines in batch.split_inclusive(|&routine| routine == Routine::Look) {
            let actions = routines.iter().flat_map(|&routine| self.actions.sequence(routine));
            let dispatches = actions.flat_map(Action::dispatches);
            if is_split {
                for dispatch in dispatches {
                    self.pipelines.record(&mut encoder, [dispatch]);
                    self.context.submit(std::mem::replace(&mut encoder, self.context.encoder()))?;
                }
            } else {
                self.pipelines.record(&mut encoder, dispatches);
            }
            if routines.ends_with(&[Routine::Look]) {
                parcel.add(&mut encoder, &after_look);
            }
        }
        parcel.add(&mut encoder, &[control]);
        self.context.send(encoder, parcel)
    }

    pub fn receive_batch(&mut self, sent: SentParcel) -> Result<Receipt> {
        let bytes = self.context.receive(sent, <[u8]>::to_vec)?;
        let (after_looks, at_end) = bytes.split_at(bytes.len() - CONTROL_WORDS);
        let results = self.results.all().map(Rows::reals).sum::<usize>() * self.precision().bytes();
        let look = |bytes: &[u8]| {
            let (control, results) = bytes.split_at(CONTROL_WORDS);
            let control = read_control(control);
            (control.status == LOOKING).then(|| self.look(control, results))
        };
        let looks = after_looks.chunks_exact(CONTROL_WORDS + results).filter_map(look).collect();
        Ok(Receipt { control: read_control(at_end), looks })
    }
}
