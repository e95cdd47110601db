//! Open boundaries, forces and probes.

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
