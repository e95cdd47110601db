//! The scalar reference, the vector path and the GPU give the same results.

use std::ops::RangeInclusive;

use subflux::{Device, Diagnostics, Simulation};

use crate::adapter::runs_workgroups_of;
use crate::common::*;

/// What a run has come to after some steps.
struct Outcome {
    variables: usize,
    state: Vec<f64>,
    time: f64,
    diagnostics: Diagnostics,
}

impl Outcome {
    fn after(steps: u64, mut simulation: Simulation) -> Self {
        simulation.advance_steps(steps).unwrap();
        let diagnostics = simulation.diagnostics().unwrap();
        let state = simulation.state().unwrap();
        Self { variables: state.len() / simulation.weights().len(), state, time: simulation.time(), diagnostics }
    }

    /// The gaps in the state, the time and the diagnostics, the last scaled so that one tolerance serves all.
    fn gaps(&self, other: &Self) -> [f64; 3] {
        const DIAGNOSTICS_SLACK: f64 = 100.0;
        [
            state_distance(self.variables, &self.state, &other.state),
            distance(&[self.time], &[other.time]),
            diagnostics_distance(&self.diagnostics, &other.diagnostics) / DIAGNOSTICS_SLACK,
        ]
    }
}

/// `tolerance` is for f64. An adapter without that is compared in f32.
pub fn assert_backends_agree(case: &str, settings: &[&str], steps: u64, tolerance: f64) {
    let reference = Outcome::after(steps, on(Device::Scalar, case, settings));
    for device in [Device::Cpu, Device::Gpu] {
        if runs_f64(device) {
            let gaps = reference.gaps(&Outcome::after(steps, on(device, case, settings)));
            assert!(largest(&gaps) < tolerance, "{device:?} with {settings:?}: {gaps:?}");
        } else {
            assert_gpu_agrees_in_f32(case, settings, steps);
        }
    }
}

/// Against the CPU's f32, since what the entropy bounds allow depends on the precision.
fn assert_gpu_agrees_in_f32(case: &str, settings: &[&str], steps: u64) {
    // Rounding alone parts the two by 4e-5 on the globe, and by less than 1e-5 elsewhere.
    const TOLERANCE: f64 = 1e-4;
    let settings = [settings, &[F32]].concat();
    let [expected, found] = [Device::Cpu, Device::Gpu].map(|device| Outcome::after(steps, on(device, case, &settings)));
    let gaps = expected.gaps(&found);
    assert!(largest(&gaps) < TOLERANCE, "the GPU with {settings:?}: {gaps:?}");
}

fn agree_at_degree(degree: usize, dimensions: RangeInclusive<usize>) {
    for dimensions in dimensions {
        let elements =
            format!("mesh.elements={:?}", &[if dimensions == 3 && degree == 9 { 1 } else { 3 }, 2, 2][..dimensions]);
        assert_backends_agree(&warped(dimensions), &[PURE, &format!("scheme.degree={degree}"), &elements], 20, 1e-11);
    }
}

#[test]
fn backends_agree_at_degree_1() {
    agree_at_degree(1, 1..=3);
}

#[test]
fn backends_agree_at_degree_3() {
    agree_at_degree(3, 1..=3);
}

#[test]
fn backends_agree_at_degree_9() {
    // One for each of a hexahedron's 300 lines, in whole waves.
    const THREADS: u64 = 320;
    agree_at_degree(9, 1..=if runs_workgroups_of(THREADS) { 3 } else { 2 });
}

#[test]
fn backends_agree_on_gauss_nodes() {
    assert_backends_agree(&warped(1), &["scheme.nodes=gauss", PURE, "scheme.degree=9"], 20, 1e-11);
    assert_backends_agree(&warped(2), &["scheme.nodes=gauss", "define.jump=5"], 20, 1e-11);
    assert_backends_agree(
        &warped(3),
        &["scheme.nodes=gauss", PURE, "limiter.fixed=random", "scheme.degree=2"],
        20,
        1e-11,
    );
}

#[test]
fn backends_agree_on_every_flux() {
    let fluxes = [
        ("ranocha", "hll", "matrix"),
        ("kennedy-gruber", "hllc", "ranocha"),
        ("central", "chandrashekar-es", "kennedy-gruber"),
    ];
    for (volume, surface, subcell) in fluxes {
        let chosen = [
            format!("scheme.volume_flux={volume}"),
            format!("scheme.surface_flux={surface}"),
            format!("limiter.flux={subcell}"),
        ];
        assert_backends_agree(
            &warped(2),
            &[&chosen[0], &chosen[1], &chosen[2], "limiter.use=[indicator]", "define.jump=0.5"],
            20,
            1e-11,
        );
    }
}

#[test]
fn backends_agree_on_the_bounds() {
    let blast = ["define.jump=1e4", "scheme.degree=2"];
    let variants: [(usize, &[&str]); 5] = [
        (3, &["limiter.use=[positivity]"]),
        (2, &["limiter.use=[positivity, bar-states]", "scheme.nodes=gauss"]),
        (2, &["limiter.use=[positivity, local-density]", "scheme.surface_flux=hllc"]),
        (1, &["limiter.use=[indicator, positivity]", "limiter.per_element=true", "time.method=ssprk33"]),
        (2, &["limiter.use=[positivity, cell-entropy]", "scheme.volume_flux=central", "limiter.beta=0.5"]),
    ];
    for (dimensions, settings) in variants {
        assert_backends_agree(&warped(dimensions), &[&blast, settings].concat(), 10, 1e-10);
    }
    // A bisection ends within 2^-21, and round-off may flip its last step.
    assert_backends_agree(&warped(2), &["limiter.use=[relaxed-min-entropy]", "scheme.degree=2"], 10, 1e-7);
    assert_backends_agree(&warped(1), &["limiter.use=[min-entropy]", "scheme.nodes=gauss"], 10, 1e-7);
}

#[test]
fn backends_agree_on_a_scalar_law() {
    let wave = "initial.q=2 + sin(pi*x/2 + 1)*cos(pi*y/2 + 0.2) + if(x^2 + 2*(y - 0.1)^2 < 1, 3, 0)";
    assert_backends_agree("kpp", &[F64, "mesh.elements=[6,5]", wave], 10, 1e-10);
}

#[test]
fn backends_agree_on_boundaries_and_on_every_function_of_a_formula() {
    let boundaries = "boundary=[{ on = 'x_min', kind = 'state', rho = '1 + 0.1*sin(9*t + y)' }, { on = 'x_max', kind = 'pressure' },
        { on = 'y_min', where = 'x < 0.1', kind = 'wall' }, { on = 'y_min', kind = 'outflow' }, { on = '*', kind = 'farfield', v = 't' }]";
    let sources = [
        "source.rho=0.1*(tan(x) + asin(x/2) + acos(y/2) + atan(9*u) + atan2(y - 0.1, x - t) + cos(40*x))/9",
        "source.rho_u=0.1*(sinh(2*x) + cosh(y) + tanh(30*v - 9) + exp(-t) + log(p) + sqrt(rho) + abs(x) + sign(y - 0.1))",
        "source.rho_v=0.1*(floor(3*x + 0.11) + mod(x - 0.11, -0.7) + min(u, v) + max(x, y) + p^rho + (x - 3)^floor(rho + 2.5)/30)",
        "source.rho_e=if(x > 0.1 && !(y <= 0.1) || t == -1, log(x), 0.2) + (x != 9) - (y >= 0.3) + (u < 0.45)/9",
    ];
    for nodes in NODE_KINDS {
        let settings =
            [&sources[..], &[nodes, "mesh.periodic=[]", PURE, "limiter.fixed=0.1", &boundaries.replace('\n', "")]]
                .concat()
                .join("\n");
        assert_backends_agree(&warped(2), &settings.lines().collect::<Vec<_>>(), 10, 1e-11);
    }
}

#[test]
fn single_precision_follows_double() {
    for (device, nodes) in
        [Device::Cpu, Device::Gpu].into_iter().flat_map(|device| NODE_KINDS.map(|nodes| (device, nodes)))
    {
        let single = after(20, on(device, &warped(3), &[nodes, F32]));
        assert!(state_distance(5, &single, &after(20, cpu(&warped(3), &[nodes]))) < 2e-5, "{device:?} {nodes}");
    }
}

/// As users run them: in f32, with the limiters of the built-in cases.
#[test]
fn backends_agree_on_shocks_in_f32() {
    let shocks: [(&str, &[&str]); 4] = [
        ("sod", &["mesh.elements=30"]),
        ("sod", &["mesh.elements=30", "scheme.nodes=gauss"]),
        ("double-mach", &["mesh.elements=[16,4]"]),
        ("blast-3d", &["mesh.elements=[5,4,3]"]),
    ];
    for (case, settings) in shocks {
        let mut limited = cpu(case, settings);
        limited.advance_steps(10).unwrap();
        assert!(limited.diagnostics().unwrap()["max_alpha"] > 0.0, "{case} has no shock");
        assert_gpu_agrees_in_f32(case, settings, 20);
    }
}

#[test]
fn runs_repeat_to_the_bit_whatever_the_threads_and_the_diagnostics() {
    let settings = ["define.jump=100", "mesh.elements=[17,13]", F32];
    for device in [Device::Cpu, Device::Gpu] {
        let mut watched = on(device, &warped(2), &settings);
        for _ in 0..12 {
            watched.diagnostics().unwrap();
            watched.advance_steps(1).unwrap();
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        assert!(
            watched.state().unwrap() == pool.install(|| after(12, on(device, &warped(2), &settings))),
            "{device:?}"
        );
    }
}

#[test]
fn narrower_vectors_give_the_same_state() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("blast.toml"), warped(3)).unwrap();
    for (precision, tolerance) in [("f64", 1e-11), ("f32", 1e-4)] {
        let densities = ["", "avx2", "portable"].map(|width| {
            let arguments = ["run", "blast.toml", "--backend", "cpu", "--precision", precision, "--overwrite"];
            let mut run = command(
                folder.path(),
                &with_settings(&arguments, &["define.jump=5", "time.max_steps=10", "output.formats=[csv]"]),
            );
            run.env("SUBFLUX_SIMD", width);
            expect(0, run);
            column(&folder.path().join("out/blast/final.csv"), "rho")
        });
        assert!(densities.iter().all(|other| distance(&densities[0], other) < tolerance), "{precision}");
    }
}
