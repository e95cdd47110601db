//! `subflux selftest`.

use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::json;

use super::terminal::{self, note, say};
use crate::backend::gpu::{self, Adapter};
use crate::case::{Choice, Precision};
use crate::error::Result;
use crate::group::Group;
use crate::selftest::{self, Speed, TRIALS, Trial};
use crate::simulation::Device;

#[derive(Serialize)]
struct Check {
    name: &'static str,
    precision: &'static str,
    passed: bool,
    /// The largest difference, as a share of its variable's size.
    difference: Option<f64>,
    kernels: Vec<String>,
    /// What differs or does not compile.
    problem: Option<String>,
}

fn check(trial: &Trial, precision: Precision, adapter: Option<&str>) -> Check {
    let blank = Check {
        name: trial.name,
        precision: precision.name(),
        passed: false,
        difference: None,
        kernels: Vec::new(),
        problem: None,
    };
    let comparison = match selftest::compare(trial, precision, adapter) {
        Ok(comparison) => comparison,
        Err(error) => return Check { problem: Some(error.to_string()), ..blank },
    };
    let differing = comparison.gaps.iter().filter(|gap| gap.size > selftest::tolerance(precision));
    let problems: Vec<String> = differing
        .map(|gap| format!("{} (from {}) off by {:.1e}", gap.quantity, gap.kernels.join(", "), gap.size))
        .collect();
    Check {
        passed: problems.is_empty(),
        difference: Some(comparison.gaps.iter().map(|gap| gap.size).fold(0.0, f64::max)),
        problem: (!problems.is_empty()).then(|| problems.join("; ")),
        kernels: comparison.kernels,
        ..blank
    }
}

fn show_check(check: &Check) -> String {
    let within = format!("within {:.1e}", check.difference.unwrap_or_default());
    let verdict = if check.passed { "ok    " } else { "FAILED" };
    format!("{verdict} {} {}: {}", check.precision, check.name, check.problem.as_ref().unwrap_or(&within))
}

fn show_speed(speed: &Result<Speed>) -> String {
    match speed {
        Ok(speed) => format!("{:.2} ns per node and stage, on {} nodes", speed.nanoseconds, speed.nodes),
        Err(error) => format!("not timed: {error}"),
    }
}

fn print_report(adapter: &Adapter, checks: &[Check], gpu: &Result<Speed>, cpu: &Result<Speed>) {
    let kernels: BTreeSet<&String> = checks.iter().flat_map(|check| &check.kernels).collect();
    let passed = checks.iter().filter(|check| check.passed).count();
    let precisions = if adapter.has_f64() { "f32 and f64" } else { "f32; the adapter has no f64" };
    let mut rows = vec![
        ("subflux", format!("{} on {} {}", env!("CARGO_PKG_VERSION"), std::env::consts::OS, std::env::consts::ARCH)),
        ("adapter", adapter.name()),
        ("driver", adapter.driver()),
        ("results", format!("{passed} of {} passed, with {} kernels, in {precisions}", checks.len(), kernels.len())),
    ];
    rows.extend(checks.iter().filter(|check| !check.passed).map(|check| ("", show_check(check))));
    rows.push(("gpu", show_speed(gpu)));
    rows.push(("cpu", format!("{}, with {} thread(s)", show_speed(cpu), rayon::current_num_threads())));
    say("\nFor a bug report:");
    terminal::table(&rows.into_iter().map(|(name, text)| vec![format!("  {name}"), text]).collect::<Vec<_>>());
}

/// Whether all checks passed.
pub fn selftest(wanted: Option<&str>, as_json: bool) -> Result<bool> {
    let adapter = gpu::choose(wanted, Precision::F32, Group::alone().local_rank())?;
    // The full name keeps the f64 cases on this adapter.
    let name = adapter.name();
    note(format_args!("comparing {name} with the CPU; most of the time goes into compiling kernels"));
    let singles = TRIALS.iter().map(|trial| (trial, Precision::F32));
    let doubles = TRIALS.iter().filter(|trial| trial.is_doubled && adapter.has_f64());
    let mut checks = Vec::new();
    for (trial, precision) in singles.chain(doubles.map(|trial| (trial, Precision::F64))) {
        let check = check(trial, precision, Some(&name));
        if as_json {
            note(show_check(&check));
        } else {
            say(show_check(&check));
        }
        checks.push(check);
    }
    let gpu = selftest::speed(Device::Gpu, Some(&name));
    let cpu = selftest::speed(Device::Cpu, None);
    let passed = checks.iter().all(|check| check.passed) && gpu.is_ok();
    if as_json {
        let nanoseconds = |speed: &Result<Speed>| speed.as_ref().ok().map(|speed| speed.nanoseconds);
        say(format_args!(
            "{:#}",
            json!({
                "version": env!("CARGO_PKG_VERSION"),
                "adapter": name,
                "driver": adapter.driver(),
                "f64": adapter.has_f64(),
                "passed": passed,
                "checks": checks,
                "ns_per_node_rhs": nanoseconds(&gpu),
                "cpu_ns_per_node_rhs": nanoseconds(&cpu),
            })
        ));
    } else {
        print_report(&adapter, &checks, &gpu, &cpu);
    }
    Ok(passed)
}
