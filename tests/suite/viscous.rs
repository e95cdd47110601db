//! Viscosity and heat conduction: what the scheme promises, exact solutions, and input that cannot work.

use std::f64::consts::PI;

use subflux::{Case, Device, Options, Simulation};

use crate::backends::assert_backends_agree;
use crate::common::*;

const STICKY: &str = "equations.viscosity=0.03*T^0.7";
const OVERINTEGRATED: &str = "scheme.overintegrate=true";
const CONSERVATIVE: &str = "scheme.surface_flux=chandrashekar";
const ADIABATIC: [&str; 2] =
    ["mesh.periodic=[]", "boundary=[{ on = 'x_min', kind = 'no-slip' }, { on = '*', kind = 'wall' }]"];

/// With u = 0 and an isothermal gas the inviscid flux of a shear flow has no divergence, and a source takes its heat away.
#[test]
fn a_shear_wave_decays_at_high_order_on_a_curved_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shear.toml");
    std::fs::write(&path, warped(2)).unwrap();
    let wave = [
        "equations.viscosity=0.05",
        "define.size=0.5*exp(-0.1*pi^2*t)",
        "initial={ rho = 1, u = 'size*sin(pi*(x + y))', v = '-size*sin(pi*(x + y))', p = 1 }",
        "source.rho_e=-0.2*(pi*size*cos(pi*(x + y)))^2",
        "exact.same_as_initial=true",
        "time.end=0.2",
        "mesh.elements=[4, 4]",
        PURE,
    ];
    for (nodes, order) in NODE_KINDS.into_iter().zip([3.5, 3.7]) {
        let levels = study(path.to_str().unwrap(), 3, &[&wave[..], &[nodes]].concat());
        assert!(last_order(&levels, "l2", "rho_u") > order, "{nodes}: {}", last_order(&levels, "l2", "rho_u"));
    }
}

#[test]
fn totals_are_conserved_and_a_free_stream_stays() {
    for (nodes, dimensions) in NODE_KINDS.into_iter().flat_map(|nodes| [1, 2, 3].map(|dimensions| (nodes, dimensions)))
    {
        // The blast is strong enough for `positivity` to limit the viscous fluxes.
        for more in [&["define.jump=1e4"][..], &[PURE], &[PURE, OVERINTEGRATED]] {
            let settings = [&[nodes, STICKY], more].concat();
            assert!(drift(&mut cpu(&warped(dimensions), &settings), 10) < 1e-14, "{settings:?} in {dimensions}D");
        }
        let rate = cpu(&warped(dimensions), &[nodes, STICKY, "define.size=0"]).rate().unwrap();
        assert!(largest(&rate) < 2e-12, "{nodes} in {dimensions}D");
    }
}

/// The rate is minus the integral of tau : grad v / theta + h . grad theta / theta^2, however rough the flow. At one
/// temperature only the first term is left, which is the diagnostic `dissipation` over theta.
#[test]
fn the_entropy_rate_is_that_of_the_formula() {
    const ROUGH: &str = "initial={ rho = '1 + 0.4*sin(7*x + 3*y)', u = '0.3*sin(9*x + y)', v = '0.3*cos(8*x*y + z)', \
        w = '0.2*x', p = '2*(1 + 0.4*sin(7*x + 3*y))' }";
    for (nodes, dimensions) in NODE_KINDS.into_iter().flat_map(|nodes| [1, 2, 3].map(|dimensions| (nodes, dimensions)))
    {
        for sides in [&[][..], &ADIABATIC] {
            let settings = [&[nodes, PURE, STICKY, CONSERVATIVE, ROUGH, "time.cfl=0.2"], sides].concat();
            let mut simulation = cpu(&warped(dimensions), &settings);
            let found = simulation.diagnostics().unwrap();
            assert!(distance(&[-found["dissipation"] / 2.0], &[found["entropy_rate"]]) < 1e-11, "{settings:?}");
            simulation.advance_steps(10).unwrap();
            let later = simulation.diagnostics().unwrap();
            assert!(later["entropy_rate"] < 0.0 && distance(&[found["energy"]], &[later["energy"]]) < 1e-14);
        }
    }
    // The second term, for theta = 1 / (2 + sin(pi x)) on [-1, 1]: pi^2 times the integral of cos^2 / (2 + sin)^2.
    let heated = [PURE, "equations.viscosity=0.01", "scheme.degree=8", "initial={ rho = '2 + sin(pi*x)', p = 1 }"];
    let exact = -0.01 * GAMMA / ((GAMMA - 1.0) * 0.72) * PI * PI * (4.0 / 3f64.sqrt() - 2.0);
    assert!(distance(&[exact], &[cpu(&warped(1), &heated).diagnostics().unwrap()["entropy_rate"]]) < 1e-9);
}

#[test]
fn couette_flow_has_its_exact_profile_forces_and_integrals() {
    let folder = tempfile::tempdir().unwrap();
    let steady = "initial={ rho = '1/(mass*warmth)', u = 'speed*y', p = '1/(gamma*mass)' }";
    for (backend, nodes) in [("cpu", NODE_KINDS[1]), ("cpu", OVERINTEGRATED), ("gpu", NODE_KINDS[0])] {
        let settings = [steady, nodes, "time.end=0.2", "output.formats=[]", Precision::of_backend(backend).setting()];
        let arguments = ["run", "couette", "--backend", backend, "--output", ".", "--overwrite"];
        subflux(0, folder.path(), &with_settings(&arguments, &settings));
        let facts = summary(folder.path());
        let last = |name: &str| column(&folder.path().join("history.csv"), name).pop().unwrap();
        assert!(facts["errors"]["l2"]["rho_u"].as_f64().unwrap() < 1e-4, "{nodes}: {}", facts["errors"]);
        // The shear rate is 2 and the mass 1.
        let found = ["force_x_y_min", "force_x_y_max", "dissipation", "enstrophy"].map(last);
        assert!(distance(&[0.1, -0.1, 0.2, 2.0], &found) < 1e-4, "{backend} {nodes}: {found:?}");
        assert_eq!(last("max_alpha"), 0.0);
    }
}

/// The figures of Trixi.jl 0.17's test of `elixir_navierstokes_taylor_green_vortex.jl`, with entropy variables.
#[test]
fn the_taylor_green_vortex_has_the_errors_that_trixi_stores() {
    let settings = [
        "equations.viscosity=6.25e-4",
        "mesh.elements=4",
        "scheme={ volume_flux = 'ranocha', surface_flux = 'hllc' }",
        "initial.rho=1",
        "exact.same_as_initial=true",
        "time={ end = 0.25, dt = 0.0025 }",
    ];
    let errors = &study("taylor-green", 1, &settings)[0]["errors"]["l2"];
    let found = ["rho_u", "rho_w"].map(|name| errors[name].as_f64().unwrap());
    assert!(distance(&[0.015684271361255244, 0.021991915828078544], &found) < 1e-6, "{found:?}");
}

/// Where the viscosity alone sets the step, the default is stable, and 2.5 times it is not.
#[test]
fn the_viscous_step_is_stable_and_not_needlessly_short() {
    let rough = "initial={ rho = 1, u = '1e-3*sin(1e4*x*x)', p = '1 + 1e-3*sin(2e4*x*x)' }";
    let methods = [("ck54", 1.0), ("ssprk33", 0.5), ("ssprk43", 1.0)].into_iter().cycle();
    let schemes = (1..=9).flat_map(|degree| [(degree, "lobatto", 4.0, 1), (degree, "gauss", 3.0, 2)]);
    for ((degree, nodes, reach, more), (method, share)) in schemes.zip(methods) {
        let survives = |factor: f64| {
            let cfl = factor * share * reach / f64::from(degree + more);
            let scheme = format!("scheme={{ degree = {degree}, nodes = '{nodes}', precision = 'f64' }}");
            let time = format!("time={{ end = 1, method = '{method}', cfl = {cfl} }}");
            let settings = [PURE, "equations.viscosity=1000", "define.warp=0", rough, &scheme, &time];
            let mut simulation = cpu(&warped(1), &settings);
            let found = simulation.advance_steps(300).and_then(|()| simulation.diagnostics());
            found.is_ok_and(|found| found["max_speed"] < 3e-3 && found["max_pressure"] < 1.003)
        };
        assert!(survives(1.0) && !survives(2.5), "degree {degree}, {nodes}, {method}");
    }
    let [table, _] = subflux(0, tempfile::tempdir().unwrap().path(), &["check", "couette"]);
    assert!(table.contains("the viscosity, which makes it"), "{table}");
    for (step, is_too_long) in
        [("time.dt=0.01", false), ("time.dt=0.04", true), ("time.cfl=1.2", false), ("time.cfl=2", true)]
    {
        let [_, notes] =
            subflux(0, tempfile::tempdir().unwrap().path(), &["check", "couette", "--json", "--set", step]);
        assert_eq!(notes.contains("only sure to be stable"), is_too_long, "{step}: {notes}");
    }
}

/// A wall that starts at Mach 2, and a shear across five scale heights in one element.
#[test]
fn positivity_leaves_the_viscosity_of_steep_but_harmless_flows() {
    let momentum = |limiters: &str| {
        let mut simulation = cpu("couette", &[limiters, "time.method=ssprk43"]);
        simulation.advance_to(0.5).unwrap();
        simulation.diagnostics().unwrap()["momentum_x"]
    };
    assert!(distance(&[momentum(PURE)], &[momentum("limiter.use=[muscl, positivity]")]) < 0.03);
    let deep = [
        F64,
        "equations.geopotential=5*y",
        "scheme.degree=7",
        "mesh.elements=[1, 1]",
        "initial={ rho = 'exp(-5*y)', u = 'speed*y', p = 'exp(-5*y)' }",
        "boundary.0={ on = 'y_min', kind = 'no-slip' }",
    ];
    assert!(distance(&[0.05 * 2.0 * 2.0], &[cpu("couette", &deep).diagnostics().unwrap()["dissipation"]]) < 1e-10);
}

/// Becker's (1922) shock at Mach 3 and a Prandtl number of 3/4 has about four nodes to its width here.
#[test]
fn the_default_limiters_leave_a_resolved_shock_alone_and_carry_a_thin_one() {
    const SHOCK: &str = r#"
        define = { side = "(1 + tanh(20*x))/2", slow = "7/27" }
        equations = { viscosity = 0.02, prandtl = 0.75 }
        mesh = { lower = [-0.5], upper = [0.5], elements = [12] }
        scheme.precision = "f64"
        initial = { rho = "1/(1 + side*(slow - 1))", u = "1 + side*(slow - 1)", p = "5/63 + side*(1 - slow)" }
        boundary = { on = "*", kind = "state" }
        time = { end = 1, method = "ssprk43" }
    "#;
    let run = |settings: &[&str]| {
        let mut simulation = cpu(SHOCK, settings);
        simulation.advance_to(1.0).unwrap();
        (simulation.state().unwrap(), simulation.diagnostics().unwrap())
    };
    let (unlimited, _) = run(&[PURE]);
    assert!(state_distance(3, &unlimited, &run(&[]).0) < 1e-12);
    assert!(state_distance(3, &unlimited, &run(&["limiter.use=[indicator]"]).0) > 1e-2);
    let (_, thin) = run(&["equations.viscosity=1e-4"]);
    assert!(thin["max_alpha"] > 0.2 && thin["max_density"] < 1.1 * 27.0 / 7.0, "{thin:?}");
}

#[test]
fn backends_agree_on_viscous_flow() {
    let sides = "boundary=[{ on = 'x_min', kind = 'no-slip', v = '0.4*sin(9*t) + 0.2', temperature = '1 + 0.1*y' }, \
        { on = 'y_min', kind = 'no-slip', u = 0.3 }, { on = 'x_max', kind = 'state' }, { on = 'y_max', kind = 'wall' }, \
        { on = '*', kind = 'farfield' }]";
    let limited = ["define.jump=1e3", "equations.gas_constant=1.5", "mesh.periodic=[]", sides];
    assert_backends_agree(&warped(3), &[&limited[..], &[STICKY, "scheme.degree=2"]].concat(), 10, 1e-10);
    let lifted = ["equations.viscosity=0.01", "scheme.nodes=gauss", "equations.geopotential=0.5*y"];
    assert_backends_agree(&warped(2), &[&limited[..], &lifted].concat(), 10, 1e-10);
}

#[test]
fn only_the_viscosity_takes_t_for_the_temperature() {
    let own = ["define.T=3", "initial.p=T", "source.rho_e=0.1*T*rho"];
    let law = "equations.viscosity=0.01*T";
    let state = |settings: &[&str]| after(5, cpu(&warped(1), settings));
    let plain = state(&["initial.p=3", "source.rho_e=0.1*3*rho", "define.law=0.01*T", "equations.viscosity=law"]);
    assert_eq!(state(&[&own[..], &[law]].concat()), plain);
    assert!(load(&warped(1), &[own[0], law]).warnings()[0].contains("not the `T` of [define]"));
    assert!(cpu(&warped(1), &own).diagnostics().unwrap().iter().all(|(name, _)| name != "enstrophy"));
}

#[test]
fn a_viscosity_or_a_wall_that_cannot_work_is_refused_with_its_place() {
    let wall = |more: &str| format!("boundary={{ on = '*', {more} }}");
    let known: [(&[&str], &str); 9] = [
        (&["equations.viscosity=-1"], "the viscosity is -1, but"),
        (&["equations.viscosity=sqrt(-1)"], "the viscosity is NaN"),
        (&["equations.viscosity=T - 1"], "for T = 0.9"),
        (&["equations.viscosity=1 + x"], "but not on `x`"),
        (&["initial.p=T"], "Only `equations.viscosity` sees the temperature"),
        (&[&wall("kind = 'no-slip'")], "set `equations.viscosity`"),
        (&[&wall("kind = 'no-slip'"), "equations.viscosity=0"], "set `equations.viscosity`"),
        (&[&wall("kind = 'no-slip', temperature = -3"), STICKY], "the temperature is -3 at"),
        (&[&wall("kind = 'wall', temperature = 1"), STICKY], "only `no-slip` holds a temperature"),
    ];
    for (settings, cause) in known {
        let case = Case::from_toml(&warped(1), &[&["mesh.periodic=[]", &wall("kind = 'wall'")], settings].concat());
        let error = case.and_then(|case| Simulation::new(&case, &Options::on(Device::Cpu))).err().unwrap().to_string();
        assert!(error.contains(cause) && error.contains("--set"), "{error}");
    }
}

#[test]
fn a_viscosity_that_turns_negative_stops_the_run_with_its_name() {
    for device in [Device::Cpu, Device::Gpu] {
        let settings = [PURE, "equations.viscosity=0.01*(1.5 - T)", "source.rho_e=9", Precision::of(device).setting()];
        let error = on(device, &warped(1), &settings).advance_to(1.0).unwrap_err().to_string();
        assert!(error.contains("the viscosity is -") && error.contains("for T = 1.5"), "{error}");
    }
}
