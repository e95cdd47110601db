//! What the mathematics promises of the scheme, on both kinds of nodes.

use crate::common::*;

const CONSERVATIVE: &str = "scheme.surface_flux=chandrashekar";
const RANDOM: &str = "limiter.fixed=random";

#[test]
fn the_order_is_one_more_than_the_degree() {
    for (nodes, degree) in NODE_KINDS.into_iter().flat_map(|nodes| [1, 3, 5].map(|degree| (nodes, degree))) {
        let levels = study("gauss-wave", 6 - degree / 2, &[nodes, &format!("scheme.degree={degree}")]);
        assert!(last_order(&levels, "l2", "rho") > degree as f64 + 0.8, "{nodes}, degree {degree}");
    }
    for degree in [2, 4] {
        let levels = study(
            "manufactured",
            4,
            &["scheme.surface_flux=hllc", "scheme.volume_flux=central", &format!("scheme.degree={degree}")],
        );
        assert!(last_order(&levels, "l2", "rho") > degree as f64 + 0.8, "degree {degree}");
    }
}

#[test]
fn gauss_nodes_keep_their_order_on_warped_meshes() {
    assert_order_on_warped_meshes("scheme.nodes=gauss");
}

#[test]
fn lobatto_nodes_keep_their_order_on_warped_meshes() {
    assert_order_on_warped_meshes("scheme.nodes=lobatto");
}

fn assert_order_on_warped_meshes(nodes: &str) {
    let folder = tempfile::tempdir().unwrap();
    for dimensions in [2, 3] {
        let path = folder.path().join("wave.toml");
        std::fs::write(&path, warped(dimensions)).unwrap();
        let wave = [
            "initial={ rho = '2 + sin(pi*(x + y - 0.8*t))', u = 0.5, v = 0.3, w = 0.4, p = 1 }",
            "exact.same_as_initial=true",
            "time.end=0.3",
        ];
        let elements = format!("mesh.elements={:?}", vec![4; dimensions]);
        let levels = study(
            path.to_str().unwrap(),
            6 - dimensions,
            &[&wave[..], &[&elements, nodes, PURE, "scheme.surface_flux=hllc"]].concat(),
        );
        assert!(
            last_order(&levels, "l2", "rho") > 3.6,
            "{nodes} in {dimensions}D: {}",
            last_order(&levels, "l2", "rho")
        );
    }
}

#[test]
fn the_default_limiters_keep_the_order() {
    for nodes in NODE_KINDS {
        let levels = study("gauss-wave", 5, &[nodes, "limiter.use=[muscl, positivity]", "time.cfl=0.02"]);
        assert!(last_order(&levels, "l2", "rho") > 3.8, "{nodes}");
    }
}

#[test]
fn a_free_stream_stays_on_a_warped_mesh_whatever_the_blending() {
    for (nodes, dimensions) in NODE_KINDS.into_iter().flat_map(|nodes| [(nodes, 2), (nodes, 3)]) {
        for more in [PURE, RANDOM, "scheme.overintegrate=true"] {
            let rate =
                cpu(&warped(dimensions), &["define.size=0", "scheme.degree=4", nodes, PURE, more]).rate().unwrap();
            assert!(largest(&rate) < 2e-12, "{nodes} {more} in {dimensions}D: {}", largest(&rate));
        }
    }
}

#[test]
fn totals_are_conserved_whatever_the_blending() {
    for (nodes, dimensions) in NODE_KINDS.into_iter().flat_map(|nodes| [1, 2, 3].map(|dimensions| (nodes, dimensions)))
    {
        for more in [PURE, RANDOM, "scheme.overintegrate=true"] {
            assert!(
                drift(&mut cpu(&warped(dimensions), &[nodes, PURE, more]), 20) < 1e-14,
                "{nodes} {more} in {dimensions}D"
            );
        }
        assert!(drift(&mut cpu(&warped(dimensions), &[nodes, "define.jump=100", "scheme.precision=f32"]), 50) < 1e-6);
    }
}

#[test]
fn conservative_fluxes_keep_the_entropy_and_stable_ones_lower_it() {
    // On Gauss nodes only one alpha everywhere is proved to keep it.
    let schemes =
        [(NODE_KINDS[0], PURE), (NODE_KINDS[0], RANDOM), (NODE_KINDS[1], PURE), (NODE_KINDS[1], "limiter.fixed=0.4")];
    for ((nodes, blending), dimensions) in
        schemes.into_iter().flat_map(|scheme| [1, 2, 3].map(|dimensions| (scheme, dimensions)))
    {
        let rate = |fluxes: &[&str]| {
            let mut simulation = cpu(&warped(dimensions), &[&[nodes, PURE, blending, "time.cfl=0.3"], fluxes].concat());
            simulation.advance_steps(10).unwrap();
            simulation.diagnostics().unwrap()["entropy_rate"]
        };
        assert!(rate(&[CONSERVATIVE]).abs() < 1e-13, "{nodes} {blending} in {dimensions}D");
        assert!(rate(&["scheme.volume_flux=ranocha", "scheme.surface_flux=ranocha"]).abs() < 1e-13);
        assert!(rate(&["scheme.surface_flux=chandrashekar-es"]) < -1e-10);
        assert!(rate(&["scheme.volume_flux=kennedy-gruber", CONSERVATIVE]).abs() > 1e-13);
    }
}

#[test]
fn time_methods_have_their_orders() {
    for (method, order) in [("ck54", 4.0), ("ssprk33", 3.0), ("ssprk43", 3.0)] {
        // The boundary states and the source depend on time, so the stages' times count too.
        let state = |steps: u64| {
            after(
                steps,
                cpu("manufactured", &[F64, &format!("time.method={method}"), &format!("time.dt=0.25/{steps}")]),
            )
        };
        let (coarse, fine, finest) = (state(64), state(128), state(256));
        let found = (state_distance(4, &coarse, &fine) / state_distance(4, &fine, &finest)).log2();
        assert!((found - order).abs() < 0.2, "{method}: {found}");
    }
}

/// The L2 error of the density on 8, 16 and 32 elements each way. Table 1 of Hennemann et al. (2021) has 1.80e-4,
/// 1.80e-5 and 5.35e-7.
#[test]
fn the_curved_vortex_is_more_accurate_than_in_the_paper() {
    let levels = study("vortex", 3, &["mesh.elements=8"]);
    for (level, measured) in levels.iter().zip([1.37e-4, 1.00e-5, 2.60e-7]) {
        assert!(distance(&[measured], &[level["errors"]["l2"]["rho"].as_f64().unwrap()]) < 0.005, "{level}");
    }
    assert!(last_order(&levels, "l2", "rho") > 5.2);
    assert_eq!(levels[2]["max_alpha"], 0.0);
}
