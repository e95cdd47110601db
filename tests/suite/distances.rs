//! How far apart two results are. Each quantity has its own scale, or an energy of 1e5 would hide a wrong density.

use std::collections::BTreeMap;

use subflux::Diagnostics;

/// Rounding of the pressure drives a momentum however slow the flow, so none has a smaller scale than at about this
/// Mach number.
const LEAST_MACH: f64 = 0.1;

pub fn largest(values: &[f64]) -> f64 {
    assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()));
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// For values of one quantity: the largest difference, as a share of the largest value.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    largest_difference(a, b) / largest(a)
}

/// For states or rates with so many variables at each node: the distance of the variable that differs most.
pub fn state_distance(variables: usize, a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.len().is_multiple_of(variables));
    let variable = |state: &[f64], k: usize| state.chunks(variables).map(|node| node[k]).collect::<Vec<_>>();
    let sizes: Vec<f64> = (0..variables).map(|k| largest(&variable(a, k))).collect();
    let least_momentum = LEAST_MACH * (sizes[0] * sizes[variables - 1]).sqrt();
    let gap = |k: usize| {
        let is_momentum = (1..variables - 1).contains(&k);
        let scale = if is_momentum { sizes[k].max(least_momentum) } else { sizes[k] };
        largest_difference(&variable(a, k), &variable(b, k)) / scale
    };
    largest(&(0..variables).map(gap).collect::<Vec<_>>())
}

/// The distance of the diagnostic that differs most. The alphas do not count, as a limiter's switch magnifies rounding.
pub fn diagnostics_distance(a: &Diagnostics, b: &Diagnostics) -> f64 {
    row_distance(&a.iter().collect(), &b.iter().collect())
}

/// The same for rows of the history, by the names of their columns.
pub fn row_distance(a: &BTreeMap<&str, f64>, b: &BTreeMap<&str, f64>) -> f64 {
    let compared = || a.iter().map(|(&name, &value)| (name, value)).filter(|(name, _)| !name.contains("alpha"));
    let largest_of_all = largest(&compared().map(|(_, value)| value).collect::<Vec<_>>());
    // Integrals of either sign may cancel, and a least value carries the rounding of the greatest.
    let least_scale = |name: &str| match name {
        "momentum_x" | "momentum_y" | "momentum_z" => (a["mass"] * a["energy"]).abs().sqrt(),
        "kinetic_energy" => LEAST_MACH.powi(2) * a["energy"],
        "max_speed" => LEAST_MACH * (a["energy"] / a["mass"]).abs().sqrt(),
        "min_density" => a["max_density"],
        "min_pressure" => a["max_pressure"],
        "entropy" => a["mass"],
        "entropy_rate" => largest_of_all,
        "force_x" | "force_y" | "force_z" => a.get("force_x").map_or(0.0, |force| force.abs()),
        _ => 0.0,
    };
    let gap = |(name, value): (&str, f64)| {
        (value - b[name]).abs() / value.abs().max(least_scale(name)).min(largest_of_all).max(f64::MIN_POSITIVE)
    };
    largest(&compared().map(gap).collect::<Vec<_>>())
}

#[test]
fn a_large_energy_hides_no_other_variable() {
    let air = [1.0, 100.0, 2.5e5, 0.5, -50.0, 2e5];
    for k in 0..3 {
        let mut wrong = air;
        wrong[k] *= 1.001;
        assert!((state_distance(3, &air, &wrong) - 1e-3).abs() < 1e-12, "variable {k}");
    }
}
