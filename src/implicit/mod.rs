//! The host's part of the implicit solve of `ark2`. The time loop sees it only through [`Solver`].

mod columns;
mod linearise;
mod vertical;

use crate::backend::{Backend, Control, Setup, Values};
use crate::error::Result;

/// What a checkpoint has of a solver.
pub struct Stored {
    /// The state that the operator was linearised about, by local index.
    pub reference: Values,
    /// In ticks: the step that was held, and the one that the matrices were factored for.
    pub held_step: u64,
    pub factored_step: u64,
}

/// What a time method needs of the host between batches.
pub trait Solver: Send {
    /// Does what the backend is waiting for, and returns how many columns that has factored. If the run does not go
    /// on, it only does what a checkpoint needs. Collective.
    fn tend(&mut self, backend: &mut dyn Backend, control: &mut Control, goes_on: bool) -> Result<u64>;
    /// Forgets the old state, once a new one has been set.
    fn forget(&mut self);
    /// The state that a checkpoint must hold beside the present one.
    fn reference(&self) -> Option<&Values>;
    /// Goes on from a checkpoint, whose state has been set.
    fn resume(&mut self, stored: Stored, control: &mut Control);
}

/// An explicit method needs nothing.
struct Explicit;

impl Solver for Explicit {
    fn tend(&mut self, _: &mut dyn Backend, _: &mut Control, _: bool) -> Result<u64> {
        Ok(0)
    }

    fn forget(&mut self) {}

    fn reference(&self) -> Option<&Values> {
        None
    }

    fn resume(&mut self, _: Stored, _: &mut Control) {}
}

/// The solver for a case's time method.
pub fn solver(setup: &Setup) -> Box<dyn Solver> {
    if setup.discretization.features.implicit { Box::new(columns::Columns::new(setup)) } else { Box::new(Explicit) }
}
