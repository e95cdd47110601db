//! The passes, pack by pack. Their parts are methods of [`Worker`], in the files beside this one.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::{cast_slice, cast_slice_mut};

use super::arrays::Arrays;
use super::geometry::Geometry;
use super::scratch::Scratch;
use super::tables::Tables;
use super::vectorized;
use crate::backend::Control;
use crate::backend::control::Totals;
use crate::backend::program::{Ending, Kernel, Pass};
use crate::case::Case;
use crate::discretization::{Block, Discretization, Layout};
use crate::physics::diagnostics::Tally;
use crate::physics::{Mask, Real, System};

pub struct Job<'a, T> {
    pub pass: &'a Pass,
    pub control: &'a Control,
    pub arrays: &'a Arrays<T>,
    /// The block's elements without padding.
    pub own: usize,
}

/// A task's part of the arrays that its pass writes.
pub struct Outputs<'a, T> {
    /// The output register.
    pub main: &'a mut [T],
    /// What is carried to the next stage, or the register for a probe's alphas.
    pub side: &'a mut [T],
    /// The low-order densities or the deferred faces.
    pub faces: &'a mut [T],
}

#[derive(Default)]
pub struct Report {
    pub totals: Totals,
    /// The first element of the block with an unphysical state.
    pub fault: Option<usize>,
    pub safeguards: u32,
    pub tally: Option<Tally<f64>>,
}

pub trait Kernels<T>: Send + Sync {
    fn lanes(&self) -> usize;
    fn run(&self, job: &Job<T>, packs: Range<usize>, outputs: Outputs<T>) -> Report;
    fn solve(&self, block: &Block, arrays: &mut Arrays<T>, registers: [usize; 2]);
}

pub struct Scheme<S: System> {
    system: S,
    discretization: Arc<Discretization>,
    tables: Tables<S::V>,
    idle: Mutex<Vec<Box<Scratch<S>>>>,
}

impl<S: System> Scheme<S> {
    pub fn new(discretization: &Arc<Discretization>) -> Self {
        let (system, tables) = (S::new(&discretization.case), Tables::new(discretization));
        Self { system, discretization: discretization.clone(), tables, idle: Mutex::default() }
    }
}

pub type ScalarOf<S> = <<S as System>::V as Real>::Scalar;
pub type MaskOf<S> = <<S as System>::V as Real>::Mask;

/// One thread at work on one pack.
pub struct Worker<'a, S: System> {
    pub system: S,
    pub discretization: &'a Discretization,
    pub case: &'a Case,
    pub layout: &'a Layout,
    pub tables: &'a Tables<S::V>,
    pub job: &'a Job<'a, ScalarOf<S>>,
    pub pack: usize,
    pub geometry: Geometry<'a, S>,
    pub out: Outputs<'a, S::V>,
    pub scratch: &'a mut Scratch<S>,
    pub report: &'a mut Report,
}

/// An array that a pass does not write is empty, and then not aligned.
fn as_vectors<V: Real>(reals: &mut [V::Scalar]) -> &mut [V] {
    if reals.is_empty() { &mut [] } else { cast_slice_mut(reals) }
}

/// The vectors of pack number `pack`.
#[inline(always)]
pub fn pack_of<V: Real>(array: &[V::Scalar], pack: usize, stride: usize) -> &[V] {
    cast_slice(&array[pack * stride * V::LANES..][..stride * V::LANES])
}

impl<'a, S: System> Worker<'a, S> {
    #[inline(always)]
    pub fn whole_register(&self, number: usize) -> &'a [ScalarOf<S>] {
        &self.job.arrays.registers[self.job.control.register(number)]
    }

    #[inline(always)]
    pub fn register(&self, number: usize) -> &'a [S::V] {
        pack_of(self.whole_register(number), self.pack, self.layout.register)
    }

    #[inline(always)]
    pub fn states(&self, register: usize) -> &'a [S::State] {
        cast_slice(&self.register(register)[..self.layout.state])
    }

    /// The length of the Euler step that this stage takes.
    #[inline(always)]
    pub fn euler_step(&self) -> S::V {
        S::V::splat(self.job.pass.weights.length * self.job.control.reals.dt)
    }

    /// The lanes that are no padding.
    pub fn live_lanes(&self) -> usize {
        S::V::LANES.min(self.job.own - self.pack * S::V::LANES)
    }

    #[inline(always)]
    pub fn live(&self, mask: MaskOf<S>) -> u64 {
        mask.bits() & ((1 << self.live_lanes()) - 1)
    }

    #[inline(always)]
    pub fn note_fault(&mut self, is_unphysical: MaskOf<S>) {
        let lanes = self.live(is_unphysical);
        if lanes != 0 && self.report.fault.is_none() && self.job.pass.ending != Ending::Probe {
            self.report.fault = Some(self.pack * S::V::LANES + lanes.trailing_zeros() as usize);
        }
    }

    fn stage(&mut self) {
        self.load();
        self.surface();
        self.volume();
        self.force();
        self.blend();
        if self.layout.blends_faces {
            let rate: &[S::V] = cast_slice(&self.scratch.rate);
            self.out.main[..rate.len()].copy_from_slice(rate);
        } else {
            self.update();
        }
    }

    /// Works out the points of the input register.
    pub fn load(&mut self) {
        vectorized!(S::V, {
            let (system, geometry, states) = (self.system, self.geometry, self.states(self.job.pass.input));
            for (node, (point, state)) in self.scratch.points.iter_mut().zip(states).enumerate() {
                *point = system.point(*state, geometry.level(node));
            }
        });
        if self.tables.filter.is_some() && self.job.pass.kernel == Kernel::Stage {
            self.project();
        }
    }

    fn run(&mut self) {
        match self.job.pass.kernel {
            Kernel::Prepare => self.prepare(),
            Kernel::Low => self.share_low_densities(),
            Kernel::Stage => self.stage(),
            Kernel::Finish => self.finish(),
            Kernel::Measure => self.measure(),
            Kernel::Remainder | Kernel::Relax => self.relax(),
            Kernel::Diagnose => self.diagnose(),
            Kernel::Solve | Kernel::Drift | Kernel::Gauge => unreachable!("columns and gauges have no packs"),
        }
    }
}

impl<S: System> Kernels<ScalarOf<S>> for Scheme<S> {
    fn lanes(&self) -> usize {
        S::V::LANES
    }

    fn run(&self, job: &Job<ScalarOf<S>>, packs: Range<usize>, outputs: Outputs<ScalarOf<S>>) -> Report {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let (system, discretization, tables) = (self.system, &*self.discretization, &self.tables);
        let (case, layout) = (&discretization.case, &discretization.layout);
        let mut scratch = idle().pop().unwrap_or_else(|| Box::new(Scratch::new(&system, layout)));
        let strides = Arrays::<ScalarOf<S>>::strides(job.pass, layout);
        let (mut arrays, mut report) =
            ([outputs.main, outputs.side, outputs.faces].map(as_vectors::<S::V>), Report::default());
        for pack in packs {
            let [main, side, faces] = [0, 1, 2].map(|k| arrays[k].split_off_mut(..strides[k]).unwrap_or_default());
            let (out, geometry) = (
                Outputs { main, side, faces },
                Geometry::new(pack_of(&job.arrays.geometry, pack, layout.geometry), layout),
            );
            let (scratch, report) = (&mut *scratch, &mut report);
            Worker { system, discretization, case, layout, tables, job, pack, geometry, out, scratch, report }.run();
        }
        idle().push(scratch);
        report
    }

    fn solve(&self, block: &Block, arrays: &mut Arrays<ScalarOf<S>>, registers: [usize; 2]) {
        super::solve::solve::<S::V>(&self.discretization, block, arrays, registers);
    }
}
