//! What f32 must not lose.

use subflux::Device;

use crate::common::*;

/// Air at 1 m/s, whose pressure is 80,000 times its flux of momentum.
const SLOW_AIR: &str = r#"
    mesh = { lower = 0, upper = 1, elements = 8, periodic = ["x"] }
    initial = { rho = "1.225*(1 + 0.1*sin(2*pi*x))", u = 1, p = 101325 }
    time.end = 1
"#;

#[test]
fn the_pressure_drives_no_momentum_in_a_periodic_tube() {
    let schemes: [(Device, &[&str]); 7] = [
        (Device::Gpu, &[]),
        (Device::Gpu, &["scheme.nodes=gauss"]),
        (Device::Cpu, &[]),
        (Device::Cpu, &["scheme.nodes=gauss"]),
        (Device::Cpu, &["scheme.volume_flux=central", "scheme.surface_flux=hllc"]),
        (Device::Cpu, &["scheme.volume_flux=ranocha", "scheme.surface_flux=matrix", "limiter.fixed=0.3"]),
        (Device::Cpu, &["scheme.volume_flux=kennedy-gruber", "scheme.overintegrate=true", PURE]),
    ];
    for (device, settings) in schemes {
        let mut simulation = on(device, SLOW_AIR, settings);
        let before = simulation.diagnostics().unwrap()["momentum_x"];
        simulation.advance_to(0.1).unwrap();
        let drift = simulation.diagnostics().unwrap()["momentum_x"] / before - 1.0;
        assert!(drift.abs() < 1e-5, "{device:?} {settings:?}: {drift}");
    }
}

#[test]
fn a_case_in_map_coordinates_equals_the_same_at_the_origin() {
    let case = r#"
        define = { east = 0, north = 0, wave = "sin(1.2*(x - 50*t - east) + 0.9*y - 0.9*north)" }
        mesh = { lower = ["east", "north"], upper = ["east + 5", "north + 5"], elements = [5, 4] }
        initial = { rho = "1.2 + 0.1*wave", u = 50, p = 101325 }
        source.rho = "if(y > north + 2.4, 4*wave, 0)"
        boundary = { on = "*", kind = "state" }
        time.end = 1
    "#;
    let at_origin = after(100, cpu(case, &[F64]));
    for device in [Device::Cpu, Device::Gpu] {
        let far = after(100, on(device, case, &["define.east=450000", "define.north=-3950000"]));
        assert!(state_distance(4, &at_origin, &far) < 1e-5, "{device:?}");
    }
}

#[test]
fn a_flow_of_a_few_ulps_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("air.toml"), SLOW_AIR).unwrap();
    let warns = |settings: &[&str]| {
        let arguments = with_settings(&["check", "air.toml", "--json"], &[&["initial.rho=1.225"], settings].concat());
        subflux(0, folder.path(), &arguments)[1].contains("rounding will drown it; use --precision f64")
    };
    let tone = "initial.p=101325 + 0.02*sin(2*pi*x)";
    assert!(warns(&[tone]) && !warns(&[tone, F64]));
    assert!(warns(&["mesh.periodic=[]", "boundary={ on = '*', kind = 'state', p = '101325 + 0.02*sin(2000*pi*t)' }"]));
    assert!(warns(&["source.rho_e=0.1*sin(20*t)"]));
    assert!(!warns(&[]) && !warns(&["initial.p=101325 + 200*sin(2*pi*x)"]));
}
