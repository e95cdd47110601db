//! Each bound, checked at every node after every stage.

use subflux::Device;

use crate::common::*;

/// The states of one Euler stage: before it, after the finite volumes alone, and after the limited scheme.
struct Stage<'a> {
    old: &'a [f64],
    low: Vec<f64>,
    new: Vec<f64>,
}

/// Takes steps of `ssprk33` by hand, from a blast, and shows each stage to `check`. Returns the largest alpha.
fn each_stage(dimensions: usize, settings: &[&str], check: impl Fn(&Stage)) -> f64 {
    let settings =
        [&["define.jump=1e4", "time.method=ssprk33", "time.step=low-order", "time.cfl=0.5"], settings].concat();
    let mut sizing = cpu(&warped(dimensions), &settings);
    sizing.advance_steps(1).unwrap();
    let (dt, fixed) = (sizing.time(), format!("time.dt={:e}", sizing.time()));
    let mut limited = cpu(&warped(dimensions), &[&settings[..], &[&fixed]].concat());
    let mut low_order = cpu(&warped(dimensions), &[&settings[..], &[&fixed, "limiter.fixed=1"]].concat());
    let (mut state, weights, mut alpha) = (limited.state().unwrap(), limited.weights(), 0.0);
    for _ in 0..8 {
        let start = state.clone();
        for keep in [0.0, 0.75, 1.0 / 3.0] {
            let [new, low] = [&mut limited, &mut low_order].map(|simulation| {
                simulation.set_state(&state).unwrap();
                state.iter().zip(simulation.rate().unwrap()).map(|(u, rate)| u + dt * rate).collect::<Vec<f64>>()
            });
            for k in 0..dimensions + 2 {
                let total = |state: &[f64]| {
                    state.chunks(dimensions + 2).zip(&weights).map(|(node, w)| node[k] * w).sum::<f64>()
                };
                assert!(
                    (total(&new) - total(&state)).abs() < 1e-14 * largest(&state),
                    "{settings:?} is not conservative"
                );
            }
            alpha = limited.diagnostics().unwrap()["max_alpha"].max(alpha);
            let stage = Stage { old: &state, low, new };
            check(&stage);
            state = start.iter().zip(&stage.new).map(|(start, new)| keep * start + (1.0 - keep) * new).collect();
        }
    }
    alpha
}

#[test]
fn positivity_keeps_a_share_of_the_low_order_values() {
    let variants =
        [&[NODE_KINDS[0]][..], &[NODE_KINDS[1]], &["scheme.surface_flux=hllc"], &["limiter.per_element=true"]];
    for (variant, dimensions) in
        variants.into_iter().flat_map(|variant| [1, 2, 3].map(|dimensions| (variant, dimensions)))
    {
        let alpha = each_stage(
            dimensions,
            &[variant, &["limiter.use=[positivity]", "limiter.positivity_fraction=0.4"]].concat(),
            |stage| {
                for (new, low) in stage.new.chunks(dimensions + 2).zip(stage.low.chunks(dimensions + 2)) {
                    assert!(
                        new[0] / low[0] > 0.4 - 1e-12 && pressure(new) / pressure(low) > 0.4 - 1e-10,
                        "{variant:?} in {dimensions}D"
                    );
                }
            },
        );
        assert!(alpha > 0.0);
    }
}

const FLAT: &str = "define.warp=0";
const CURVED: &str = "define.warp=1";

/// The neighbours of a node on the subcell grid of the box, each with its direction and its side (-1 or 1).
fn neighbours(dimensions: usize, node: usize) -> Vec<(usize, usize, f64)> {
    let (counts, nodes) = ([&[19][..], &[5, 4], &[3, 3, 2]][dimensions - 1], 4usize.pow(dimensions as u32));
    let mut all = Vec::new();
    for (d, side) in (0..dimensions).flat_map(|d| [(d, -1), (d, 1)]) {
        let (inner, outer) = (4usize.pow(d as u32), nodes * counts[..d].iter().product::<usize>());
        let (i, element) = (node / inner % 4, node / outer % counts[d]);
        let moved = (4 * (element + counts[d]) + i).strict_add_signed(side) % (4 * counts[d]);
        all.push((node - i * inner - element * outer + moved % 4 * inner + moved / 4 * outer, d, side as f64));
    }
    all
}

/// Checks that `value` of each new state lies within the range of the node's `own` and of what its neighbours give.
fn check_local_bound(
    [limiter, warp]: [&str; 2],
    value: fn(&[f64]) -> f64,
    has_ceiling: bool,
    limit: impl Fn([&[f64]; 4], usize, f64) -> [f64; 2],
) {
    for (nodes, dimensions) in NODE_KINDS.into_iter().flat_map(|nodes| [1, 2, 3].map(|dimensions| (nodes, dimensions)))
    {
        let alpha = each_stage(dimensions, &[nodes, warp, &format!("limiter.use=[positivity, {limiter}]")], |stage| {
            let [old, low, new] =
                [stage.old, &stage.low, &stage.new].map(|all| all.chunks(dimensions + 2).collect::<Vec<_>>());
            for node in 0..new.len() {
                let limits = neighbours(dimensions, node)
                    .into_iter()
                    .flat_map(|(other, d, side)| limit([old[node], old[other], low[node], low[other]], d, side));
                let (least, most) = limits.fold((f64::MAX, 0.0), |(least, most), x| (x.min(least), x.max(most)));
                let found = value(new[node]);
                assert!(
                    found > least * (1.0 - 1e-11) && (!has_ceiling || found < most * (1.0 + 1e-11)),
                    "{nodes} in {dimensions}D: {least} {found} {most}"
                );
            }
        });
        assert!(alpha > 0.0);
    }
}

#[test]
fn bar_states_bound_the_density() {
    check_local_bound(
        ["bar-states", FLAT],
        |state| state[0],
        true,
        |[own, other, ..], d, side| {
            let speed = |state: &[f64]| (state[d + 1] / state[0]).abs() + (GAMMA * pressure(state) / state[0]).sqrt();
            [
                own[0],
                0.5 * (own[0] + other[0]) - 0.5 * side * (other[d + 1] - own[d + 1]) / speed(own).max(speed(other)),
            ]
        },
    );
}

#[test]
fn local_density_stays_between_the_low_order_values() {
    check_local_bound(["local-density", CURVED], |state| state[0], true, |[_, _, own, other], _, _| [own[0], other[0]]);
}

#[test]
fn the_specific_entropy_stays_above_its_neighbours() {
    let entropy: fn(&[f64]) -> f64 = |state| pressure(state) / state[0].powf(GAMMA);
    check_local_bound(["min-entropy", CURVED], entropy, false, |[own, other, ..], _, _| [entropy(own), entropy(other)]);
}

#[test]
fn the_relaxed_principle_keeps_the_least_initial_entropy() {
    for nodes in NODE_KINDS {
        let mut simulation =
            cpu("limited-vortex", &[F64, nodes, "mesh.elements=5", "limiter.use=[positivity, relaxed-min-entropy]"]);
        simulation.advance_to(1.0).unwrap();
        assert!(
            simulation.state().unwrap().chunks(4).all(|state| pressure(state) / state[0].powf(GAMMA) > 1.0 - 1e-11)
        );
    }
}

#[test]
fn the_relaxed_principle_is_strict_on_rough_flow_and_milder_on_smooth() {
    let [mut plain, mut relaxed, mut strict] = ["", ", relaxed-min-entropy", ", min-entropy"]
        .map(|more| cpu(&warped(1), &["time.dt=1e-3", "define.size=0.5", &format!("limiter.use=[positivity{more}]")]));
    let alphas = [&mut relaxed, &mut strict].map(|simulation| simulation.diagnostics().unwrap()["mean_alpha"]);
    assert!(alphas[0] < alphas[1], "{alphas:?}");
    let mut random = fastrand::Rng::with_seed(1);
    let zigzag = |node: usize| [0.1, 2.0][node % 2] * (1.0 + 0.2 * random.f64());
    let rough: Vec<f64> = (0..19 * 4).map(zigzag).flat_map(|rho| [rho, 0.3 * rho, 3.0 * rho]).collect();
    let [plain, relaxed, strict] = [&mut plain, &mut relaxed, &mut strict].map(|simulation| {
        simulation.set_state(&rough).unwrap();
        simulation.rate().unwrap()
    });
    assert!(state_distance(3, &strict, &relaxed) < 1e-5 && state_distance(3, &strict, &plain) > 1e-3);
}

/// The bounds are checked above without boundaries; this carries them over to walls. Only for two steps: then rounding
/// has let mass through the mirror plane, and at an extremum `local-density` shuts a face for that.
#[test]
fn a_wall_limits_as_its_mirror_image_does() {
    let limiters = ["positivity", "bar-states", "local-density", "min-entropy", "relaxed-min-entropy", "cell-entropy"];
    for (limiter, nodes) in limiters.into_iter().flat_map(|limiter| NODE_KINDS.map(|nodes| (limiter, nodes))) {
        if limiter == "cell-entropy" && nodes.ends_with("gauss") {
            continue;
        }
        let mirrored = [
            nodes,
            &format!("limiter.use=[positivity, {limiter}]"),
            if limiter == "positivity" { "limiter.positivity_fraction=0.95" } else { "scheme.volume_flux=central" },
            "mesh.elements=[6, 3]",
            "mesh.mapping=['x + 0.08*sin(pi*x)*cos(pi*y)', 'y + 0.07*cos(pi*x)*sin(pi*y + 0.3)']",
            "initial={ rho = '1 + 0.3*cos(pi*x)*sin(pi*y)', u = '-3*sin(pi*x)', v = 0.3, p = 'if(x^2 + y^2 < 0.02, 1e3, 1)' }",
        ];
        let half =
            ["mesh.lower=[0, -1]", "mesh.elements=[3, 3]", "mesh.periodic=[y]", "boundary={ on = '*', kind = 'wall' }"];
        let mut walled = cpu(&warped(2), &[&mirrored[..], &half].concat());
        assert!(walled.diagnostics().unwrap()["max_alpha"] > 0.0, "{limiter} {nodes}");
        let whole = after(2, cpu(&warped(2), &mirrored));
        let right: Vec<f64> = whole.chunks(3 * 16 * 4).skip(1).step_by(2).flatten().copied().collect();
        let gap = state_distance(4, &right, &after(2, walled));
        assert!(gap < 1e-9, "{limiter} {nodes}: {gap}");
    }
}

/// An entropy-conservative volume flux makes each element's inequality an equality, with the same terms on its faces.
#[test]
fn every_element_keeps_its_entropy_inequality() {
    // In a flow that does not depend on y, the knapsack's costs tie.
    let tied = [FLAT, "initial={ rho = '1 + 0.5*sin(pi*x)', u = 0.5, p = 'if(abs(x) < 0.3, 4, 1)' }"];
    let flows: [(usize, &[&str]); 5] =
        [(1, &["define.jump=3"]), (2, &[]), (2, &["define.jump=1e3"]), (2, &tied), (3, &["define.jump=3"])];
    // In f32 the rounding is larger than the excess of a smooth flow.
    let devices = [Device::Cpu, Device::Gpu].into_iter().filter(|&device| runs_f64(device));
    for (device, (dimensions, more)) in devices.flat_map(|device| flows.map(|flow| (device, flow))) {
        let settings = [more, &["scheme.volume_flux=central", "limiter.use=[positivity, cell-entropy]"]].concat();
        let (mut limited, pure) = (on(device, &warped(dimensions), &settings), [more, &[PURE]].concat());
        limited.advance_steps(5).unwrap();
        let (state, weights, variables) = (limited.state().unwrap(), limited.weights(), dimensions + 2);
        let by_element = |simulation: &mut subflux::Simulation| {
            simulation.set_state(&state).unwrap();
            let rates = simulation.rate().unwrap();
            let nodes = state.chunks(variables).zip(rates.chunks(variables)).zip(&weights);
            let terms: Vec<f64> = nodes
                .map(|((u, rate), w)| w * entropy_variables(u).iter().zip(rate).map(|(v, r)| v * r).sum::<f64>())
                .collect();
            terms.chunks(4usize.pow(dimensions as u32)).map(|terms| terms.iter().sum()).collect::<Vec<f64>>()
        };
        let allowed = by_element(&mut cpu(&warped(dimensions), &pure));
        let excess = |found: Vec<f64>| {
            found.iter().zip(&allowed).map(|(a, b)| a - b).fold(f64::MIN, f64::max) / largest(&allowed)
        };
        assert!(excess(by_element(&mut limited)) < 1e-12, "{device:?} {dimensions}D {more:?}");
        let unlimited = [&pure[..], &["scheme.volume_flux=central"]].concat();
        assert!(excess(by_element(&mut cpu(&warped(dimensions), &unlimited))) > 1e-7);
    }
}

#[test]
fn a_constant_state_is_not_limited() {
    for (device, precision) in [Device::Cpu, Device::Gpu].into_iter().flat_map(|device| [(device, F64), (device, F32)])
    {
        if precision == F64 && !runs_f64(device) {
            continue;
        }
        let settings = [
            precision,
            "define.size=0",
            "scheme.volume_flux=central",
            "limiter.use=[indicator, positivity, cell-entropy]",
        ];
        let mut simulation = on(device, &warped(2), &settings);
        simulation.advance_steps(5).unwrap();
        assert_eq!(simulation.diagnostics().unwrap()["max_alpha"], 0.0, "{device:?} {precision}");
    }
}

#[test]
fn a_step_that_fails_is_redone_at_half_the_size() {
    let precision = Precision::of(Device::Gpu).setting();
    let counts = [Device::Cpu, Device::Gpu].map(|device| {
        let mut simulation =
            on(device, "sod", &[precision, "mesh.elements=20", "source.rho_e=if(x > 0.9 && t < 0.01, -1e3*p, 0)"]);
        simulation.advance_steps(40).unwrap();
        simulation.rhs_evaluations()
    });
    assert!(counts[0] > 4 * 40 && counts[0] == counts[1], "{counts:?}");
}

/// Table 1 of Lin and Chan (2023), in their norm (60). They take too large a wave speed, which makes up to 1.5%.
#[test]
fn the_vortex_under_cell_entropy_has_the_papers_errors() {
    let table = [(3, [2.498e-1, 7.083e-2, 8.898e-3]), (4, [1.587e-1, 2.000e-2, 9.557e-4])];
    for (degree, errors) in table {
        for (elements, paper) in [5, 10, 20].into_iter().zip(errors) {
            let size = [format!("mesh.elements={elements}"), format!("scheme.degree={degree}")];
            let mut simulation = cpu("limited-vortex", &[F64, &size[0], &size[1]]);
            simulation.advance_to(1.0).unwrap();
            let exact = cpu("limited-vortex", &[F64, &size[0], &size[1], "define.dx=x - 5.5"]).state().unwrap();
            let errors: Vec<f64> = simulation.state().unwrap().iter().zip(&exact).map(|(a, b)| a - b).collect();
            let weights = simulation.weights();
            let norm = |values: &[f64], k: usize| {
                values.chunks(4).zip(&weights).map(|(node, weight)| weight * node[k] * node[k]).sum::<f64>().sqrt()
            };
            let ours: f64 = (0..4).map(|k| norm(&errors, k) / norm(&exact, k)).sum();
            assert!((ours / paper - 1.0).abs() < 0.016, "{size:?}: {ours}");
        }
    }
}
