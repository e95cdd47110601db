//! Gauss nodes against Chan's matrix form, which is written here from Chan, Del Rey Fernandez and Carpenter (2019).

use crate::common::*;

type State = [f64; 3];

fn from_entropy_variables([first, middle, last]: State) -> State {
    let (beta, u) = (-last, -middle / last);
    let s = GAMMA - (GAMMA - 1.0) * (first + 0.5 * beta * u * u);
    let rho = (-(s + beta.ln()) / (GAMMA - 1.0)).exp();
    [rho, rho * u, rho / beta / (GAMMA - 1.0) + 0.5 * rho * u * u]
}

fn chandrashekar(a: State, b: State) -> State {
    let log_mean = |a: f64, b: f64| if a == b { a } else { (b - a) / ((b - a) / a).ln_1p() };
    let ([u_a, u_b], [beta_a, beta_b]) = ([a, b].map(|s| s[1] / s[0]), [a, b].map(|s| s[0] / pressure(&s)));
    let (u, p) = (0.5 * (u_a + u_b), (a[0] + b[0]) / (beta_a + beta_b));
    let mass = log_mean(a[0], b[0]) * u;
    [mass, mass * u + p, mass * (1.0 / ((GAMMA - 1.0) * log_mean(beta_a, beta_b)) + 0.5 * u_a * u_b) + p * u]
}

fn lax_friedrichs(a: State, b: State) -> State {
    let speed = |s: State| (s[1] / s[0]).abs() + (GAMMA * pressure(&s) / s[0]).sqrt();
    std::array::from_fn(|k| {
        0.5 * (chandrashekar(a, a)[k] + chandrashekar(b, b)[k] - speed(a).max(speed(b)) * (b[k] - a[k]))
    })
}

/// M du/dt + [I; E]^T (2 Q_h o F) 1 + E^T B (f* - f(u~)) = 0, on equal elements of a periodic line.
fn matrix_form(nodes: &[f64], masses: &[f64], states: &[State]) -> Vec<f64> {
    let n = nodes.len();
    let others = |j: usize| (0..n).filter(move |&k| k != j);
    let lagrange = |j: usize, x: f64, without: usize| {
        others(j).filter(|&k| k != without).map(|k| (x - nodes[k]) / (nodes[j] - nodes[k])).product::<f64>()
    };
    let weight = |i: usize| 2.0 * masses[i] / masses.iter().sum::<f64>();
    let q = |i: usize, j: usize| {
        weight(i) * others(j).map(|m| lagrange(j, nodes[i], m) / (nodes[j] - nodes[m])).sum::<f64>()
    };
    let (b, e) = ([-1.0, 1.0], |face: usize, j: usize| lagrange(j, 2.0 * face as f64 - 1.0, j));
    let hybrid = |i: usize, j: usize| match (i.checked_sub(n), j.checked_sub(n)) {
        (None, None) => q(i, j) - q(j, i),
        (None, Some(face)) => e(face, i) * b[face],
        (Some(face), None) => -b[face] * e(face, j),
        (Some(face), Some(other)) => {
            if face == other {
                b[face]
            } else {
                0.0
            }
        }
    };
    let project = |states: &[State], face: usize| {
        from_entropy_variables(std::array::from_fn(|k| {
            (0..n).map(|j| e(face, j) * entropy_variables(&states[j])[k]).sum()
        }))
    };
    let all: Vec<Vec<State>> =
        states.chunks(n).map(|states| [states, &[project(states, 0), project(states, 1)]].concat()).collect();
    let mut rate = Vec::new();
    for (index, own) in all.iter().enumerate() {
        let starred = [
            lax_friedrichs(all[(index + all.len() - 1) % all.len()][n + 1], own[n]),
            lax_friedrichs(own[n + 1], all[(index + 1) % all.len()][n]),
        ];
        for (i, k) in (0..n).flat_map(|i| (0..3).map(move |k| (i, k))) {
            let row = |i: usize| (0..n + 2).map(|j| hybrid(i, j) * chandrashekar(own[i], own[j])[k]).sum::<f64>();
            let lifted = |face: usize| {
                e(face, i)
                    * (row(n + face) + b[face] * (starred[face][k] - chandrashekar(own[n + face], own[n + face])[k]))
            };
            rate.push(-(row(i) + lifted(0) + lifted(1)) / masses[i]);
        }
    }
    rate
}

/// An alpha too small to matter sends the rate through the telescoped subcell fluxes.
const TELESCOPED: &str = "limiter.fixed=1e-15";

#[test]
fn the_telescoping_form_is_chans_matrix_form() {
    for (degree, blending) in (1..=5).flat_map(|degree| [(degree, PURE), (degree, TELESCOPED)]) {
        let settings = [
            "scheme.nodes=gauss",
            "define.warp=0",
            "mesh.elements=[4]",
            PURE,
            blending,
            &format!("scheme.degree={degree}"),
        ];
        let mut simulation = cpu(&warped(1), &settings);
        let state: Vec<f64> =
            simulation.state().unwrap().iter().enumerate().map(|(k, u)| u * (1.0 + 0.02 * (k as f64).sin())).collect();
        simulation.set_state(&state).unwrap();
        let nodes: Vec<f64> = simulation.positions()[..=degree].iter().map(|x| 4.0 * (x[0] + 0.75)).collect();
        let expected = matrix_form(&nodes, &simulation.weights()[..=degree], state.as_chunks().0);
        assert!(state_distance(3, &expected, &simulation.rate().unwrap()) < 1e-12, "degree {degree}");
    }
}

/// The telescoped form takes the face flux for a line's last subcell flux, so its last node shows any gap.
#[test]
fn the_last_subcell_flux_closes_on_the_face_flux() {
    for (dimensions, degree) in [(2, 2), (2, 7), (3, 3), (3, 4)] {
        let rate = |blending| {
            cpu(&warped(dimensions), &["scheme.nodes=gauss", PURE, blending, &format!("scheme.degree={degree}")])
                .rate()
                .unwrap()
        };
        assert!(
            state_distance(dimensions + 2, &rate(PURE), &rate(TELESCOPED)) < 1e-12,
            "{dimensions}D, degree {degree}"
        );
    }
}

#[test]
fn the_safeguard_acts_at_a_jump_and_only_there() {
    let folder = tempfile::tempdir().unwrap();
    for backend in ["cpu", "gpu"] {
        let count = |case: &str, precision: &str| {
            let settings =
                [precision, "scheme.nodes=gauss", "mesh.elements=50", "time.max_steps=20", "output.formats=[]"];
            subflux(
                0,
                folder.path(),
                &with_settings(&["run", case, "--backend", backend, "--output", ".", "--overwrite"], &settings),
            );
            summary(folder.path())["projection_safeguards"].as_u64().unwrap()
        };
        let finest = Precision::of_backend(backend).setting();
        assert!(count("leblanc", F32) > 0 && count("gauss-wave", finest) == 0, "{backend}");
    }
}
