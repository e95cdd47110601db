//! What is allowed but may not be meant, and only shows once there is a mesh.

use super::Discretization;
use crate::case::{Precision, Shape};
use crate::error::show_number;
use crate::mesh::vector::length;

impl Discretization {
    /// The case's warnings, and those that took the mesh or the precision to see.
    pub fn warnings(&self) -> Vec<String> {
        let (case, mut warnings) = (&self.case, self.case.warnings().to_vec());
        warnings.extend(self.mesh.contact_warnings(case.scheme.degree));
        warnings.extend(self.viscous_step_warning());
        let first = case.initial.formula.sample::<5>(&self.positions(0), 0.0);
        for k in (1 + self.mesh.dimensions..4).filter(|&k| first.iter().any(|state| state[k] != 0.0)) {
            warnings.push(format!(
                "{}: a {}D mesh has no use for this velocity",
                case.initial.places[k], self.mesh.dimensions
            ));
        }
        if case.scheme.precision == Precision::F32 && case.time.relaxation {
            warnings.push(
                "f32 gains nothing from `time.relaxation`, since rounding moves the entropy more; use --precision f64"
                    .into(),
            );
        }
        if case.scheme.precision == Precision::F32 && self.survey.internal_share < 1000.0 * Precision::F32.epsilon() {
            let share = show_number(self.survey.internal_share);
            warnings.push(format!("the pressure is down to {share} of the total energy, so f32 keeps few of its digits; consider --precision f64"));
        }
        // Below the lower end lies only the rounding of a formula for a uniform flow.
        let ulps =
            if case.scheme.precision == Precision::F32 { self.variation() / Precision::F32.epsilon() } else { 0.0 };
        if (1e-6..300.0).contains(&ulps) {
            warnings.push(format!(
                "the flow varies by only {} of its state, which is {ulps:.1} ulps of f32, so rounding will drown it; use --precision f64",
                show_number(ulps * Precision::F32.epsilon())
            ));
        }
        if let Some(height) = self.false_relief() {
            warnings.push(format!(
                "on Gauss points this coarse shell has hills of {}, which stir the air and can end an `ark2` run; \
                 use more elements along a panel's edge, a higher degree or Lobatto nodes",
                show_number(height)
            ));
        }
        warnings
    }

    /// A shell's polynomials meet the sphere only at Lobatto points. How far others stray, if that matters.
    fn false_relief(&self) -> Option<f64> {
        let (layout, mesh) = (&self.layout, &self.case.mesh);
        let Shape::Shell { radii, .. } = mesh.shape.value else { return None };
        let (low, high) = (self.positions(0).into_iter().take(layout.lines).map(length))
            .fold((f64::MAX, 0.0), |(low, high), radius| (radius.min(low), radius.max(high)));
        let is_felt = self.features.projected && self.features.gravity && mesh.mapping.is_none();
        (is_felt && high - low > 1e-3 * (radii[1] - radii[0])).then_some(high - low)
    }
}
