//! The phase `load`: from a register to the points of the pack.

use super::filter::FilterScratch;
use super::pack::{Pack, blank_points};
use crate::discretization::Discretization;
use crate::physics::{System, vectorized};

/// What `load` works in.
pub struct LoadScratch<S: System> {
    points: Vec<S::Point>,
    filter: FilterScratch<S>,
}

impl<S: System> LoadScratch<S> {
    pub fn new(system: &S, discretization: &Discretization) -> Self {
        let points = blank_points(system, true, discretization.layout.nodes);
        Self { points, filter: FilterScratch::new(discretization) }
    }
}

impl<S: System> Pack<'_, S> {
    /// The points that the fluxes see, by node.
    pub fn load<'s>(&self, register: usize, scratch: &'s mut LoadScratch<S>) -> &'s [S::Point] {
        self.load_points(register, &mut scratch.points);
        if self.features.filters {
            // The safeguards were counted when the state was made.
            self.project(&mut scratch.points, &mut scratch.filter);
        }
        &scratch.points
    }

    /// The points of a register's states as they are.
    pub fn load_points(&self, register: usize, points: &mut [S::Point]) {
        vectorized!(S::V, {
            let system = self.system;
            let geometry = self.geometry;
            for (node, (point, state)) in points.iter_mut().zip(self.states(register)).enumerate() {
                *point = system.point(*state, geometry.level(node));
            }
        })
    }
}
