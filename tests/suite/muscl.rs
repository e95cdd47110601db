//! The limiter `muscl`: what is proved of it for any alpha, and how it does on shocks that are known to be hard.

use subflux::{Device, Simulation};

use crate::common::*;

const MUSCL: &str = "limiter.use=[muscl]";
const RANDOM: &str = "limiter.fixed=random";

#[test]
fn a_free_stream_and_the_totals_stay_for_any_alpha() {
    for (nodes, limiters) in
        NODE_KINDS.map(|nodes| [(nodes, MUSCL), (nodes, "limiter.use=[muscl, positivity]")]).concat()
    {
        let rate = cpu(&warped(3), &[nodes, limiters, RANDOM, "define.size=0", "scheme.degree=4"]).rate().unwrap();
        assert!(largest(&rate) < 2e-12, "{nodes} {limiters}: {}", largest(&rate));
        let mut blast = cpu(&warped(3), &[nodes, limiters, RANDOM, "define.jump=2", "time.cfl=0.3"]);
        assert!(drift(&mut blast, 20) < 1e-14, "{nodes} {limiters}");
    }
}

/// With a conservative surface flux only the second-order flux can change the entropy.
#[test]
fn the_entropy_does_not_grow_for_any_alpha() {
    let schemes = [(NODE_KINDS[0], RANDOM), (NODE_KINDS[1], "limiter.fixed=1")];
    let flows = ["define.jump=0", "define.jump=3", "equations.geopotential=0.3*sin(pi*x)"];
    for ((nodes, alpha), flow) in schemes.into_iter().flat_map(|scheme| flows.map(|flow| (scheme, flow))) {
        for (dimensions, degree) in [(1, "scheme.degree=7"), (2, "scheme.degree=2"), (3, "scheme.degree=3")] {
            let settings = [nodes, MUSCL, alpha, flow, degree, "scheme.surface_flux=chandrashekar", "time.cfl=0.1"];
            let mut simulation = cpu(&warped(dimensions), &settings);
            for _ in 0..4 {
                let rate = simulation.diagnostics().unwrap()["entropy_rate"];
                assert!(rate < -1e-12, "{settings:?}: {rate}");
                simulation.advance_steps(2).unwrap();
            }
        }
    }
}

/// The finite volumes alone carry a linear density. Both faces of the third node lie between nodes with slopes, and
/// upwind of the middle between those, so the entropy fix leaves their fluxes as they are.
#[test]
fn the_finite_volumes_are_exact_on_a_linear_profile() {
    const RAMP: &str = r#"
        mesh = { lower = [0], upper = [1], elements = [3] }
        scheme.degree = 6
        limiter = { use = ["muscl"], fixed = 1 }
        initial = { rho = "2 - x", u = 0.7, p = 1 }
        boundary = { on = "*", kind = "state" }
        time.end = 1
    "#;
    for device in [Device::Cpu, Device::Gpu] {
        let precision = Precision::of(device);
        let rate = on(device, RAMP, &[precision.setting()]).rate().unwrap();
        let of_third_nodes: Vec<f64> = rate.iter().skip(2 * 3).step_by(7 * 3).copied().collect();
        assert!(distance(&[0.7; 3], &of_third_nodes) < precision.pick(1e-12, 1e-4), "{device:?}: {of_third_nodes:?}");
    }
}

/// A shock tube on [0, 1] with the default settings, at its `end`.
fn tube(left: [f64; 3], right: [f64; 3], end: f64) -> Simulation {
    let either = |k: usize| format!("'if(x < 0.5 - 1e-9, {}, {})'", left[k], right[k]);
    let initial = format!("initial={{ rho = {}, u = {}, p = {} }}", either(0), either(1), either(2));
    let mut simulation = cpu("sod", &[&initial, "boundary={ on = '*', kind = 'state' }", &format!("time.end={end}")]);
    simulation.advance_to(end).unwrap();
    simulation
}

#[test]
fn a_strong_contact_hardly_overshoots() {
    for (left, right, u) in [(100.0, 1.0, 1.0), (1.0, 100.0, 1.0), (100.0, 1.0, 0.2)] {
        let found = tube([left, u, 1.0], [right, u, 1.0], 0.3).diagnostics().unwrap();
        assert!(found["max_density"] < 103.0 && found["min_density"] > 0.5, "{left} to {right} at {u}: {found:?}");
    }
}

/// Quirk's (1994) Mach 3 shock, which takes 170 steps to cross an element. With `hll` its wake is 4% high.
#[test]
fn a_slow_shock_leaves_a_calm_wake() {
    let behind = 3.857143;
    let state = tube([behind, -0.810631, 10.33333], [1.0, -3.44, 1.0], 1.0).state().unwrap();
    let wake: Vec<f64> = state.iter().step_by(3).take(230).map(|rho| rho / behind - 1.0).collect();
    assert!(largest(&wake) < 0.025, "{}", largest(&wake));
}

#[test]
fn sods_tube_has_two_thirds_of_the_indicators_error() {
    let error = |limiters: &str| study("sod", 1, &[limiters])[0]["errors"]["l1"]["rho"].as_f64().unwrap();
    let ratio = error("limiter.use=[muscl, positivity]") / error("limiter.use=[indicator, positivity]");
    assert!(ratio < 0.67, "{ratio}");
}

/// Quirk's (1994) Mach 6 shock in a duct with a zigzag in one grid line, and with noise in the density too.
#[test]
fn a_plane_shock_stays_plane() {
    const DUCT: &str = r#"
        [define]
        speed = "6*sqrt(1.4)"
        ratio = "2.4*36/(0.4*36 + 2)"
        behind = "x < 5.01"
        [mesh]
        lower = [0, 0]
        upper = [400, 16]
        elements = [100, 4]
        mapping = ["x", "y + if(abs(y - 8) < 0.01, 0.004*cos(pi*x/4), 0)"]
        [time]
        end = 50
        [initial]
        rho = "if(behind, ratio, 1)*(1 + 0.001*sin(12345*x + 7777*y*y))"
        u = "if(behind, speed*(1 - 1/ratio), 0)"
        p = "if(behind, (2.8*36 - 0.4)/2.4, 1)"
        [[boundary]]
        on = ["x_min", "x_max"]
        kind = "state"
        [[boundary]]
        on = "*"
        kind = "wall"
    "#;
    let mut simulation = cpu(DUCT, &[]);
    simulation.advance_to(50.0).unwrap();
    let across: Vec<f64> = simulation.state().unwrap().chunks(4).map(|node| node[2] / node[0]).collect();
    assert!(largest(&across) < 0.02, "{}", largest(&across));
}

/// A carbuncle pushes the shock out along the axis, and takes much of the pressure from the stagnation point.
#[test]
fn a_cylinder_at_mach_20_has_no_carbuncle() {
    const RAYLEIGHS_PITOT_PRESSURE: f64 = 515.48;
    let mut simulation = cpu("cylinder-mach20", &["mesh.elements=[10, 24]"]);
    simulation.advance_to(1.0).unwrap();
    let state = simulation.state().unwrap();
    let on_axis = simulation.positions().into_iter().zip(state.chunks(4)).filter(|(at, _)| at[1].abs() < 1e-6);
    for (at, node) in on_axis {
        // Billig's (1967) fit has the shock at x = -1.39.
        assert!(at[0] > -1.5 || pressure(node) < 2.0, "{at:?}");
        assert!(at[0] < -1.001 || (pressure(node) / RAYLEIGHS_PITOT_PRESSURE - 1.0).abs() < 0.02, "{node:?}");
    }
}

/// The density is 1 + 0.02 P_3 in the middle one of three elements, and the flow closes in on it.
#[test]
fn alpha_rises_with_the_highest_mode_and_with_the_compression() {
    const ROW: &str = r#"
        mesh = { lower = [-3], upper = [3], elements = [3], periodic = ["x"] }
        scheme.nodes = "gauss"
        limiter.use = ["muscl"]
        initial = { rho = "1 + (abs(x) < 1)*size*(5*x^3 - 3*x)/2", u = "-closing*x", p = "(1 + (abs(x) < 1)*size*(5*x^3 - 3*x)/2)/1.4" }
        time.end = 1
    "#;
    const LAST_NODE: f64 = 0.8611363115940526;
    let energy: f64 = 0.02 * 0.02 / 7.0;
    let threshold = 0.5 * 10f64.powf(-1.8 * 4f64.powf(0.25));
    let faint = 0.2 * ((energy / (1.0 + energy) / threshold).sqrt() - 0.09) / 0.36;
    // The size of the mode, the rate of compression at a speed of sound of 1, and alpha.
    let known = [
        (0.005, 0.3, 0.0),
        (0.02, 0.0, faint),
        (0.2, -0.3, 0.2),
        (0.2, 0.3, 0.2 * (1.0 + 0.6 * LAST_NODE)),
        (0.2, 2.0, 0.5),
    ];
    for (device, (size, closing, alpha)) in known.map(|row| [(Device::Cpu, row), (Device::Gpu, row)]).concat() {
        let precision = Precision::of(device);
        let flow = format!("define={{ size = {size}, closing = {closing} }}");
        let found = on(device, ROW, &[&flow, precision.setting()]).diagnostics().unwrap()["max_alpha"];
        assert!((found - alpha).abs() < precision.pick(1e-12, 1e-5), "{device:?} {flow}: {found}, not {alpha}");
    }
}

#[test]
fn it_is_the_default_of_a_gas_wherever_positivity_can_be_kept() {
    let limiters = |settings: &[&str]| {
        load("sod", settings).to_toml().lines().find(|line| line.starts_with("use")).unwrap().to_owned()
    };
    assert_eq!(limiters(&[]), r#"use = ["muscl", "positivity"]"#);
    assert_eq!(limiters(&["time.method=ck54"]), r#"use = ["indicator"]"#);
}
