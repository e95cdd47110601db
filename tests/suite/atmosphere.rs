//! Gravity, rotation, relaxation and the vertically implicit method.

use std::f64::consts::PI;

use crate::backends::assert_backends_agree;
use crate::common::*;

const AT_REST: &str = r#"
    equations.geopotential = "9.81*height"
    scheme = { precision = "f64", surface_flux = "matrix" }
    limiter.use = []
    time.end = 1e6
    initial = { rho = "1.2*exp(-9.81*height/8e4)", p = "1.2*8e4*exp(-9.81*height/8e4)" }
    boundary = { on = "*", kind = "wall" }
"#;
const WARPED_BOX: [&str; 2] = [
    "define.height=y",
    "mesh={ lower = 0, upper = 1e4, elements = [4, 5], mapping = ['x + 800*sin(y/2e3)*sin(pi*x/1e4)', 'y + 700*sin(x/1500)'] }",
];
const SHELL: [&str; 2] =
    ["define.height=sqrt(x^2 + y^2 + z^2) - 6e6", "mesh.shell={ radii = [6e6, 6.03e6], elements = [2, 3] }"];
pub const SMALL_GLOBE: [&str; 2] = [F64, "mesh.shell.elements=[2,3]"];
const SMALL_BUBBLE: [&str; 3] = [
    F64,
    "mesh.elements=[6,6]",
    "mesh.mapping=['x + 200*sin(pi*(x + 1000)/2000)*sin(pi*y/1000)', 'y - 200*sin(pi*(x + 1000)/1000)*sin(pi*y/2000)']",
];

#[test]
fn an_isothermal_atmosphere_stays_at_rest_whatever_the_blending() {
    let schemes: [&[&str]; 7] = [
        &[],
        &["limiter.use=[muscl]", "limiter.fixed=random"],
        &["limiter.use=[muscl, positivity, bar-states]", "limiter.fixed=1"],
        &["limiter.fixed=random"],
        &["limiter.use=[indicator, positivity, bar-states]", "limiter.fixed=random", "scheme.surface_flux=hllc"],
        &["scheme.volume_flux=central", "scheme.surface_flux=hll"],
        &["scheme.volume_flux=kennedy-gruber", "scheme.surface_flux=chandrashekar-es", "limiter.fixed=random"],
    ];
    for (mesh, nodes) in [WARPED_BOX, SHELL].into_iter().flat_map(|mesh| NODE_KINDS.map(|nodes| (mesh, nodes))) {
        for scheme in schemes {
            let mut simulation = cpu(AT_REST, &[&mesh[..], &[nodes], scheme].concat());
            simulation.advance_steps(20).unwrap();
            let speed = simulation.diagnostics().unwrap()["max_speed"];
            assert!(speed < 1e-9, "{} {nodes} {scheme:?}: {speed}", mesh[0]);
        }
    }
}

#[test]
fn mass_and_total_energy_are_conserved() {
    let variants: [(&str, &[&str], &[&str]); 6] = [
        ("bubble", &SMALL_BUBBLE, &["limiter.fixed=random"]),
        ("bubble", &SMALL_BUBBLE, &["limiter.fixed=random", "limiter.use=[muscl]"]),
        ("bubble", &SMALL_BUBBLE, &["limiter.fixed=random", "scheme.nodes=gauss"]),
        ("bubble", &SMALL_BUBBLE, &["scheme.overintegrate=true"]),
        ("gravity-sod", &[F64], &["limiter.use=[indicator, positivity, cell-entropy]"]),
        ("baroclinic-wave", &SMALL_GLOBE, &[]),
    ];
    for (case, size, more) in variants {
        let mut simulation = cpu(case, &[size, more].concat());
        let before = simulation.diagnostics().unwrap();
        simulation.advance_steps(50).unwrap();
        let after = simulation.diagnostics().unwrap();
        assert!(
            ["mass", "energy"].iter().all(|&name| (after[name] / before[name] - 1.0).abs() < 1e-13),
            "{case} {more:?}"
        );
    }
}

#[test]
fn relaxation_keeps_the_bubbles_entropy_and_the_matrix_flux_lowers_it() {
    let change = |settings: &[&str]| {
        let mut simulation = cpu(
            "bubble",
            &[&SMALL_BUBBLE[..], &["define.theta=300 + if(x^2 + (y - 400)^2 < 1e5, 20, 0)"], settings].concat(),
        );
        let before = simulation.diagnostics().unwrap()["entropy"];
        simulation.advance_steps(200).unwrap();
        (simulation.diagnostics().unwrap()["entropy"] - before) / before.abs()
    };
    for (nodes, method) in NODE_KINDS.into_iter().zip(["time.method=ck54", "time.method=ssprk43"]) {
        assert!(
            change(&[nodes, method, "scheme.surface_flux=chandrashekar", "time.relaxation=true"]).abs() < 5e-15,
            "{nodes}"
        );
        assert!(change(&[nodes, method, "scheme.surface_flux=chandrashekar"]).abs() > 1e-12);
        assert!(change(&[nodes, method, "time.relaxation=true"]) < -1e-10);
    }
}

#[test]
fn rotation_turns_the_wind_at_twice_its_rate() {
    let mut simulation = cpu(&warped(2), &["define.size=0", "equations.rotation=[0,0,0.5]", PURE]);
    simulation.advance_to(PI / 2.0).unwrap();
    assert!(distance(&[0.3, -0.5], &simulation.state().unwrap()[1..3]) < 1e-7);
}

#[test]
fn ark2_is_of_second_order() {
    for nodes in NODE_KINDS {
        let state = |steps: u64| {
            after(steps, cpu("gravity-mode", &[nodes, "time.method=ark2", &format!("time.dt=20/{steps}")]))
        };
        let (coarse, fine, finest) = (state(40), state(80), state(160));
        let order = (state_distance(4, &coarse, &fine) / state_distance(4, &fine, &finest)).log2();
        assert!((order - 2.0).abs() < 0.2, "{nodes}: {order}");
    }
}

#[test]
fn ark2_is_stable_far_past_the_vertical_limit() {
    for scheme in [NODE_KINDS[0], NODE_KINDS[1], "scheme.surface_flux=lax-friedrichs"] {
        let [explicit, implicit] = ["time.method=ck54", "time.method=ark2"].map(|method| {
            let mut simulation =
                cpu("baroclinic-wave", &[F64, "mesh.shell.elements=[3,4]", "define.kick=0", scheme, method]);
            simulation.advance_steps(if method.ends_with("ark2") { 200 } else { 1 }).unwrap();
            assert!(simulation.diagnostics().unwrap()["max_speed"] < 60.0, "{scheme} {method}");
            simulation.time() / simulation.steps() as f64
        });
        assert!(implicit > 30.0 * explicit, "{scheme}: {implicit} against {explicit}");
    }
}

#[test]
fn backends_agree_under_gravity() {
    let bubble = |more: &[&'static str]| [&SMALL_BUBBLE[..], &["scheme.degree=2"], more].concat();
    assert_backends_agree("bubble", &bubble(&["scheme.nodes=gauss", "limiter.fixed=random"]), 20, 1e-11);
    assert_backends_agree("bubble", &bubble(&["scheme.overintegrate=true"]), 20, 1e-11);
    assert_backends_agree("gravity-sod", &[F64, "time.relaxation=true"], 20, 1e-11);
    assert_backends_agree(
        "gravity-sod",
        &[F64, "limiter.use=[positivity, cell-entropy]", "scheme.volume_flux=central"],
        20,
        1e-11,
    );
    assert_backends_agree(
        "gravity-mode",
        &["time.method=ark2", "scheme.nodes=gauss", "scheme.surface_flux=hll", "time.dt=1"],
        20,
        1e-11,
    );
    assert_backends_agree("baroclinic-wave", &[SMALL_GLOBE[0], SMALL_GLOBE[1], "time.dt=300"], 20, 1e-11);
}

#[test]
fn gauss_nodes_on_a_coarse_shell_get_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let warns = |settings: &[&str]| {
        subflux(0, folder.path(), &with_settings(&["check", "baroclinic-wave", "--json"], settings))[1]
            .contains("hills")
    };
    let coarse = "mesh.shell.elements=[4, 5]";
    assert!(warns(&[coarse, NODE_KINDS[1]]) && !warns(&[coarse]) && !warns(&[NODE_KINDS[1]]));
}

/// The vertical wind of Baldauf and Brdar's (2013) linear solution for the case `gravity-wave`.
fn exact_vertical_wind(x: f64, z: f64, t: f64) -> f64 {
    let (g, temperature, length, width, m) = (9.81, 250.0, 3e5, 5e3, PI / 1e4);
    let (delta, c2) = (g / (287.6 * temperature), GAMMA * 287.6 * temperature);
    let term = |n: u32| {
        let k = 2.0 * PI * f64::from(n) / length;
        let amplitude = f64::from(1 + n.min(1)) * 1e-3 / temperature * PI.sqrt() * width / length
            * (-(k * width).powi(2) / 4.0).exp();
        let p = c2 * (k * k + m * m + delta * delta / 4.0);
        let w = (p * p - 4.0 * g * k * k * (c2 * delta - g)).sqrt();
        let (slow, fast) = (((p - w) / 2.0).max(0.0).sqrt(), ((p + w) / 2.0).sqrt());
        let l0 = (if n == 0 { t } else { (slow * t).sin() / slow } - (fast * t).sin() / fast) / w;
        let l2 = (fast * (fast * t).sin() - slow * (slow * t).sin()) / w;
        amplitude * (l2 + c2 * k * k * l0) * (k * (x - 1e5 - 20.0 * t)).cos()
    };
    g * (delta * z / 2.0).exp() * (m * z).sin() * (0..=100).map(term).sum::<f64>()
}

/// The root mean square error of the vertical wind, as (82) of Waruszewski et al. (2022).
fn gravity_wave_error(degree: usize, refine: usize) -> f64 {
    let mut simulation = cpu(
        "gravity-wave",
        &["mesh.elements=[30,3]", &format!("mesh.refine={refine}"), &format!("scheme.degree={degree}")],
    );
    simulation.advance_to(1800.0).unwrap();
    let (state, positions) = (simulation.state().unwrap(), simulation.positions());
    let squares =
        state.chunks(4).zip(positions).map(|(u, [x, z, _])| (u[2] / u[0] - exact_vertical_wind(x, z, 1800.0)).powi(2));
    (squares.zip(simulation.weights()).map(|(square, weight)| square * weight).sum::<f64>() / 3e9).sqrt()
}

/// From the authors' published data, for degrees 2 to 4 on 30 x 3, 60 x 6 and 120 x 12 elements.
const AUTHORS_ERRORS: [[f64; 3]; 3] =
    [[6.564e-5, 3.109e-5, 4.896e-6], [3.520e-5, 3.764e-6, 1.804e-7], [8.846e-6, 3.644e-7, 9.477e-9]];

#[test]
fn the_gravity_wave_has_the_authors_errors() {
    assert!((exact_vertical_wind(2e5, 2.5e3, 1800.0) + 1.25691003e-4).abs() < 1e-12);
    compare_gravity_waves(1);
}

#[test]
#[ignore = "takes a minute"]
fn the_gravity_wave_has_the_authors_errors_on_all_of_their_meshes() {
    compare_gravity_waves(3);
}

fn compare_gravity_waves(meshes: usize) {
    for (degree, refine) in (2..=4).flat_map(|degree| (0..meshes).map(move |refine| (degree, refine))) {
        let (ours, theirs) = (gravity_wave_error(degree, refine), AUTHORS_ERRORS[degree - 2][refine]);
        println!("degree {degree}, refined {refine} times: {ours:.3e} against {theirs:.3e}");
        assert!((ours / theirs - 1.0).abs() < 0.02);
    }
}

#[test]
fn a_cold_gas_falls_on_gauss_nodes() {
    let settings = [
        "mesh={ lower = 0, upper = 1, elements = [8, 8] }",
        "equations.geopotential=y",
        "initial={ rho = 1, p = 'if((x - 0.6)^2 + (y - 0.55)^2 < 0.06, 2e-4, 1)' }",
        "scheme={ nodes = 'gauss' }",
        "limiter.use=[indicator, positivity]",
    ];
    for device in [subflux::Device::Cpu, subflux::Device::Gpu] {
        let precision = Precision::of(device);
        let mut simulation = on(device, AT_REST, &[&settings[..], &[precision.setting()]].concat());
        let before = simulation.diagnostics().unwrap();
        simulation.advance_to(0.5).unwrap();
        let after = simulation.diagnostics().unwrap();
        assert!(
            largest(&["mass", "energy"].map(|name| after[name] / before[name] - 1.0)) < precision.pick(1e-14, 1e-6)
        );
    }
}

#[test]
fn over_integration_takes_the_forces_at_the_projected_state() {
    let settings =
        ["scheme.overintegrate=true", "scheme.degree=2", PURE, "define.size=0.4", "equations.rotation=[0,0,1]"];
    assert_backends_agree(&warped(2), &[&settings[..], &["source.rho_u=-rho*u"]].concat(), 10, 1e-11);
}
