//! A block's arrays. Real `k` of element `e` lies at `((e / lanes) * stride + k) * lanes + e % lanes`.

use std::mem::take;

use rayon::prelude::*;

use super::aligned::Aligned;
use super::neighbours::Neighbours;
use crate::backend::Control;
use crate::backend::program::{Ending, Kernel, Pass};
use crate::discretization::{Block, Discretization, Layout};
use crate::error::Result;
use crate::physics::Scalar;

pub fn first_real(element: usize, lanes: usize, stride: usize) -> usize {
    element / lanes * stride * lanes + element % lanes
}

pub fn element<T: Scalar>(reals: &[T], lanes: usize, stride: usize, element: usize) -> impl Iterator<Item = f64> {
    reals[first_real(element, lanes, stride)..].iter().step_by(lanes).take(stride).map(|&real| real.into())
}

/// Sets the first reals of an element.
pub fn set_element<T: Scalar>(reals: &mut [T], lanes: usize, stride: usize, element: usize, values: &[f64]) {
    let reals = reals[first_real(element, lanes, stride)..].iter_mut().step_by(lanes);
    reals.zip(values).for_each(|(real, &value)| *real = T::from_f64(value));
}

pub struct Arrays<T> {
    pub lanes: usize,
    pub registers: [Aligned<T>; 3],
    pub carried: Aligned<T>,
    pub low_densities: Aligned<T>,
    pub deferred: Aligned<T>,
    pub geometry: Aligned<T>,
    pub neighbours: Neighbours<T>,
    /// Not in packs: see `solve`.
    pub factors: Aligned<T>,
    pub changes: Aligned<T>,
}

/// The arrays that a pass writes, each with its stride, in the order of `Outputs`.
pub type Lent<T> = [(Aligned<T>, usize); 3];

impl<T: Scalar> Arrays<T> {
    pub fn new(discretization: &Discretization, block: &Block, lanes: usize) -> Result<Self> {
        let (layout, last) = (&discretization.layout, block.elements.len() - 1);
        let mut geometry = Aligned::zeros(block.padded() * layout.geometry)?;
        geometry.par_chunks_mut(lanes * layout.geometry).enumerate().for_each(|(pack, reals)| {
            let mut record = vec![0.0; layout.geometry];
            for lane in 0..lanes {
                discretization.geometry_record(block.elements[last.min(pack * lanes + lane)] as usize, &mut record);
                set_element(reals, lanes, layout.geometry, lane, &record);
            }
        });
        let register = || Aligned::zeros(block.slots() * layout.register);
        Ok(Self {
            lanes,
            registers: [register()?, register()?, register()?],
            carried: Aligned::zeros(block.padded() * layout.carried)?,
            low_densities: Aligned::zeros(block.slots() * layout.low_densities)?,
            deferred: Aligned::zeros(block.slots() * layout.deferred)?,
            geometry,
            neighbours: Neighbours::new(discretization, block, lanes)?,
            // A vector load of the last entry reads on past it.
            factors: Aligned::zeros(block.elements.len() * layout.implicit + lanes)?,
            changes: Aligned::zeros(block.columns.len() * layout.state)?,
        })
    }

    pub fn bytes(&self) -> usize {
        let others = [&self.carried, &self.low_densities, &self.deferred, &self.geometry, &self.factors, &self.changes];
        let reals: usize = self.registers.iter().chain(others).map(|array| array.len()).sum();
        reals * size_of::<T>() + self.neighbours.bytes()
    }

    fn written(&mut self, pass: &Pass, control: &Control) -> [Option<&mut Aligned<T>>; 3] {
        let mut registers = self.registers.each_mut().map(Some);
        let output = registers[control.register(pass.output)].take();
        let is_probe = pass.ending == Ending::Probe;
        let side = if is_probe { registers[control.register(2)].take() } else { Some(&mut self.carried) };
        match pass.kernel {
            Kernel::Low => [None, None, Some(&mut self.low_densities)],
            Kernel::Stage => [output, side, Some(&mut self.deferred)],
            Kernel::Finish => [output, side, None],
            Kernel::Prepare | Kernel::Relax => [output, None, None],
            Kernel::Measure | Kernel::Remainder | Kernel::Diagnose | Kernel::Solve | Kernel::Gauge | Kernel::Drift => {
                [None, None, None]
            }
        }
    }

    /// The strides of the arrays that a pass writes.
    pub fn strides(pass: &Pass, layout: &Layout) -> [usize; 3] {
        let side = if pass.ending == Ending::Probe { layout.register } else { layout.carried };
        let faces = if pass.kernel == Kernel::Low { layout.low_densities } else { layout.deferred };
        [layout.register, side, faces]
    }

    /// Moves out the arrays that a pass writes, so that its threads can read all the others.
    pub fn lend(&mut self, pass: &Pass, control: &Control, layout: &Layout) -> Lent<T> {
        let mut strides = Self::strides(pass, layout).into_iter();
        self.written(pass, control).map(|array| array.map(take).zip(strides.next()).unwrap_or_default())
    }

    pub fn take_back(&mut self, lent: Lent<T>, pass: &Pass, control: &Control) {
        for (home, (array, _)) in self.written(pass, control).into_iter().zip(lent) {
            home.into_iter().zip([array]).for_each(|(home, array)| *home = array);
        }
    }
}
