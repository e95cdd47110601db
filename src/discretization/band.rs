//! Where the entries of the implicit solve's banded matrices lie. There is one matrix for each vertical line of nodes.
//!
//! A column's factors lie by *layer* (a node's place in its vertical line), entry and line. A layer's entries are its
//! rows of the band, holding L, U and the inverse of U's diagonal; then its frame: the unit normal and the wind.

use crate::basis::Basis;
use crate::case::Case;

/// All zero for an explicit method.
#[derive(Clone, Copy, Debug, Default)]
pub struct Band {
    /// The unknowns at a node. Three suffice, unless the surface flux damps the horizontal wind at the speed of sound;
    /// then they are the conserved variables themselves.
    pub unknowns: usize,
    /// How far from the diagonal the matrix reaches.
    pub half_band: usize,
    /// The entries of a layer.
    pub factor_row: usize,
}

impl Band {
    pub fn new(case: &Case, basis: &Basis, dimensions: usize) -> Self {
        let variables = case.equations.system.variables(dimensions);
        let unknowns = if case.scheme.surface_flux.damps_shear() { variables } else { 3 };
        // A projected face state ties all nodes of an element to all of the next.
        let coupled_nodes = if basis.projected { 2 * basis.len() } else { basis.len() };
        let half_band = unknowns * coupled_nodes - 1;
        Self { unknowns, half_band, factor_row: unknowns * (2 * half_band + 1) + 2 * dimensions }
    }

    #[inline(always)]
    fn width(&self) -> usize {
        2 * self.half_band + 1
    }

    /// The number of the entry in this row and column of the matrix.
    #[inline(always)]
    pub fn entry(&self, row: usize, column: usize) -> usize {
        row / self.unknowns * self.factor_row + row % self.unknowns * self.width() + self.half_band + column - row
    }

    /// The number of the first entry of a layer's frame.
    #[inline(always)]
    pub fn frame(&self, layer: usize) -> usize {
        layer * self.factor_row + self.unknowns * self.width()
    }
}
