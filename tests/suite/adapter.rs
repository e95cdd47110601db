//! What this machine's adapters can run. A Mac's have no f64, so tests compare in f32 there and say so.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::Write;
use std::path::Path;
use std::sync::LazyLock;

use serde_json::Value;
use subflux::Device;

use crate::common::{F32, F64, subflux};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    Single,
    Double,
}

impl Precision {
    /// The finest that a device has.
    pub fn of(device: Device) -> Self {
        if runs_f64(device) { Self::Double } else { Self::Single }
    }

    /// The same, for a value of `--backend`.
    pub fn of_backend(backend: &str) -> Self {
        Self::of(if backend == "gpu" { Device::Gpu } else { Device::Cpu })
    }

    pub fn setting(self) -> &'static str {
        self.pick(F64, F32)
    }

    pub fn pick<T>(self, for_double: T, for_single: T) -> T {
        if self == Self::Double { for_double } else { for_single }
    }
}

/// If it does not, the calling test is named as having left that out.
pub fn runs_f64(device: Device) -> bool {
    device != Device::Gpu || can_run("f64", adapters().iter().any(|adapter| adapter["f64"] == true))
}

/// Whether the GPU runs workgroups of so many threads. If not, the calling test is named as having left that out.
pub fn runs_workgroups_of(threads: u64) -> bool {
    // The best comes first, and tests take f64 wherever they can get it.
    let chosen = adapters().iter().find(|adapter| adapter["f64"] == true).unwrap_or(&adapters()[0]);
    can_run(&format!("a workgroup of {threads} threads"), chosen["workgroup_threads"].as_u64().unwrap() >= threads)
}

/// Having none at all is a failure, and no reason to leave anything out.
fn adapters() -> &'static [Value] {
    static ADAPTERS: LazyLock<Vec<Value>> =
        LazyLock::new(|| serde_json::from_str(&subflux(0, Path::new("."), &["adapters", "--json"])[0]).unwrap());
    assert!(!ADAPTERS.is_empty(), "no GPU adapter was found");
    &ADAPTERS
}

fn can_run(what: &str, is_possible: bool) -> bool {
    // Each test has a thread of its own name.
    thread_local!(static NAMED: RefCell<HashSet<String>> = RefCell::default());
    let is_required = std::env::var_os("SUBFLUX_TEST_ALL").is_some_and(|value| value == "1");
    assert!(is_possible || !is_required, "SUBFLUX_TEST_ALL=1, but the GPU cannot run {what}");
    if !is_possible && NAMED.with_borrow_mut(|named| named.insert(what.into())) {
        let line = format!("left out: {what} on the GPU, in {}\n", std::thread::current().name().unwrap_or("a test"));
        // The harness hides what a passing test prints with `eprintln!`.
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
    is_possible
}
