//! `subflux run`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use serde_json::Value;

use super::progress::{Progress, show_duration};
use super::terminal::{self, complain, note, say};
use super::{Flags, INTERRUPTED};
use crate::case::{Case, Choice, Format};
use crate::error::{Error, ErrorKind, Result, shorten, show_bytes, show_number};
use crate::group::Group;
use crate::output::folder::{CHECKPOINT, Earlier, holds_a_run};
use crate::output::summary::{Outcome, summary};
use crate::output::{self, Recorder};
use crate::simulation::frame::Norms;
use crate::simulation::{Diagnostics, Leg, Purpose, Row, Simulation};

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Tells the time of solving from that of output.
struct Stopwatch {
    /// When the seconds were last added up.
    lap: Instant,
}

impl Stopwatch {
    fn take_lap(&mut self) -> f64 {
        std::mem::replace(&mut self.lap, Instant::now()).elapsed().as_secs_f64()
    }

    /// Counts the time since the last lap as solving, and that of `work` as output.
    fn output<T>(&mut self, recorder: &mut Recorder, work: impl FnOnce(&mut Recorder) -> Result<T>) -> Result<T> {
        recorder.progress.seconds.solve += self.take_lap();
        let outcome = work(recorder);
        recorder.progress.seconds.output += self.take_lap();
        outcome
    }
}

/// What keeps a run from its next step.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Halt {
    Interrupt,
    Checkpoint,
}

/// The same on all ranks. The last checkpoint was `saved` then. Collective.
fn halt(case: &Case, group: &Group, saved: Instant) -> Option<Halt> {
    let is_due = saved.elapsed().as_secs_f64() >= 60.0 * case.output.checkpoint_minutes;
    let signals = group.gather([u8::from(IS_INTERRUPTED.load(Ordering::Relaxed)), u8::from(is_due)]);
    if signals.iter().any(|signal| signal[0] == 1) {
        Some(Halt::Interrupt)
    } else {
        (signals[0][1] == 1).then_some(Halt::Checkpoint)
    }
}

struct Run<'a> {
    case: &'a Case,
    group: &'a Group,
    simulation: Simulation,
    recorder: Recorder,
    stopwatch: Stopwatch,
}

impl Run<'_> {
    fn output<T>(&mut self, work: impl FnOnce(&mut Recorder, &mut Simulation) -> Result<T>) -> Result<T> {
        self.stopwatch.output(&mut self.recorder, |recorder| work(recorder, &mut self.simulation))
    }

    fn add_row(&mut self) -> Result<()> {
        let row = self.simulation.row()?;
        self.output(|recorder, _| recorder.add_row(&row))
    }

    /// The next time to land on.
    fn target(&self) -> f64 {
        let (end, count) = (self.case.time.end, self.case.output.snapshots);
        let times =
            ((self.simulation.time() / end * count as f64) as usize..count).map(|k| end * k as f64 / count as f64);
        // A run resumed with another end may stand a rounding error short of a snapshot's time.
        times.into_iter().find(|&time| !self.simulation.has_reached(time - 1e-13 * end)).unwrap_or(end)
    }

    fn add_snapshot(&mut self) -> Result<()> {
        let is_wanted =
            self.case.output.snapshots > 0 && self.case.output.formats.iter().any(|&format| format != Format::Csv);
        if is_wanted && self.recorder.last_snapshot() != Some(self.simulation.time()) {
            self.output(Recorder::add_snapshot)
        } else {
            Ok(())
        }
    }

    /// Steps to the end. False if the run was interrupted before.
    fn advance(&mut self, is_new: bool, is_quiet: bool) -> Result<bool> {
        let most = self.case.time.max_steps.unwrap_or(u64::MAX);
        if is_new {
            self.add_row()?;
            self.add_snapshot()?;
        }
        let mut progress = Progress::new(&self.simulation, is_quiet);
        let mut saved = Instant::now();
        while self.simulation.steps() < most && !self.simulation.has_reached(self.case.time.end) {
            match halt(self.case, self.group, saved) {
                Some(Halt::Interrupt) => return Ok(false),
                Some(Halt::Checkpoint) => {
                    self.output(Recorder::save_checkpoint)?;
                    saved = Instant::now();
                }
                None => {}
            }
            let target = self.target();
            let leg = Leg { time: Some(target), steps: most - self.simulation.steps(), has_rows: true };
            self.simulation.advance(leg, &mut |simulation: &Simulation, rows: &[Row]| {
                self.stopwatch.output(&mut self.recorder, |recorder| {
                    rows.iter().try_for_each(|row| recorder.add_row(row))?;
                    recorder.settle(false)
                })?;
                progress.show(simulation);
                Ok(halt(self.case, self.group, saved).map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(())))
            })?;
            if self.simulation.has_reached(target) {
                self.add_snapshot()?;
            }
        }
        Ok(true)
    }

    /// Writes the last good state. The checkpoint comes first, so that a resumed run drops the closing row and snapshot.
    fn close(&mut self) -> Result<Option<Norms>> {
        self.output(Recorder::save_checkpoint)?;
        if !self.simulation.steps().is_multiple_of(self.case.output.history_every) {
            self.add_row()?;
        }
        self.add_snapshot()?;
        let needs_frame = self.case.exact.is_some() || self.case.output.formats.contains(&Format::Csv);
        self.output(|recorder, simulation| {
            recorder.settle(true)?;
            let frame = needs_frame.then(|| simulation.frame()).transpose()?;
            recorder.add_ending(frame.as_ref())?;
            Ok(frame.and_then(|frame| {
                frame.errors().map_err(|error| complain("warning", format_args!("no error norms: {error}"))).ok()?
            }))
        })
    }
}

/// A run's own `case.toml` resumes that run, unless the usual folder has one.
fn folder(path: &Path, case: &Case, flags: &Flags) -> PathBuf {
    let usual = flags.folder(case);
    let is_open = flags.resume && flags.output.is_none() && path.ends_with("case.toml") && !holds_a_run(&usual);
    let beside = path.parent().map(|parent| if parent.as_os_str().is_empty() { Path::new(".") } else { parent });
    beside.filter(|beside| is_open && holds_a_run(beside)).map_or(usual, Path::to_owned)
}

/// Restores the simulation if it is to be resumed, and says what becomes of the folder's files.
fn start(
    simulation: &mut Simulation,
    folder: &Path,
    flags: &Flags,
    group: &Group,
) -> Result<(Earlier, output::Progress)> {
    let (checkpoint, afresh) =
        (folder.join(CHECKPOINT), if flags.overwrite { Earlier::Overwrite } else { Earlier::SetAside });
    if flags.resume && group.any(checkpoint.exists()) {
        return Ok((Earlier::Continue, simulation.restore(&checkpoint)?));
    }
    if flags.resume && !group.any(holds_a_run(folder)) {
        return Err(Error::input(format!(
            "there is no run to resume in {}; give its folder with --output",
            folder.display()
        )));
    }
    if flags.resume {
        complain(
            "warning",
            format_args!("the run in {} ended before its first checkpoint, so it starts again", folder.display()),
        );
    }
    Ok((afresh, output::Progress::default()))
}

fn introduce(simulation: &Simulation) {
    let discretization = &simulation.setup.discretization;
    let (case, ranks) = (&discretization.case, discretization.group.size());
    note(format_args!(
        "{}: {} elements, {} nodes, {}",
        shorten(case.heading(), 100),
        discretization.mesh.len(),
        discretization.node_count(),
        case.scheme.precision.name()
    ));
    let ranks = if ranks > 1 { format!(" on each of {ranks} ranks") } else { String::new() };
    let reason = simulation.reason.as_ref().map(|reason| format!(", because {reason}")).unwrap_or_default();
    note(format_args!("backend: {} ({}){ranks}{reason}", simulation.backend_name, simulation.backend.describe()));
}

fn print_summary(summary: &Value, diagnostics: Option<Diagnostics>, folder: &Path) {
    let number = |value: &Value| value.as_f64().unwrap_or_default();
    let (status, time) = (summary["status"].as_str().unwrap_or_default(), show_number(number(&summary["time"])));
    let count = |key: &str, one: &str| format!("{} {}", summary[key], if summary[key] == 1 { one } else { key });
    say(format_args!("{status} at t = {time} after {} and {}", count("steps", "step"), count("retries", "retry")));
    let mut rows = vec![
        (
            "speed",
            format!(
                "{:.2} ns per node and stage; {} in all",
                number(&summary["ns_per_node_rhs"]),
                show_duration(number(&summary["seconds"]["solve"]))
            ),
        ),
        ("memory", show_bytes(summary["backend_bytes"].as_u64().unwrap_or_default())),
    ];
    for name in ["density", "pressure"] {
        let range = diagnostics
            .map(|all| ["min", "max"].map(|end| all[&format!("{end}_{name}")]))
            .filter(|_| summary["final"]["max_pressure"] != 0.0);
        rows.extend(range.map(|[low, high]| (name, format!("{} to {}", show_number(low), show_number(high)))));
    }
    let errors = summary["errors"]["l2"]
        .as_object()
        .map(|norms| norms.iter().map(|(name, value)| format!("{name} {:.3e}", number(value))).collect::<Vec<_>>());
    rows.extend(errors.map(|errors| ("L2 error", errors.join(", "))));
    rows.push(("results", folder.join("report.html").display().to_string()));
    terminal::table(&rows.into_iter().map(|(name, text)| vec![format!("  {name}"), text]).collect::<Vec<_>>());
}

pub fn run(path: &PathBuf, flags: &Flags, group: &Group) -> Result<u8> {
    let started = Instant::now();
    let case = group.agree(flags.load(path, &[]))?;
    let folder = folder(path, &case, flags);
    let announce = |text: &str| {
        if !flags.quiet {
            note(text);
        }
    };
    let purpose = Purpose { group, has_gauges: true, announce: &announce };
    let mut simulation = Simulation::with_purpose(&case, &flags.options(), purpose)?;
    let (earlier, progress) = start(&mut simulation, &folder, flags, group)?;
    simulation.refuse_endless()?;
    // A second signal does not wait. Without the handler the first one does not either, which is no reason to stop.
    let _ = ctrlc::set_handler(|| {
        if IS_INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED.into());
        }
    });
    let (mut recorder, notice) = Recorder::open(&folder, &mut simulation, earlier, progress)?;
    if !flags.quiet {
        introduce(&simulation);
    }
    let outflow = simulation.check_outflow()?;
    simulation.setup.discretization.warnings().iter().chain(&outflow).for_each(|warning| complain("warning", warning));
    notice.iter().for_each(note);
    recorder.progress.seconds.setup += started.elapsed().as_secs_f64();
    let backend_bytes = group.gather(simulation.backend.bytes()).iter().sum();

    let mut run = Run { case: &case, group, simulation, recorder, stopwatch: Stopwatch { lap: Instant::now() } };
    let advanced = run.advance(earlier != Earlier::Continue, flags.quiet);
    // After a failed write the last checkpoint stays: a newer one would resume past what is missing.
    let closed = match &advanced {
        Err(error) if error.kind() == ErrorKind::System => run.recorder.settle(true).and(Err(error.clone())),
        _ => run.close(),
    };
    let diagnostics = run.simulation.diagnostics().ok();
    if outflow.is_none() && closed.is_ok() {
        run.simulation.check_outflow()?.iter().for_each(|warning| complain("warning", warning));
    }
    let failure = advanced.as_ref().err().or(closed.as_ref().err());
    let outcome = Outcome {
        status: if failure.is_some() {
            "failed"
        } else if matches!(advanced, Ok(true)) {
            "finished"
        } else {
            "interrupted"
        },
        message: failure.map(Error::to_string),
        seconds: run.recorder.progress.seconds,
        backend_bytes,
        initial: run.recorder.progress.initial.clone(),
        last: diagnostics,
        errors: closed.as_ref().ok().and_then(Option::as_ref),
    };
    let summary = summary(&run.simulation, &outcome);
    let written = group.agree(run.recorder.write_summary(&summary));
    if written.is_ok() {
        print_summary(&summary, diagnostics, &folder);
    }
    let is_finished = advanced?;
    closed.and(written)?;
    if !is_finished {
        note("to go on, give the same command with --resume");
    }
    Ok(if is_finished { 0 } else { INTERRUPTED })
}
