//! Time methods as lists of passes, which every backend runs the same way.
//!
//! There are three registers. Register 0 holds the state that a step starts from, and outlives the step; the stages
//! go back and forth between 1 and 2. When a step is accepted, the numbers rotate so that its result is register 0.

use super::control::{LOOKING, RUNNING};
use super::halo::Halo;
use super::methods::{Weights, stage_weights};
use crate::case::{Case, Method, StepSize};
use crate::discretization::Layout;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kernel {
    /// Checks `output` and adds what neighbours need to it: traces and the indicator. Stages end with the same.
    Prepare,
    /// The low-order densities on element faces.
    Low,
    /// Fluxes, limiters and, unless faces are blended, the update.
    Stage,
    /// Adds the blended faces' share to the rate in `output`, and makes the update.
    Finish,
    /// The wave speeds that set the next step.
    Measure,
    /// Replaces the change from register 0 to `output` by its implicit solve. It may overwrite `input`.
    Solve,
    /// The entropy beyond its tangent, along the step to `input`.
    Remainder,
    /// Scales the step to `input` by the relaxation factor.
    Relax,
    /// Tallies register 0, with the rate and the alphas that a probing stage left in 1 and 2.
    Diagnose,
    /// Reads the probes, and the force on each face of `output.forces`.
    Gauge,
    /// Before a review, compares the temperatures in `input` with those that the matrices of `ark2` were made for.
    Drift,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// Update, check and prepare.
    #[default]
    Whole,
    /// Only update: a later pass makes the state.
    Unchecked,
    /// A part of a look. A stage writes the rate to `output` and the alphas to register 2.
    Probe,
}

#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub kernel: Kernel,
    pub input: usize,
    pub output: usize,
    pub stage: usize,
    pub weights: Weights,
    pub ending: Ending,
}

impl Pass {
    fn new(kernel: Kernel, input: usize, output: usize, stage: usize) -> Self {
        Self { kernel, input, output, stage, weights: Weights::default(), ending: Ending::Whole }
    }

    /// The status in which the pass runs. In any other it does nothing.
    pub fn status(&self) -> u32 {
        if self.ending == Ending::Probe { LOOKING } else { RUNNING }
    }

    pub fn halo(&self, layout: &Layout) -> Option<Halo> {
        match self.kernel {
            Kernel::Low => Some(Halo::LowDensities),
            Kernel::Stage if layout.blends_faces => Some(Halo::Permits),
            Kernel::Stage | Kernel::Finish | Kernel::Prepare | Kernel::Relax if self.ending == Ending::Whole => {
                Some(Halo::Register)
            }
            _ => None,
        }
    }
}

/// The steps of [`super::Control::decide`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// Takes the full step size from a new state.
    Start,
    /// Fits the next step to the target.
    Plan,
    /// Accepts the step, or has it redone, or stops the run.
    Conclude,
    /// Improves the relaxation factor.
    Relax,
    /// Starts a look if a row of the history is due.
    Look,
}

impl Decision {
    /// Whether it follows passes, and needs what they found.
    pub fn takes_totals(self) -> bool {
        !matches!(self, Self::Plan | Self::Look)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Command {
    Pass(Pass),
    Decide(Decision),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    /// Makes a newly written register 0 ready.
    Start,
    /// A plan, then so many attempts at a step. Those after a pause do nothing.
    Steps(usize),
    /// If a row is due: a probing stage, the diagnostics and the gauges. A plan must come before the next look.
    Look,
}

/// What the routines are made of: commands, or what a backend has turned them into.
pub struct Routines<T> {
    pub start: Vec<T>,
    pub plan: Vec<T>,
    pub step: Vec<T>,
    pub look: Vec<T>,
}

impl<T> Routines<T> {
    /// A routine's parts, in order.
    pub fn sequence(&self, routine: Routine) -> impl Iterator<Item = &T> {
        let (head, steps) = match routine {
            Routine::Start => (&self.start, 0),
            Routine::Steps(steps) => (&self.plan, steps),
            Routine::Look => (&self.look, 0),
        };
        head.iter().chain(std::iter::repeat_n(&self.step, steps).flatten())
    }

    pub fn map<U>(&self, mut convert: impl FnMut(&[T]) -> Vec<U>) -> Routines<U> {
        let [start, plan, step, look] = [&self.start, &self.plan, &self.step, &self.look].map(|list| convert(list));
        Routines { start, plan, step, look }
    }

    /// The parts of all routines.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        [&self.start, &self.plan, &self.step, &self.look].into_iter().flatten()
    }
}

pub struct Program {
    pub routines: Routines<Command>,
    pub stages: usize,
    /// The register in which a step ends.
    pub result: usize,
}

impl Program {
    pub fn new(case: &Case, layout: &Layout) -> Self {
        let stage = |pass: Pass| {
            let kernels =
                [(Kernel::Low, layout.low_densities > 0), (Kernel::Stage, true), (Kernel::Finish, layout.blends_faces)];
            kernels
                .into_iter()
                .filter(|(_, is_used)| *is_used)
                .map(move |(kernel, _)| Command::Pass(Pass { kernel, ..pass }))
        };
        let pass = |kernel: Kernel, input: usize, output: usize, stage: usize| {
            Command::Pass(Pass::new(kernel, input, output, stage))
        };
        let measure = |register: usize| {
            // Boundary states are taken at the time of the state.
            let weights = Weights { time: f64::from(u8::from(register != 0)), ..Weights::default() };
            matches!(case.time.size, StepSize::Cfl(_))
                .then_some(Command::Pass(Pass { weights, ..Pass::new(Kernel::Measure, register, register, 0) }))
        };
        let all_weights = stage_weights(case.time.method);
        let (stages, mut step, mut result) = (all_weights.len(), Vec::new(), 0);
        for (index, &weights) in all_weights.iter().enumerate() {
            let (is_last, output) = (index + 1 == stages, 1 + index % 2);
            let is_solved = case.time.method == Method::Ark2 && !is_last;
            let ending = if is_solved || (is_last && case.time.relaxation) { Ending::Unchecked } else { Ending::Whole };
            step.extend(stage(Pass { weights, ending, ..Pass::new(Kernel::Stage, result, output, index) }));
            step.extend(
                [pass(Kernel::Solve, 3 - output, output, index), pass(Kernel::Prepare, output, output, index)]
                    .iter()
                    .filter(|_| is_solved),
            );
            result = output;
        }
        if case.time.relaxation {
            step.extend(
                [[pass(Kernel::Remainder, result, result, stages), Command::Decide(Decision::Relax)]; 3].as_flattened(),
            );
            step.push(pass(Kernel::Relax, result, 3 - result, stages - 1));
            result = 3 - result;
        }
        if case.time.method == Method::Ark2 {
            step.push(pass(Kernel::Drift, result, result, 0));
        }
        step.extend(measure(result).into_iter().chain([Command::Decide(Decision::Conclude)]));
        let start = [Some(pass(Kernel::Prepare, 0, 0, 0)), measure(0), Some(Command::Decide(Decision::Start))];
        let probing = Pass { weights: all_weights[0], ending: Ending::Probe, ..Pass::new(Kernel::Stage, 0, 1, 0) };
        let reading = |kernel: Kernel| Command::Pass(Pass { ending: Ending::Probe, ..Pass::new(kernel, 0, 0, 0) });
        let mut look = vec![Command::Decide(Decision::Look)];
        look.extend(stage(probing));
        look.push(reading(Kernel::Diagnose));
        if !case.output.probes.value.is_empty() || !case.output.forces.value.is_empty() {
            look.push(reading(Kernel::Gauge));
        }
        let (start, plan) = (start.into_iter().flatten().collect(), vec![Command::Decide(Decision::Plan)]);
        Self { routines: Routines { start, plan, step, look }, stages, result }
    }

    /// The bytes that an element moves to and from memory in a stage, each array counted once in each pass.
    pub fn traffic(&self, layout: &Layout, real: usize) -> f64 {
        let (state, links) = (layout.state, 2 * layout.dimensions * size_of::<u32>());
        let bytes = |command: &Command| {
            let Command::Pass(Pass { kernel, weights, .. }) = *command else { return 0 };
            let others = [weights.keep != 0.0, weights.recall != 0.0, weights.carries]
                .into_iter()
                .filter(|&is_used| is_used)
                .count();
            let update = layout.register + others * state;
            let reals = match kernel {
                Kernel::Stage if layout.blends_faces => {
                    layout.register + layout.low_densities + state + layout.deferred
                }
                Kernel::Stage => layout.register + layout.low_densities + update,
                Kernel::Finish => 2 * state + layout.deferred + update,
                Kernel::Low => layout.register + layout.low_densities,
                Kernel::Measure => state,
                Kernel::Prepare => layout.register,
                Kernel::Solve => 3 * state + layout.nodes * layout.factor_row,
                Kernel::Remainder | Kernel::Diagnose => 2 * state,
                Kernel::Relax => 2 * state + layout.register,
                Kernel::Gauge | Kernel::Drift => return 0,
            };
            (reals + layout.geometry) * real + links
        };
        self.routines.step.iter().map(bytes).sum::<usize>() as f64 / self.stages as f64
    }

    pub fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.routines.iter().filter_map(|command| match command {
            Command::Pass(pass) => Some(pass),
            Command::Decide(_) => None,
        })
    }
}
