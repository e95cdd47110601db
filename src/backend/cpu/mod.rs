//! The CPU backend: a *pack* of consecutive elements in the lanes of a SIMD vector, and packs shared among threads.

mod aligned;
mod arrays;
mod blend;
mod drift;
mod faces;
mod geometry;
mod halo;
mod kernels;
mod limit;
mod linearise;
mod look;
mod measure;
mod neighbours;
mod prefetch;
mod scratch;
mod select;
mod solve;
mod tables;
mod update;
mod volume;

use std::collections::VecDeque;
use std::ops::Range;

use arrays::Arrays;
use halo::{Halos, Part};
use kernels::{Job, Kernels, Outputs, Report};
pub use linearise::Column;
use rayon::prelude::*;
pub use select::{InstructionSet, build, factor_column};

use super::control::{DRIFTED, LOOKING, MOST_DRIFT, RUNNING, Totals};
use super::halo::Halo;
use super::program::{Command, Decision, Kernel, Pass};
use super::{Backend, Control, Look, Receipt, Routine, Setup, Transfers, Values};
use crate::discretization::Five;
use crate::error::Result;
use crate::physics::Scalar;
use crate::physics::diagnostics::Tally;

/// Runs a block with the vector instructions of `$real`. The block becomes a function of the calling file's own, so
/// that the files are compiled in parallel.
macro_rules! vectorized {
    ($real:ty, $body:block) => {{
        #[inline(never)]
        fn outlined<V: $crate::physics::Real, R>(work: impl FnOnce() -> R) -> R {
            V::vectorize(work)
        }
        outlined::<$real, _>(
            #[inline(always)]
            || $body,
        )
    }};
}
use vectorized;

/// Only the kernels know the system and the vector type, so all of this is compiled just once for each precision.
struct Engine<T> {
    setup: Setup,
    name: &'static str,
    kernels: Box<dyn Kernels<T>>,
    blocks: Vec<Arrays<T>>,
    /// To and from other ranks.
    mail: Vec<T>,
    halos: Halos,
    control: Control,
    /// What the passes have found.
    totals: Totals,
    tally: Tally<f64>,
    gauges: Vec<Five>,
    drifts: Vec<Vec<f64>>,
    /// A batch is run as it is submitted.
    receipts: VecDeque<Receipt>,
}

impl<T: Scalar> Engine<T> {
    fn new(setup: &Setup, name: &'static str, kernels: Box<dyn Kernels<T>>) -> Result<Self> {
        let (discretization, share) = (&setup.discretization, &setup.share);
        let blocks = share
            .blocks
            .iter()
            .map(|block| Arrays::new(discretization, block, kernels.lanes()))
            .collect::<Result<_>>()?;
        let halos = Halos::new(&discretization.layout, share, kernels.lanes());
        let mail = vec![T::zeroed(); 2 * share.mail.remote() * halos.width(Halo::Register)];
        Ok(Self {
            setup: setup.clone(),
            name,
            kernels,
            blocks,
            mail,
            halos,
            control: Control::new(),
            totals: Totals::default(),
            tally: Tally::empty(),
            gauges: Vec::new(),
            drifts: Vec::new(),
            receipts: VecDeque::new(),
        })
    }

    /// Runs a pass on one block's rim, or on the rest of it.
    fn sweep(&mut self, pass: &Pass, index: usize, on_rim: bool, control: &mut Control, tallies: &mut Vec<Tally<f64>>) {
        const NODES_PER_TASK: usize = 2048;
        const MOST_TASKS: usize = 256;
        let (layout, block, arrays) =
            (&self.setup.discretization.layout, &self.setup.share.blocks[index], &mut self.blocks[index]);
        let lanes = self.kernels.lanes();
        let (rim, all) = (block.rim.div_ceil(lanes), block.elements.len().div_ceil(lanes));
        let packs = if on_rim { 0..rim } else { rim..all };
        // The tasks do not depend on the number of threads, so neither do the sums.
        let size = NODES_PER_TASK.div_ceil(layout.nodes * lanes).max(packs.len() / MOST_TASKS);
        let mut written = arrays.lend(pass, control, layout);
        let [mut main, mut side, mut faces] = written.each_mut().map(|(array, stride)| {
            let mut chunks = array[packs.start * *stride * lanes..].chunks_mut((size * *stride * lanes).max(1));
            move || chunks.next().unwrap_or_default()
        });
        let task = |first: usize| {
            (first..(first + size).min(packs.end), Outputs { main: main(), side: side(), faces: faces() })
        };
        let tasks: Vec<_> = packs.clone().step_by(size).map(task).collect();
        let job = Job { pass, control, arrays, own: block.elements.len() };
        let work = |(packs, outputs)| self.kernels.run(&job, packs, outputs);
        let reports: Vec<Report> = if tasks.len() > 1 {
            tasks.into_par_iter().map(work).collect()
        } else {
            tasks.into_iter().map(work).collect()
        };
        arrays.take_back(written, pass, control);
        for report in reports {
            self.totals = self.totals.merged(report.totals);
            if let Some(element) = report.fault {
                control.note_fault(pass.stage, block.first + element);
            }
            control.safeguards = control.safeguards.wrapping_add(report.safeguards);
            tallies.extend(report.tally);
        }
    }

    fn pass(&mut self, pass: &Pass, control: &mut Control) {
        let Setup { discretization, share, .. } = self.setup.clone();
        let (layout, mut tallies) = (&discretization.layout, Vec::new());
        match pass.kernel {
            Kernel::Solve => {
                let blocks = self.blocks.iter_mut().zip(&share.blocks);
                return blocks.for_each(|(arrays, block)| {
                    self.kernels.solve(block, arrays, [0, pass.output].map(|r| control.register(r)))
                });
            }
            Kernel::Drift => return self.review(control.register(pass.input), control),
            Kernel::Gauge => return self.gauges = self.gauge(control.register(0)),
            Kernel::Diagnose if discretization.case.scheme.overintegrate => {
                return self.tally = self.tally_at_nodes(control.register(0), control.register(1));
            }
            Kernel::Low | Kernel::Stage | Kernel::Measure => {
                let t = control.reals.t + control.reals.dt * pass.weights.time;
                for (arrays, block) in self.blocks.iter_mut().zip(&share.blocks) {
                    let fault = arrays.neighbours.refresh_boundaries(&discretization, t);
                    if let Some(element) = fault.filter(|_| pass.status() == RUNNING) {
                        control.note_fault(pass.stage, block.first + element);
                    }
                }
            }
            Kernel::Remainder => (self.totals.remainder, self.totals.mass) = (0.0, 0.0),
            _ => {}
        }
        let mut sweep_all = |engine: &mut Self, on_rim: bool, control: &mut Control| {
            for index in (0..share.blocks.len()).filter(|&index| !on_rim || share.blocks[index].rim > 0) {
                engine.sweep(pass, index, on_rim, control, &mut tallies);
            }
        };
        sweep_all(self, true, control);
        let Some(halo) = pass.halo(layout).filter(|_| share.mail.slots > 0) else {
            sweep_all(self, false, control);
            if pass.kernel == Kernel::Diagnose {
                self.tally = Tally::total(&tallies);
            }
            return;
        };
        let (part, mut mail) =
            (Part { halo, register: control.register(pass.output), layout }, std::mem::take(&mut self.mail));
        let post = |engine: &mut Self, mail: &mut [T], is_sent: bool| {
            for (arrays, block) in engine.blocks.iter_mut().zip(&share.blocks) {
                let letters = if is_sent { &block.sends } else { &block.receives };
                engine.halos.post(part, arrays, &letters[..block.remote_letters], mail, is_sent);
            }
        };
        post(self, &mut mail, true);
        let width = self.halos.width(halo) * size_of::<T>();
        share.mail.exchange(&discretization.group, bytemuck::cast_slice_mut(&mut mail), width, &mut || {
            sweep_all(self, false, control)
        });
        post(self, &mut mail, false);
        self.halos.copy_between(part, &mut self.blocks);
        self.mail = mail;
    }

    fn review(&mut self, register: usize, control: &mut Control) {
        if control.until_review != 1 {
            return;
        }
        let of_block = |(block, arrays)| drift::drifts(&self.setup.discretization, block, arrays, register);
        self.drifts = self.setup.share.blocks.iter().zip(&self.blocks).map(of_block).collect();
        if self.drifts.iter().flatten().any(|&drift| drift > MOST_DRIFT) {
            control.matrices = DRIFTED;
        }
    }

    fn run(&mut self, routine: Routine, control: &mut Control) {
        let Setup { discretization, program, rules, .. } = self.setup.clone();
        self.totals = Totals::default();
        for command in program.routines.sequence(routine) {
            match *command {
                Command::Pass(pass) if control.status == pass.status() => self.pass(&pass, control),
                Command::Decide(decision) if control.status == RUNNING || !decision.takes_totals() => {
                    let totals =
                        if decision == Decision::Relax { self.totals } else { std::mem::take(&mut self.totals) };
                    control.decide_together(decision, totals, &rules, &discretization.group);
                }
                _ => break,
            }
        }
    }
}

impl<T: Scalar> Backend for Engine<T> {
    fn describe(&self) -> String {
        format!("{}, {} thread(s)", self.name, rayon::current_num_threads())
    }

    fn bytes(&self) -> u64 {
        (self.blocks.iter().map(Arrays::bytes).sum::<usize>() + size_of_val(&self.mail[..])) as u64
    }

    fn copy_bandwidth(&mut self) -> Result<f64> {
        // Far more than any cache holds.
        let (from, mut to) = (vec![1u8; 1 << 28], vec![0u8; 1 << 28]);
        super::best_bandwidth(from.len(), || {
            to.par_chunks_mut(1 << 20)
                .zip(from.par_chunks(1 << 20))
                .for_each(|(to, from)| std::hint::black_box(to).copy_from_slice(from));
            Ok(())
        })
    }

    fn transfers(&self) -> Transfers {
        Transfers::default()
    }

    fn depth(&self) -> usize {
        1
    }

    fn set_control(&mut self, control: &Control) {
        self.control = *control;
    }

    fn submit(&mut self, batch: &[Routine]) -> Result<()> {
        let mut control = self.control;
        let mut looks = Vec::new();
        for &routine in batch {
            self.run(routine, &mut control);
            if routine == Routine::Look && control.status == LOOKING {
                looks.push(Look { control, tally: self.tally, gauges: std::mem::take(&mut self.gauges) });
            }
        }
        self.control = control;
        self.receipts.push_back(Receipt { control, looks });
        Ok(())
    }

    fn collect(&mut self) -> Result<Receipt> {
        Ok(self.receipts.pop_front().expect("a batch is submitted before it is collected"))
    }

    fn write(&mut self, register: usize, block: usize, first: usize, states: &[f64]) -> Result<()> {
        let (layout, block, arrays) =
            (&self.setup.discretization.layout, &self.setup.share.blocks[block], &mut self.blocks[block]);
        for (element, state) in (first..).zip(states.chunks_exact(layout.state)) {
            // Padding repeats the last element, so that no lane holds an unphysical state.
            for slot in element..if element + 1 == block.elements.len() { block.padded() } else { element + 1 } {
                arrays::set_element(&mut arrays.registers[register], arrays.lanes, layout.register, slot, state);
            }
        }
        Ok(())
    }

    fn read(&mut self, register: usize, runs: &[Range<usize>], length: usize) -> Result<Values> {
        /// Fills `copy` with `length` reals of each of the `elements`, whose reals lie `lanes` apart.
        fn gather<T: Scalar, U: Scalar>(copy: &mut [U], length: usize, elements: &[&[T]], lanes: usize) {
            const REALS_PER_TASK: usize = 1 << 15;
            let tasks = copy.par_chunks_mut(length).zip(elements).with_min_len(REALS_PER_TASK.div_ceil(length));
            tasks.for_each(|(copy, reals)| {
                copy.iter_mut().enumerate().for_each(|(k, real)| *real = U::from_f64(reals[k * lanes].into()));
            });
        }
        let discretization = &self.setup.discretization;
        let lanes = self.kernels.lanes();
        let reals_from = |local: usize| {
            let (block, element) = self.setup.share.locate(local);
            let first = arrays::first_real(element, lanes, discretization.layout.register);
            &self.blocks[block].registers[register][first..]
        };
        let elements: Vec<&[T]> = runs.iter().cloned().flatten().map(reals_from).collect();
        let mut values = Values::zeros(discretization.case.scheme.precision, elements.len() * length);
        match &mut values {
            Values::Single(copy) => gather(copy, length, &elements, lanes),
            Values::Double(copy) => gather(copy, length, &elements, lanes),
        }
        Ok(values)
    }

    fn write_columns(&mut self, block: usize, columns: &[usize], records: &[f64]) -> Result<()> {
        solve::store_columns(&self.setup.discretization, columns, records, &mut self.blocks[block].factors);
        Ok(())
    }

    fn drifts(&mut self, block: usize) -> Result<Vec<f64>> {
        Ok(self.drifts[block].clone())
    }
}
