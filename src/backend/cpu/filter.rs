//! Over-integration: the scheme runs on more points than its degree has, and filters what it finds there.

use bytemuck::Zeroable;

use super::pack::{Pack, zeros};
use super::tables::LONGEST_LINE;
use crate::discretization::Discretization;
use crate::physics::{Components, Real, System, vectorized};

/// The entropy variables at each node, less those at the first.
pub struct FilterScratch<S: System> {
    unfiltered: Vec<S::State>,
    filtered: Vec<S::State>,
}

impl<S: System> FilterScratch<S> {
    pub fn new(Discretization { features, layout, .. }: &Discretization) -> Self {
        Self { unfiltered: zeros(features.filters, layout.nodes), filtered: zeros(features.filters, layout.nodes) }
    }
}

impl<S: System> Pack<'_, S> {
    /// Applies the filter along every direction.
    fn filter(&self, values: &mut [S::State]) {
        vectorized!(S::V, {
            let n = self.layout.n;
            let mut old = [S::State::zeroed(); LONGEST_LINE];
            for line in &self.tables.lines {
                for i in 0..n {
                    old[i] = values[line.node(i)];
                }
                for (i, row) in self.tables.filter.chunks_exact(n).enumerate() {
                    let mut sum = S::State::zeroed();
                    for (value, &entry) in old.iter().zip(row) {
                        sum = value.times_plus(entry, sum);
                    }
                    values[line.node(i)] = sum;
                }
            }
        })
    }

    /// Makes the entropy variables of the points a polynomial of the scheme's degree. Returns how often the safeguard
    /// acted.
    pub fn project(&self, points: &mut [S::Point], scratch: &mut FilterScratch<S>) -> u32 {
        vectorized!(S::V, {
            let system = self.system;
            let geometry = self.geometry;
            let first = system.entropy_variables(&points[0], geometry.level(0));
            for (node, point) in points.iter().enumerate() {
                scratch.unfiltered[node] = system.entropy_variables(point, geometry.level(node)) - first;
            }
            scratch.filtered.copy_from_slice(&scratch.unfiltered);
            self.filter(&mut scratch.filtered);
            let mut safeguards = 0;
            for (node, point) in points.iter_mut().enumerate() {
                let change = scratch.filtered[node] - scratch.unfiltered[node];
                let away = system.departure_by(change, point, geometry.level(node));
                let (primitives, refused) = system.restore(away, point, S::V::zero());
                *point = system.point_of(primitives);
                safeguards += self.live(refused).count_ones();
            }
            safeguards
        })
    }

    /// Filters J times the rate.
    pub fn filter_rate(&self, rate: &mut [S::State]) {
        vectorized!(S::V, {
            for (node, rate) in rate.iter_mut().enumerate() {
                *rate = *rate * self.geometry.inverse_jacobian(node).inverse();
            }
            self.filter(rate);
            for (node, rate) in rate.iter_mut().enumerate() {
                *rate = *rate * self.geometry.inverse_jacobian(node);
            }
        })
    }
}
