//! Shock tubes: Sod's against its exact solution, and a seeded sweep of violent ones with the default settings.

use fastrand::Rng;
use subflux::{Device, Options, Simulation};

use crate::common::*;

#[test]
fn sods_tube_converges_to_the_exact_solution() {
    for settings in [["limiter.use=[indicator]", "time.cfl=0.5"], ["scheme.nodes=gauss", F64]] {
        let levels = study("sod", 4, &[&settings[..], &["mesh.elements=50"]].concat());
        let errors: Vec<f64> = levels.iter().map(|level| level["errors"]["l1"]["rho"].as_f64().unwrap()).collect();
        assert!(errors[3] < 1e-3 && errors[0] / errors[3] > 8f64.powf(0.75), "{settings:?}: {errors:?}");
    }
}

/// Density ratios up to 1e6, pressure ratios up to 1e9 and Mach numbers up to 100, between walls.
fn random_problem(seed: u64, precision: &str) -> (String, Vec<String>) {
    let mut random = Rng::with_seed(seed);
    let dimensions = [1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1, 1, 2, 1, 1, 1, 2, 1, 3][seed as usize % 23];
    let [left, right] = [(); 2].map(|()| {
        let (rho, p) = (10f64.powf(6.0 * random.f64() - 3.0), 10f64.powf(9.0 * random.f64() - 4.0));
        let mach = 10f64.powf(3.0 * random.f64() - 1.0) * if random.bool() { 1.0 } else { -1.0 };
        [rho, mach * (GAMMA * p / rho).sqrt(), p]
    });
    let fastest = [left, right].map(|[rho, u, p]| u.abs() + (GAMMA * p / rho).sqrt()).into_iter().fold(0.0, f64::max);
    let (jump, either) =
        (0.4 * random.f64() - 0.2, |k: usize| format!("'if(side < 0, {:e}, {:e})'", left[k], right[k]));
    let settings = vec![
        format!("define.side=x + 0.3*y - 0.2*z - {jump}"),
        format!("initial={{ rho = {}, u = {}, p = {} }}", either(0), either(1), either(2)),
        format!("time.end={:e}", 0.8 / fastest),
        format!("scheme.degree={}", random.usize(1..=7)),
        format!("scheme.precision={precision}"),
        NODE_KINDS[random.usize(..2)].into(),
        "mesh.periodic=[]".into(),
        "boundary={ on = '*', kind = 'wall' }".into(),
    ];
    (warped(dimensions), settings)
}

/// Every tenth problem goes to the GPU, if that has the precision.
fn sweep(seeds: std::ops::Range<u64>, precision: &str) {
    let (mut failures, mut steps, mut attempts) = (Vec::new(), 0, 0);
    for seed in seeds.clone() {
        let (case, settings) = random_problem(seed, precision);
        let case = load(&case, &settings.iter().map(String::as_str).collect::<Vec<_>>());
        let is_for_gpu = seed % 10 == 9 && (precision == "f32" || runs_f64(Device::Gpu));
        let mut simulation =
            Simulation::new(&case, &Options::on(if is_for_gpu { Device::Gpu } else { Device::Cpu })).unwrap();
        let before = simulation.diagnostics().unwrap();
        match simulation.advance_to(f64::MAX).and_then(|()| simulation.diagnostics()) {
            Ok(after) => assert!(
                ["mass", "energy"].iter().all(|&name| (after[name] / before[name] - 1.0).abs() < 1e-4),
                "seed {seed}"
            ),
            Err(error) => failures.push(format!("seed {seed}, {settings:?}: {error}")),
        }
        (steps, attempts) = (steps + simulation.steps(), attempts + simulation.rhs_evaluations() / 4);
    }
    println!(
        "{precision}, seeds {seeds:?}: {} failures, {:.4} retries a step",
        failures.len(),
        (attempts - steps) as f64 / steps as f64
    );
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn random_riemann_problems_finish() {
    sweep(0..25, "f32");
    sweep(25..50, "f64");
}

#[test]
#[ignore = "takes minutes"]
fn a_thousand_random_riemann_problems_finish_in_each_precision() {
    sweep(0..1000, "f32");
    sweep(0..1000, "f64");
}

/// The jet's internal energy is five ulps of its total energy.
#[test]
fn rounding_does_not_end_a_mach_2000_flow_in_f32() {
    let stream =
        ["initial={ rho = '5 + sin(pi*x)', u = 800, p = 0.4127 }", "limiter.use=[positivity]", "scheme.precision=f32"];
    for device in [Device::Cpu, Device::Gpu] {
        assert!(drift(&mut on(device, &warped(1), &stream), 500) < 1e-4, "{device:?}");
    }
}

/// At the paper's spacing, where the jet is long enough for rounding to take a low-order state's pressure.
#[test]
fn rounding_does_not_end_the_jet_in_f32() {
    let settings = [
        "mesh={ lower = [-0.5, -0.06], upper = [-0.42, 0.06], elements = [12, 18], periodic = ['y'] }",
        "time.end=1e-4",
    ];
    for device in [Device::Cpu, Device::Gpu] {
        on(device, "jet", &settings).advance_to(f64::MAX).unwrap();
    }
}

#[test]
fn a_pressure_that_f32_cannot_hold_names_the_remedy() {
    let settings = ["initial.u=1e5", "scheme.precision=f32"];
    let error = Simulation::new(&load(&warped(1), &settings), &Options::on(Device::Cpu)).err().unwrap();
    assert!(error.to_string().contains("--precision f64"), "{error}");
    after(3, cpu(&warped(1), &settings[..1]));
}
