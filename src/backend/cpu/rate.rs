//! From the residuals of the lines to the rates of the nodes.

use super::pack::Pack;
use crate::physics::{Components, System, vectorized};

impl<S: System> Pack<'_, S> {
    /// The rate of the DG scheme, by node.
    pub fn high_order_rate(&self, residuals: &[S::State], forces: Option<&[S::State]>, rate: &mut [S::State]) {
        vectorized!(S::V, {
            let geometry = self.geometry;
            let inverse_weights = &self.tables.inverse_weights[..];
            for (node, (rate, crossings)) in rate.iter_mut().zip(&self.tables.crossings).enumerate() {
                // Along the first direction the residuals lie in the order of the nodes.
                let mut sum = residuals[node] * inverse_weights[crossings[0].position()];
                for crossing in &crossings[1..S::DIMENSIONS] {
                    sum = residuals[crossing.residual()].times_plus(inverse_weights[crossing.position()], sum);
                }
                sum = sum * -geometry.inverse_jacobian(node);
                *rate = if let Some(forces) = forces { sum + forces[node] } else { sum };
            }
        });
        if self.features.filters {
            self.filter_rate(rate);
        }
    }
}
