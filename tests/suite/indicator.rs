//! The indicator's alpha against (40) to (48) of Hennemann et al. (2021), worked out here for single modes.

use subflux::Device;

use crate::common::*;

/// Three elements of degree 3 along x. Only the middle one, from -1 to 1, has a mode.
const ROW: &str = r#"
    define = { inside = "abs(x) < 1 - 1e-6", second = "(3*x^2 - 1)/2", third = "(5*x^3 - 3*x)/2" }
    mesh = { lower = [-3, -1], upper = [3, 1], elements = [3, 1], periodic = ["x", "y"] }
    scheme.nodes = "gauss"
    limiter = { use = ["indicator"], alpha_max = 1, smooth = false }
    initial = { rho = 1, p = 1 }
    time.end = 1
"#;

/// The alpha of 1 + `size` P_`degree`.
fn sigmoid(size: f64, degree: f64) -> f64 {
    let energy = size * size / (2.0 * degree + 1.0);
    let threshold = 0.5 * 10f64.powf(-1.8 * 4f64.powf(0.25));
    1.0 / (1.0 + (-9999f64.ln() / threshold * (energy / (1.0 + energy) - threshold)).exp())
}

#[test]
fn the_indicator_has_the_papers_values_and_follows_its_keys() {
    let in_density = "initial.rho=1 + inside*0.1*third";
    let in_pressure = "initial.p=1 + inside*0.08*second";
    let half = sigmoid(0.1, 3.0);
    assert!((0.45..0.55).contains(&half));
    // The settings, the middle element's alpha, and its neighbours'.
    let known: [(&[&str], f64, f64); 10] = [
        (&[in_density], half, 0.0),
        (&[in_pressure], sigmoid(0.08, 2.0), 0.0),
        (&["initial.rho=1 + inside*0.1*(5*y^3 - 3*y)/2", "limiter.variable=density"], half, 0.0),
        (&[in_pressure, "limiter.variable=density"], 0.0, 0.0),
        (&[in_density, "limiter.variable=pressure"], 0.0, 0.0),
        (&[in_density, "limiter.smooth=true"], half, 0.5 * half),
        (&[in_density, "limiter.alpha_max=0.3"], 0.3, 0.0),
        (&[in_pressure, "limiter.alpha_min=0.4"], 0.0, 0.0),
        (&["initial.rho=1 + inside*0.11*third", "limiter.alpha_min=0.2"], 1.0, 0.0),
        (&[in_density, "limiter.fixed=0.2"], half, 0.2),
    ];
    for (number, (settings, middle, beside)) in known.into_iter().enumerate() {
        // Each key is a kernel of its own, so the GPU takes turns.
        for device in [Device::Cpu, Device::Gpu].into_iter().take(if number % 2 == 1 { 2 } else { 1 }) {
            let precision = Precision::of(device);
            let found = on(device, ROW, &[settings, &[precision.setting()]].concat()).diagnostics().unwrap();
            let gaps = [found["max_alpha"] - middle, found["mean_alpha"] - (middle + 2.0 * beside) / 3.0];
            assert!(largest(&gaps) < precision.pick(1e-12, 1e-4), "{device:?} {settings:?}: {gaps:?}");
        }
    }
}
