//! Which elements can skip the finite volumes: those that ask for no first-order scheme, and in which no bound could act.

use super::faces::FaceFluxes;
use super::pack::{MaskOf, Pack};
use crate::physics::{Components, Mask, Real, System, bounds, vectorized};

/// The lanes that keep their DG rate.
pub struct Quiet<S: System> {
    /// `None` if no lane was found so, or all without a test.
    mask: Option<MaskOf<S>>,
    is_everywhere: bool,
}

impl<S: System> Quiet<S> {
    pub fn nowhere() -> Self {
        Self { mask: None, is_everywhere: false }
    }

    pub fn is_everywhere(&self) -> bool {
        self.is_everywhere
    }

    /// For a pack that is not quiet everywhere.
    #[inline(always)]
    pub fn mask(&self) -> MaskOf<S> {
        if let Some(mask) = self.mask { mask } else { S::V::zero().is_positive() }
    }
}

impl<S: System> Pack<'_, S> {
    /// Whether some lanes may turn out quiet, so that the DG rate is worth making.
    pub fn may_skip_subcells(&self, alpha: &S::V) -> bool {
        let mut is_pure = alpha.lanes().iter().map(|&alpha| alpha.into() == 0.0);
        if self.features.skips_quiet {
            is_pure.any(|is_pure| is_pure)
        } else {
            !self.case.limiter.has_bound() && is_pure.all(|is_pure| is_pure)
        }
    }

    /// After [`Self::may_skip_subcells`]: the lanes where the DG `rate` keeps `positivity`'s bound for any low-order
    /// update that the data allow; see [`bounds::quiet_share`].
    pub fn quiet_lanes(
        &self,
        points: &[S::Point],
        fluxes: &FaceFluxes<S>,
        rate: &[S::State],
        alpha: &S::V,
    ) -> Quiet<S> {
        if !self.features.skips_quiet {
            return Quiet { mask: None, is_everywhere: true };
        }
        vectorized!(S::V, {
            let system = self.system;
            let dt = self.euler_step();
            let middle = points[self.tables.middle_node];
            let mut spread = fluxes.outer.spread;
            for point in points {
                spread = spread.max(system.spread(point, &middle));
            }
            let (share, is_narrow) = bounds::quiet_share(spread, self.case.limiter.positivity_fraction);
            let mut is_quiet = is_narrow & !alpha.is_positive();
            for (node, (state, rate)) in self.states(self.pass.input).iter().zip(rate).enumerate() {
                let next = system.point(rate.times_plus(dt, *state), self.geometry.level(node));
                is_quiet = is_quiet & system.keeps(&next, &points[node], share);
            }
            Quiet { mask: Some(is_quiet), is_everywhere: is_quiet.all() }
        })
    }
}
