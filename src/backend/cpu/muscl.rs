//! The phase `muscl`: blends the DG residuals with those of second-order finite volumes. The later phases take the blend
//! for the high-order scheme, so only the bounds fall back to the first order.

use bytemuck::Zeroable;

use super::faces::FaceFluxes;
use super::pack::{Pack, blank_points, zeros};
use super::subcells::Pair;
use crate::case::LimiterKind;
use crate::discretization::Discretization;
use crate::physics::slopes::{face_value, limited_slope};
use crate::physics::{Components, Real, System, indicator, vectorized};

/// What `muscl` works in, for one line.
pub struct MusclScratch<S: System> {
    /// By subcell face.
    pairs: Vec<Pair<S>>,
    /// By position: those of the primitives. The end nodes have none, so nothing more is needed of the neighbours.
    slopes: Vec<S::State>,
}

impl<S: System> MusclScratch<S> {
    pub fn new(system: &S, Discretization { case, layout, .. }: &Discretization) -> Self {
        let is_used = case.limiter.uses(LimiterKind::Muscl);
        let blanks = blank_points(system, is_used, layout.n).into_iter();
        Self {
            pairs: blanks.map(|point| Pair { left: point, right: point, levels: None }).collect(),
            slopes: zeros(is_used, layout.n),
        }
    }
}

impl<S: System> Pack<'_, S> {
    /// Whether the case has the phase, and any lane an alpha.
    pub fn needs_muscl(&self, alpha: &S::V) -> bool {
        S::IS_GAS && self.case.limiter.uses(LimiterKind::Muscl) && alpha.lanes().iter().any(|&alpha| alpha.into() > 0.0)
    }

    /// The element's `alpha`, raised by the strongest compression between the ends of any of its lines. All lines take it: a
    /// plane shock also needs damping along its front.
    pub fn raised_at_shocks(&self, points: &[S::Point], alpha: &S::V) -> S::V {
        vectorized!(S::V, {
            let mut strongest = S::V::zero();
            let last = self.layout.n - 1;
            for line in &self.tables.lines {
                let normal = self.geometry.metric(line.direction, line.index, 0)
                    + self.geometry.metric(line.direction, line.index, last);
                let ends = [&points[line.node(0)], &points[line.node(last)]];
                strongest = strongest.max(self.system.compression(ends, normal));
            }
            alpha.max(indicator::shock_alpha(self.indicated_alpha(), strongest, self.case.limiter.alpha_max))
        })
    }

    /// The phase. Under gravity the slopes come from the jumps between the lifted states, so that a resting atmosphere
    /// has none.
    pub fn muscl(
        &self,
        points: &[S::Point],
        fluxes: &FaceFluxes<S>,
        alpha: &S::V,
        residuals: &mut [S::State],
        scratch: &mut MusclScratch<S>,
    ) {
        vectorized!(S::V, {
            let system = self.system;
            let tables = self.tables;
            let n = self.layout.n;
            let pairs = &mut scratch.pairs[..n];
            let slopes = &mut scratch.slopes[..n];
            for (line, residuals) in tables.lines.iter().zip(residuals.chunks_exact_mut(n)) {
                let mut before = S::State::zeroed();
                for m in 1..n {
                    pairs[m] = self.subcell_pair(points, line, m);
                    let after = system.primitives(&pairs[m].right) - system.primitives(&pairs[m].left);
                    if m > 1 {
                        slopes[m - 1] = limited_slope([before, after], &tables.slope_factors[3 * (m - 1)..][..3]);
                    }
                    before = after;
                }
                let mut entering = fluxes.high_at_node(line.face_points[0]);
                for m in 1..n {
                    let Pair { left, right, levels } = &pairs[m];
                    let own = [system.primitives(left), system.primitives(right)];
                    let face = [
                        face_value(own[0], slopes[m - 1] * tables.reach(m - 1, 1), own[1]),
                        face_value(own[1], slopes[m] * tables.reach(m, 0), own[0]),
                    ];
                    let normal = self.geometry.subcell_normal(tables, line, m);
                    let views = system.second_order_flux([left, right], face, normal, *levels);
                    residuals[m - 1] = (views.left - entering - residuals[m - 1]).times_plus(*alpha, residuals[m - 1]);
                    entering = views.right;
                }
                let last = fluxes.high_at_node(line.face_points[1]) - entering;
                residuals[n - 1] = (last - residuals[n - 1]).times_plus(*alpha, residuals[n - 1]);
            }
        })
    }
}
