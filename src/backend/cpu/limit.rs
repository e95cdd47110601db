//! The phase `limit`: each bound lowers the permits of the subcell faces as far as it must.

use bytemuck::Zeroable;

use super::faces::FaceFluxes;
use super::local_bounds::LocalScratch;
use super::pack::{Pack, Report, zeros};
use super::quiet::Quiet;
use super::subcells::Subcells;
use super::tables::Side;
use crate::case::LimiterKind;
use crate::discretization::Discretization;
use crate::physics::{Components, Real, System, vectorized};

/// The result of the phase.
pub struct Permits<V> {
    /// By subcell face: the share of its antidiffusion that is applied.
    pub faces: Vec<V>,
    /// By node: the largest alpha that a limiter asked for. Only a look keeps it.
    pub alphas: Vec<V>,
}

/// What `limit` works in.
pub struct LimitScratch<S: System> {
    permits: Permits<S::V>,
    /// The permits of the faces, before the bounds that a look is to report.
    before: Vec<S::V>,
    local: LocalScratch<S::V>,
    /// By subcell face: the entropy that its antidiffusion makes.
    costs: Vec<S::V>,
}

impl<S: System> LimitScratch<S> {
    pub fn new(discretization: &Discretization) -> Self {
        let Discretization { case, features, layout, .. } = discretization;
        let subfaces = layout.dimensions * layout.lines * (layout.n + 1);
        Self {
            permits: Permits { faces: zeros(features.blends, subfaces), alphas: zeros(features.blends, layout.nodes) },
            before: zeros(features.blends, subfaces),
            local: LocalScratch::new(discretization),
            costs: zeros(case.limiter.uses(LimiterKind::CellEntropy), subfaces),
        }
    }
}

impl<S: System> Pack<'_, S> {
    /// The phase. The permits start from the element's `alpha`.
    #[expect(clippy::too_many_arguments, reason = "the arguments are the stage's data flow")]
    pub fn limit<'s>(
        &self,
        points: &[S::Point],
        fluxes: &FaceFluxes<S>,
        cells: &Subcells<S>,
        alpha: &S::V,
        quiet: &Quiet<S>,
        scratch: &'s mut LimitScratch<S>,
        report: &mut Report,
    ) -> &'s Permits<S::V> {
        use LimiterKind::*;
        let LimitScratch { permits, before, local, costs } = scratch;
        let limiter = &self.case.limiter;
        self.first_permits(permits, alpha);
        if self.features.bounds_states {
            self.remember(permits, before);
            if limiter.uses(Positivity) {
                self.bound_positivity(cells, quiet, &mut permits.faces, report);
            }
            if limiter.uses(LocalDensity) {
                self.bound_density(cells, &mut permits.faces, local);
            }
            if limiter.uses(MinEntropy) || limiter.uses(RelaxedMinEntropy) {
                self.bound_entropy(points, fluxes, cells, &mut permits.faces, local);
            }
            self.report_faces(permits, before);
            if limiter.uses(BarStates) {
                self.bound_by_bars(points, fluxes, cells, permits, local);
            }
            if limiter.per_element {
                self.level_out(permits);
            }
        }
        if limiter.uses(CellEntropy) {
            self.remember(permits, before);
            self.knapsack(cells, &mut permits.faces, costs);
            self.report_faces(permits, before);
        }
        permits
    }

    /// The share of the first-order scheme that an element's `alpha` asks for. `muscl` has none but on blended faces:
    /// projected states are interpolated across the shock, and `matrix` can heat a node without bound.
    pub fn first_order_alpha(&self, alpha: &S::V) -> S::V {
        if self.case.limiter.uses(LimiterKind::Muscl) && !self.features.blends_faces { S::V::zeroed() } else { *alpha }
    }

    fn first_permits(&self, permits: &mut Permits<S::V>, alpha: &S::V) {
        vectorized!(S::V, {
            let is_muscl = self.case.limiter.uses(LimiterKind::Muscl);
            let kept = -*alpha + 1.0;
            permits.faces.fill(if is_muscl { S::V::one() } else { kept });
            if is_muscl && self.features.blends_faces {
                for line in &self.tables.lines {
                    permits.faces[line.subface(0)] = kept;
                    permits.faces[line.subface(self.layout.n)] = kept;
                }
            }
            if self.is_looking() {
                permits.alphas.fill(*alpha);
            }
        })
    }

    /// A node's state after a low-order Euler step.
    #[inline(always)]
    pub fn low_state(&self, cells: &Subcells<S>, node: usize) -> S::State {
        cells.rate[node].times_plus(self.euler_step(), self.states(self.pass.input)[node])
    }

    /// Whether a bound may lower the permit on this side of a node.
    #[inline(always)]
    pub fn is_blended(&self, side: &Side) -> bool {
        self.features.blends_faces || side.is_inner()
    }

    /// What a residual on one side of a node is multiplied by, to give the change of its state.
    #[inline(always)]
    pub fn change_factor(&self, node: usize, side: &Side) -> S::V {
        -self.euler_step() * self.geometry.inverse_jacobian(node) * self.tables.inverse_weights[side.position()]
    }

    /// The update is the mean of 2d states that each feel one face only, so it keeps any convex bound that they keep.
    /// This leads from the low-order state to one of them.
    #[inline(always)]
    pub fn lone_change_at(&self, cells: &Subcells<S>, node: usize, side: &Side) -> S::State {
        self.antidiffusion_at(cells, side) * (self.change_factor(node, side) * (2 * S::DIMENSIONS) as f64)
    }

    /// Gives every face the element's least permit, as Zhang and Shu's limiter does.
    fn level_out(&self, permits: &mut Permits<S::V>) {
        vectorized!(S::V, {
            let mut least = S::V::one();
            for &permit in &permits.faces {
                least = least.min(permit);
            }
            permits.faces.fill(least);
            if self.is_looking() {
                for alpha in &mut permits.alphas {
                    *alpha = alpha.max(-least + 1.0);
                }
            }
        })
    }

    fn remember(&self, permits: &Permits<S::V>, before: &mut [S::V]) {
        if self.is_looking() {
            before.copy_from_slice(&permits.faces);
        }
    }

    /// A look raises the alphas of the nodes beside the faces whose permits are below those `before`.
    fn report_faces(&self, permits: &mut Permits<S::V>, before: &[S::V]) {
        if !self.is_looking() {
            return;
        }
        vectorized!(S::V, {
            for (node, alpha) in permits.alphas.iter_mut().enumerate() {
                for side in self.tables.sides_of::<S>(node) {
                    let permit = permits.faces[side.subface()];
                    *alpha = S::V::select(permit.below(before[side.subface()]), alpha.max(-permit + 1.0), *alpha);
                }
            }
        })
    }
}
