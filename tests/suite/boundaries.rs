//! Open boundaries, forces and probes.

use subflux::{Device, Simulation};

use crate::common::*;

const STREAM: &str = r#"
    define = { bump = 0, pulse = "1 + bump*exp(-20*(x^2 + y^2))" }
    mesh = { lower = -1, upper = 1, elements = [6, 6], mapping = ["x + 0.1*sin(2*y)", "y + 0.1*sin(2*x)"] }
    scheme.precision = "f64"
    limiter.use = []
    initial = { rho = "pulse", u = 0.4, v = 0.25, p = "pulse^gamma/gamma" }
    time.end = 250
"#;
const OPEN_KINDS: [&str; 2] = [
    "boundary={ on = '*', kind = 'farfield' }",
    "boundary=[{ on = ['x_min', 'y_min'], kind = 'state' }, { on = '*', kind = 'pressure' }]",
];

#[test]
fn a_uniform_flow_stays_for_fifty_crossings() {
    for (boundary, nodes) in OPEN_KINDS.into_iter().flat_map(|boundary| NODE_KINDS.map(|nodes| (boundary, nodes))) {
        let mut simulation = cpu(STREAM, &[boundary, nodes]);
        let start = simulation.state().unwrap();
        simulation.advance_to(250.0).unwrap();
        assert!(state_distance(4, &start, &simulation.state().unwrap()) < 1e-12, "{boundary} {nodes}");
    }
}

#[test]
fn a_pulse_leaves() {
    // A pressure outlet sends sound back, which then leaves through the inlet.
    for boundary in OPEN_KINDS {
        let (calm, mut simulation) =
            (cpu(STREAM, &[boundary]).state().unwrap(), cpu(STREAM, &[boundary, "define.bump=0.1"]));
        let start = simulation.state().unwrap();
        simulation.advance_to(20.0).unwrap();
        assert!(distance(&calm, &simulation.state().unwrap()) < 1e-4 * distance(&calm, &start), "{boundary}");
        // The cross flow is a seventh of the energy, so on its own scale it takes longer to fall as far.
        simulation.advance_to(25.0).unwrap();
        let left = state_distance(4, &calm, &simulation.state().unwrap());
        assert!(left < 1e-4 * state_distance(4, &calm, &start), "{boundary}");
    }
}

#[test]
fn forces_and_probes_are_exact_for_a_linear_pressure() {
    let folder = tempfile::tempdir().unwrap();
    for (backend, nodes) in [("cpu", NODE_KINDS[0]), ("gpu", NODE_KINDS[1])] {
        let precision = Precision::of_backend(backend);
        let settings = [
            nodes,
            precision.setting(),
            "scheme.degree=4",
            "initial={ rho = 1, p = '100 + 2*x - 3*y' }",
            "time.max_steps=0",
            "output.formats=[]",
            "output.forces=[wall, far]",
        ];
        subflux(
            0,
            folder.path(),
            &with_settings(&["run", "cylinder", "--backend", backend, "--output", ".", "--overwrite"], &settings),
        );
        // Archimedes: minus the gradient times the body's area.
        let force = ["force_x_wall", "force_y_wall"].map(|name| column(&folder.path().join("history.csv"), name)[0]);
        assert!(
            distance(&[-2.0, 3.0].map(|slope| slope * std::f64::consts::PI / 4.0), &force) < precision.pick(1e-6, 2e-5),
            "{force:?}"
        );
        assert!(distance(&[99.0, 98.5], &column(&folder.path().join("probes.csv"), "p")) < precision.pick(1e-12, 1e-6));
    }
}

#[test]
fn the_entropy_error_around_a_cylinder_falls_at_high_order() {
    let error = |refine: &str| {
        let mut simulation = cpu("cylinder", &[F64, "scheme.nodes=gauss", refine]);
        simulation.advance_to(3.0).unwrap();
        let (state, weights) = (simulation.state().unwrap(), simulation.weights());
        let squares = state
            .chunks(4)
            .zip(weights)
            .map(|(node, weight)| weight * (GAMMA * pressure(node) / node[0].powf(GAMMA) - 1.0).powi(2));
        squares.sum::<f64>().sqrt()
    };
    let order = (error("mesh.refine=0") / error("mesh.refine=1")).log2();
    assert!(order > 3.0, "{order}");
}

#[test]
fn a_subsonic_outflow_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let warns = |speed: &str| {
        let [_, errors] = subflux(
            0,
            folder.path(),
            &with_settings(&["run", "double-rarefaction"], &[speed, "time.max_steps=1", "output.formats=[]"]),
        );
        errors.contains("`outflow` is for supersonic exits")
    };
    assert!(warns("initial.u=0.1*x") && !warns("initial.u=x"));
}

const TUBE: &str = r#"
    mesh = { lower = 0, upper = 1, elements = 24 }
    initial = { rho = 1.4, u = "mach", p = 1 }
    boundary = [{ on = "x_min", kind = "state" }, { on = "x_max", kind = "pressure" }]
    define.mach = 0
    time.end = 40
"#;

/// Both backends, in f32.
fn tubes(settings: &[&str]) -> [Simulation; 2] {
    [Device::Cpu, Device::Gpu].map(|device| on(device, TUBE, settings))
}

/// The density, the velocity and the pressure near x = 0.93, at some time.
fn near_the_end(simulation: &mut Simulation, time: f64) -> [f64; 3] {
    simulation.advance_to(time).unwrap();
    let node = &simulation.state().unwrap()[3 * 89..3 * 90];
    [node[0], node[1] / node[0], pressure(node)]
}

#[test]
fn a_pressure_boundary_sends_in_the_exact_wave() {
    let fan = |ratio: f64| [1.4 * ratio.powf(1.0 / GAMMA), 0.3 + 5.0 * (1.0 - ratio.powf(1.0 / 7.0)), ratio];
    // In a choked fan u - c = (x - 1) / t and u + 5 c = 5.3.
    let sound: f64 = (5.3 - (22.0 / 24.0 + 0.2764 / 24.0 - 1.0) / 0.8) / 6.0;
    let known = [
        // Behind a shock of pressure ratio 4 that runs against Mach 1.5; one of ratio 2 is swept out.
        ("define.mach=1.5", "boundary.1.p=4", [3.5, 1.5 - 3.0 / (1.4 * (25.0f64 / 7.0).sqrt()), 4.0]),
        ("define.mach=1.5", "boundary.1.p=2", [1.4, 1.5, 1.0]),
        ("define.mach=1.5", "boundary.1.p=0.1", [1.4, 1.5, 1.0]),
        ("define.mach=0.3", "boundary.1.p=0.7", fan(0.7)),
        ("define.mach=0.3", "boundary.1.p=1e-3", fan(sound.powi(7))),
    ];
    for (mach, back, exact) in known {
        for mut simulation in tubes(&[mach, back]) {
            let found = near_the_end(&mut simulation, 0.8);
            assert!(
                (0..3).all(|k| (found[k] / exact[k] - 1.0).abs() < 0.025),
                "{mach} {back}: {found:?} for {exact:?}"
            );
        }
    }
}

#[test]
fn every_open_kind_takes_flow_in_and_out_at_any_speed() {
    for kind in ["state", "farfield", "pressure", "outflow"] {
        // `outflow` is only for supersonic exits, and warns of the others.
        for mach in [-2.0, -0.4, 0.4, 2.0].into_iter().filter(|&mach| kind != "outflow" || mach > 1.0) {
            let settings = [
                &format!("define.mach={mach}"),
                &format!("boundary.1.kind={kind}"),
                "initial.rho=1.4 + 0.3*sin(2*pi*(x - mach*t))",
                "boundary.0.kind=farfield",
            ];
            // After two crossings all of the gas has come in from outside.
            let mut simulation = cpu(TUBE, &settings);
            let start = simulation.state().unwrap();
            simulation.advance_to(2.0 / f64::abs(mach)).unwrap();
            let gap = state_distance(3, &start, &simulation.state().unwrap());
            assert!(gap < 1e-4, "{kind} at Mach {mach}: {gap}");
        }
    }
}

#[test]
fn a_wall_stops_a_flow_by_the_exact_shock_or_fan() {
    for mach in [-1.5, -0.4, 0.4, 3.0f64] {
        let shock = 0.6 * mach + (1.0 + 0.36 * mach * mach).sqrt();
        let exact = if mach > 0.0 { 1.0 + GAMMA * mach * shock } else { (1.0 + 0.2 * mach).powi(7) };
        let [_, u, p] = near_the_end(&mut cpu(TUBE, &[&format!("define.mach={mach}"), "boundary.1.kind=wall"]), 0.6);
        assert!(u.abs() < 0.02 && (p / exact - 1.0).abs() < 0.03, "Mach {mach}: u = {u}, p = {p} for {exact}");
    }
}

#[test]
fn a_supersonic_inflow_holds_against_gas_that_leaves_faster_than_sound() {
    for mut simulation in tubes(&["define.mach=1.2", "boundary.1={ on = 'x_max', kind = 'farfield', u = -9 }"]) {
        let [rho, u, p] = near_the_end(&mut simulation, 0.3);
        assert!(largest(&[rho / 1.4 - 1.0, u / 9.0 + 1.0, p - 1.0]) < 1e-3, "{rho} {u} {p}");
    }
}

/// Shocks only raise the entropy, so no gas is denser than that outside would be at its pressure.
#[test]
fn an_open_pipe_rings_down() {
    let pipe = [
        "initial={ rho = '1.4*2^(1/gamma)', p = 2 }",
        "boundary=[{ on = 'x_min', kind = 'wall' }, { on = 'x_max', kind = 'pressure', rho = 1.4, p = 1 }]",
    ];
    for mut simulation in tubes(&pipe) {
        simulation.advance_to(20.0).unwrap();
        for node in simulation.state().unwrap().chunks(3) {
            assert!((0.7..1.02 * 1.4 * pressure(node).powf(1.0 / GAMMA)).contains(&node[0]) && pressure(node) < 2.0);
        }
    }
}

#[test]
fn gas_that_flows_back_has_the_tangential_velocity_from_outside() {
    let settings = [
        "mesh={ lower = 0, upper = 1, elements = [8, 2], periodic = ['y'] }",
        "define.mach=-0.5",
        "initial.v=0.3",
        "boundary=[{ on = 'x_min', kind = 'pressure' }, { on = 'x_max', kind = 'pressure', v = -0.1 }]",
    ];
    for mut simulation in tubes(&settings) {
        simulation.advance_to(4.0).unwrap();
        assert!(simulation.state().unwrap().chunks(4).all(|node| (node[2] / node[0] + 0.1).abs() < 1e-3));
    }
}
