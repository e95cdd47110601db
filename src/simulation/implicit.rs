//! Keeps the matrices of `ark2` in step with the state and the step size. The backend says when they are stale, by the
//! count of steps and never by the batches, so that a resumed run repeats an unbroken one. The host makes them.

use std::ops::Range;

use rayon::prelude::*;

use super::Simulation;
use crate::backend::control::{DRIFTED, FAILED, FRESH, MOST_DRIFT, NOTED, RUNNING, STALE};
use crate::backend::cpu::{Column, InstructionSet, factor_column};
use crate::backend::methods::ARK2_DIAGONAL;
use crate::backend::{CHUNK_REALS, Setup, Values};
use crate::case::BoundaryKind;
use crate::discretization::Block;
use crate::error::Result;

/// Once one column must be renewed, so are all that have come this far, or the device would soon wait again.
const RENEWED_DRIFT: f64 = 0.5 * MOST_DRIFT;

pub struct Implicit {
    /// The state that the operator is linearised about, by local index.
    pub reference: Values,
    /// For each block and each of its columns, whether the matrix has yet to be factored.
    is_stale: Vec<Vec<bool>>,
}

impl Implicit {
    /// With no matrix factored.
    pub fn new(setup: &Setup, reference: Values) -> Self {
        let height = setup.discretization.partition.height;
        let is_stale = setup.share.blocks.iter().map(|block| vec![true; block.columns.len() / height]).collect();
        Self { reference, is_stale }
    }
}

/// The indices in its block of a column's elements, from the bottom up.
fn members<'a>(setup: &Setup, block: &'a Block, column: usize) -> &'a [u32] {
    let height = setup.discretization.partition.height;
    &block.columns[column * height..][..height]
}

/// Fills in a column's record, for a step of so many ticks.
fn make_record(
    setup: &Setup,
    reference: &Values,
    (block, column): (&Block, usize),
    step: u64,
    record: &mut [f64],
) -> Result<()> {
    let discretization = &setup.discretization;
    let layout = &discretization.layout;
    let members = members(setup, block, column);
    let elements: Vec<usize> = members.iter().map(|&own| block.elements[own as usize] as usize).collect();
    let state = |&own: &u32| reference.run(block.first + own as usize, layout.state);
    let states: Vec<f64> = members.iter().flat_map(state).collect();
    let mut geometry = vec![0.0; elements.len() * layout.geometry];
    for (&element, record) in elements.iter().zip(geometry.chunks_mut(layout.geometry)) {
        discretization.geometry_record(element, record);
    }
    let conditions = discretization.conditions()?;
    let kind = |element: usize, side: usize| -> Result<BoundaryKind> {
        let points = conditions.points(element, discretization.mesh.faces() - 2 + side)?;
        Ok(discretization.case.boundaries[points[0].entry].kind)
    };
    let column = Column {
        states: &states,
        geometry: &geometry,
        boundaries: [kind(elements[0], 0)?, kind(elements[elements.len() - 1], 1)?],
        scale: ARK2_DIAGONAL * setup.rules.seconds(step),
    };
    let (factors, temperatures) = record.split_at_mut(discretization.column_factors());
    factor_column(discretization, &column, InstructionSet::best(), factors);
    for (index, (temperature, state)) in temperatures.iter_mut().zip(discretization.unpack(&states)).enumerate() {
        let at = index / layout.nodes * layout.geometry + layout.levels + index % layout.nodes;
        let [rho, .., p] = discretization.primitives(state, if layout.gravity { geometry[at] } else { 0.0 });
        *temperature = p / rho;
    }
    Ok(())
}

impl Simulation {
    /// Does what the backend is waiting for. The reference is renewed even if the run does not go on, since a
    /// checkpoint holds it.
    pub(super) fn tend_matrices(&mut self, goes_on: bool) -> Result<()> {
        if !self.setup.rules.is_implicit || self.control.status == FAILED {
            return Ok(());
        }
        let mut implicit = match self.implicit.take() {
            Some(implicit) => implicit,
            None => {
                let reference = self.read_states(0)?;
                Implicit::new(&self.setup, reference)
            }
        };
        if self.control.matrices == DRIFTED {
            self.renew_reference(&mut implicit)?;
            self.control.matrices = NOTED;
        }
        if self.control.status == STALE && goes_on {
            if !self.control.fits_matrices() {
                self.control.factored = self.control.step;
                implicit = Implicit::new(&self.setup, implicit.reference);
            }
            self.factor(&mut implicit)?;
            self.control.matrices = FRESH;
            self.control.status = RUNNING;
        }
        self.implicit = Some(implicit);
        self.backend.set_control(&self.control);
        Ok(())
    }

    /// Reads back the columns that have drifted, and no others.
    fn renew_reference(&mut self, implicit: &mut Implicit) -> Result<()> {
        let mut locals = Vec::new();
        for (index, block) in self.setup.share.blocks.iter().enumerate() {
            let drifts = self.backend.drifts(index)?;
            for column in (0..drifts.len()).filter(|&column| drifts[column] > RENEWED_DRIFT) {
                implicit.is_stale[index][column] = true;
                locals.extend(members(&self.setup, block, column).iter().map(|&own| block.first + own as usize));
            }
        }
        locals.sort_unstable();
        let runs: Vec<Range<usize>> =
            locals.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect();
        let length = self.setup.discretization.layout.state;
        let states = self.backend.read(self.control.register(0), &runs, length)?;
        let size = length * self.setup.discretization.case.scheme.precision.bytes();
        for (local, state) in locals.into_iter().zip(states.bytes().chunks_exact(size)) {
            implicit.reference.bytes_mut()[local * size..][..size].copy_from_slice(state);
        }
        Ok(())
    }

    /// Factors the stale columns, a bounded number at a time. Collective.
    fn factor(&mut self, implicit: &mut Implicit) -> Result<()> {
        let setup = &self.setup;
        let step = self.control.factored;
        let length = setup.discretization.column_reals();
        let at_once = (CHUNK_REALS / length).max(rayon::current_num_threads());
        let mut records = Vec::new();
        let mut count = 0;
        for (index, (block, is_stale)) in setup.share.blocks.iter().zip(&mut implicit.is_stale).enumerate() {
            let stale: Vec<usize> = (0..is_stale.len()).filter(|&column| is_stale[column]).collect();
            for columns in stale.chunks(at_once) {
                records.resize(columns.len() * length, 0.0);
                records.par_chunks_mut(length).zip(columns).try_for_each(|(record, &column)| {
                    make_record(setup, &implicit.reference, (block, column), step, record)
                })?;
                self.backend.write_columns(index, columns, &records)?;
            }
            count += stale.len() as u64;
            is_stale.fill(false);
        }
        self.counts.factored_columns += setup.discretization.group.gather(count).iter().sum::<u64>();
        Ok(())
    }
}
