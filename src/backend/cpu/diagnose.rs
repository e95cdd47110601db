//! The tally of a look: register 0, with the rate in register 1 and the alphas in register 2.

use super::pack::{Pack, Report};
use crate::backend::Array;
use crate::backend::arrays::ViscousParts;
use crate::physics::diagnostics::Tally;
use crate::physics::{Real, System, vectorized};

impl<S: System> Pack<'_, S> {
    /// The kernel `Diagnose`.
    pub fn diagnose(&self, report: &mut Report) {
        let tally = vectorized!(S::V, {
            let states = self.states(0);
            let rates = self.states(1);
            let alphas = self.register(2);
            let mut tally = Tally::empty();
            // Line by line, so that rounding grows less with the degree.
            for line in &self.tables.lines[..self.layout.lines] {
                let mut part = Tally::empty();
                for node in line.node(0)..line.node(self.layout.n) {
                    let others = [self.geometry.level(node), alphas[node], self.weight_at(node)];
                    part = part.merged(Tally::of_node(&self.system, states[node], rates[node], others));
                }
                tally = tally.merged(part);
            }
            if self.features.viscous {
                tally = tally.with_viscous(
                    &self.array(Array::Viscous)[ViscousParts::of(&self.features, self.layout).integrals..],
                );
            }
            tally
        });
        let of_lane = |lane: usize| Tally(tally.0.each_ref().map(|entry| entry.lanes()[lane].into()));
        let so_far = report.tally.unwrap_or_else(Tally::empty);
        report.tally = Some((0..self.live_lanes).map(of_lane).fold(so_far, Tally::merged));
    }
}
