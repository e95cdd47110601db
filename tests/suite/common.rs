use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;
use subflux::{Case, Device, Options, Simulation};

pub use crate::adapter::{Precision, runs_f64};
pub use crate::distances::{diagnostics_distance, distance, largest, row_distance, state_distance};

pub const GAMMA: f64 = 1.4;
pub const F32: &str = "scheme.precision=f32";
pub const F64: &str = "scheme.precision=f64";
pub const PURE: &str = "limiter.use=[]";
pub const NODE_KINDS: [&str; 2] = ["scheme.nodes=lobatto", "scheme.nodes=gauss"];
pub const CONSERVED: [&str; 5] = ["mass", "momentum_x", "momentum_y", "momentum_z", "energy"];

pub const WARP: [&str; 3] = [
    "x + 0.08*warp*sin(pi*x + 0.4)*cos(pi*y)*cos(pi*z + 0.2)",
    "y + 0.07*warp*sin(pi*x + 1)*sin(pi*y + 0.3)*cos(pi*z)",
    "z + 0.06*warp*cos(pi*x)*sin(pi*y + 2)*sin(pi*z + 0.7)",
];

/// A smooth flow without any symmetry on a warped periodic box, in f64. `define.jump` adds a blast to it.
pub fn warped(dimensions: usize) -> String {
    format!(
        r#"
        [define]
        warp = 1
        size = 0.2
        jump = 0
        wave = "size*sin(pi*x + 1)*cos(pi*y + pi*z + 0.3)"
        blast = "if((x - 0.1)^2 + (y + 0.05)^2 + z^2 < 0.3, 1 + jump, 1)"
        [mesh]
        lower = -1
        upper = 1
        elements = {:?}
        periodic = {:?}
        mapping = {:?}
        [scheme]
        precision = "f64"
        [time]
        end = 100
        [initial]
        rho = "(1 + wave)*blast^0.3"
        u = "0.5 - wave"
        v = "0.3 + 0.5*wave"
        w = "-0.2 + size*cos(pi*x)"
        p = "(1 + 1.5*wave)*blast"
        "#,
        [&[19][..], &[5, 4], &[3, 3, 2]][dimensions - 1],
        &["x", "y", "z"][..dimensions],
        &WARP[..dimensions],
    )
}

/// `case` is the text of a case, or the name of a built-in one.
pub fn load(case: &str, settings: &[&str]) -> Case {
    let loaded = if case.contains('=') { Case::from_toml(case, settings) } else { Case::load(case, settings) };
    loaded.unwrap_or_else(|error| panic!("{error}"))
}

pub fn on(device: Device, case: &str, settings: &[&str]) -> Simulation {
    Simulation::new(&load(case, settings), &Options::on(device)).unwrap_or_else(|error| panic!("{settings:?}: {error}"))
}

pub fn cpu(case: &str, settings: &[&str]) -> Simulation {
    on(Device::Cpu, case, settings)
}

pub fn after(steps: u64, mut simulation: Simulation) -> Vec<f64> {
    simulation.advance_steps(steps).unwrap();
    assert_eq!(simulation.steps(), steps);
    simulation.state().unwrap()
}

pub fn pressure(state: &[f64]) -> f64 {
    let (last, momentum) = state[1..].split_last().unwrap();
    (GAMMA - 1.0) * (last - 0.5 * momentum.iter().map(|m| m * m).sum::<f64>() / state[0])
}

pub fn entropy_variables(state: &[f64]) -> Vec<f64> {
    let (rho, p, momentum) = (state[0], pressure(state), &state[1..state.len() - 1]);
    let first = (GAMMA - p.ln() + GAMMA * rho.ln()) / (GAMMA - 1.0)
        - 0.5 * momentum.iter().map(|m| m * m).sum::<f64>() / (rho * p);
    [first].into_iter().chain(momentum.iter().map(|m| m / p)).chain([-rho / p]).collect()
}

/// The largest change of a conserved total in so many steps, each as a share of its own scale.
pub fn drift(simulation: &mut Simulation, steps: u64) -> f64 {
    let before = simulation.diagnostics().unwrap();
    simulation.advance_steps(steps).unwrap();
    let after = simulation.diagnostics().unwrap();
    let scale = |name: &str| {
        if name.starts_with("momentum") { (before["mass"] * before["energy"]).sqrt() } else { before[name] }
    };
    largest(&CONSERVED.map(|name| (after[name] - before[name]) / scale(name)))
}

pub fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_subflux"));
    command.current_dir(folder).args(arguments);
    command
}

/// Runs the program, checks its exit status, and returns what it printed: stdout, then stderr.
pub fn expect(status: i32, mut command: Command) -> [String; 2] {
    let Output { status: found, stdout, stderr } = command.output().unwrap();
    let texts = [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(found.code(), Some(status), "{command:?}\n{}", texts[1]);
    texts
}

pub fn subflux(status: i32, folder: &Path, arguments: &[&str]) -> [String; 2] {
    expect(status, command(folder, arguments))
}

/// The arguments of a command, with `--set` before each setting.
pub fn with_settings<'a>(arguments: &[&'a str], settings: &[&'a str]) -> Vec<&'a str> {
    arguments.iter().copied().chain(settings.iter().flat_map(|&setting| ["--set", setting])).collect()
}

pub fn summary(folder: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(folder.join("summary.json")).unwrap()).unwrap()
}

pub fn column(path: &Path, name: &str) -> Vec<f64> {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let index =
        reader.headers().unwrap().iter().position(|known| known == name).unwrap_or_else(|| panic!("no column {name}"));
    reader.records().map(|row| row.unwrap()[index].parse().unwrap()).collect()
}

/// The levels of `subflux convergence`, in f64 on the CPU.
pub fn study(case: &str, levels: usize, settings: &[&str]) -> Vec<Value> {
    let levels = levels.to_string();
    let arguments = [
        "convergence",
        case,
        "--levels",
        &levels,
        "--json",
        "--precision",
        "f64",
        "--backend",
        "cpu",
        "--threads",
        "1",
    ];
    let [json, _] = subflux(0, Path::new("."), &with_settings(&arguments, settings));
    serde_json::from_str::<Value>(&json).unwrap()["levels"].as_array().unwrap().clone()
}

pub fn last_order(levels: &[Value], norm: &str, variable: &str) -> f64 {
    levels[levels.len() - 1]["orders"][norm][variable].as_f64().unwrap()
}

pub fn data(name: &str) -> String {
    format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"))
}
