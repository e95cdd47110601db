//! The bounds that a node's neighbours set.

use super::faces::FaceFluxes;
use super::limit::Permits;
use super::pack::{Pack, zeros};
use super::subcells::{Pair, Subcells};
use super::tables::Beyond;
use crate::backend::Array;
use crate::case::LimiterKind;
use crate::discretization::Discretization;
use crate::physics::{Real, System, bounds, vectorized};

/// What the local bounds gather.
pub struct LocalScratch<V> {
    /// By face point: the neighbours' low-order densities.
    outer_densities: Vec<V>,
    /// By subcell face: the density of its bar state.
    bars: Vec<V>,
    /// By subcell face: the permit that the bisections start from.
    caps: Vec<V>,
}

impl<V: Real> LocalScratch<V> {
    pub fn new(Discretization { case, layout, .. }: &Discretization) -> Self {
        let is_needed = case.limiter.has_local_bound();
        let subfaces = layout.dimensions * layout.lines * (layout.n + 1);
        Self {
            outer_densities: zeros(is_needed, layout.face_points),
            bars: zeros(is_needed, subfaces),
            caps: zeros(is_needed, subfaces),
        }
    }
}

#[inline(always)]
fn widened<V: Real>([least, greatest]: [V; 2], value: V) -> [V; 2] {
    [least.min(value), greatest.max(value)]
}

impl<S: System> Pack<'_, S> {
    /// `local-density`: Lin and Chan's (67).
    pub fn bound_density(&self, cells: &Subcells<S>, permits: &mut [S::V], scratch: &mut LocalScratch<S::V>) {
        self.gather_scalars(Array::LowDensities, &mut scratch.outer_densities);
        vectorized!(S::V, {
            for node in 0..self.layout.nodes {
                let density = self.low_state(cells, node)[0];
                let mut range = [density; 2];
                for side in self.tables.sides_of::<S>(node) {
                    let other = match side.beyond() {
                        Beyond::Node(other) => self.low_state(cells, other)[0],
                        Beyond::FacePoint(at) => scratch.outer_densities[at],
                    };
                    range = widened(range, other);
                }
                for side in self.tables.sides_of::<S>(node) {
                    if self.is_blended(side) {
                        let change = self.lone_change_at(cells, node, side)[0];
                        let permit = &mut permits[side.subface()];
                        *permit = permit.min(bounds::within_range(density, change, -change, range));
                    }
                }
            }
        })
    }

    /// `min-entropy`, Lin and Chan's (55); or their (56) if only the relaxed principle is in use.
    pub fn bound_entropy(
        &self,
        points: &[S::Point],
        fluxes: &FaceFluxes<S>,
        cells: &Subcells<S>,
        permits: &mut [S::V],
        scratch: &mut LocalScratch<S::V>,
    ) {
        scratch.caps.copy_from_slice(permits);
        vectorized!(S::V, {
            let system = self.system;
            let is_relaxed = !self.case.limiter.uses(LimiterKind::MinEntropy);
            for (node, own) in points.iter().enumerate() {
                let mut floor = S::V::zero();
                for side in self.tables.sides_of::<S>(node) {
                    let other = match side.beyond() {
                        Beyond::Node(other) => &points[other],
                        Beyond::FacePoint(at) => &fluxes.outer.points[at],
                    };
                    floor = floor.min(system.entropy_gain(other, own));
                }
                if is_relaxed {
                    let least = self.discretization.survey.least_entropy;
                    floor = bounds::relaxed_floor(&system, own, floor, self.element_roughness(), least);
                }
                let low = self.low_state(cells, node);
                let level = self.geometry.level(node);
                for side in self.tables.sides_of::<S>(node) {
                    if self.is_blended(side) {
                        let change = self.lone_change_at(cells, node, side);
                        let allowed = bounds::min_entropy(
                            &system,
                            [low, change],
                            own,
                            [level, floor, scratch.caps[side.subface()]],
                        );
                        permits[side.subface()] = permits[side.subface()].min(allowed);
                    }
                }
            }
        })
    }

    /// `bar-states`. Zalesak's limiter gives a node one permit for all of its faces.
    pub fn bound_by_bars(
        &self,
        points: &[S::Point],
        fluxes: &FaceFluxes<S>,
        cells: &Subcells<S>,
        permits: &mut Permits<S::V>,
        scratch: &mut LocalScratch<S::V>,
    ) {
        self.bar_densities(points, fluxes, &mut scratch.bars);
        vectorized!(S::V, {
            let zero = S::V::zero();
            for (node, point) in points.iter().enumerate() {
                let sides = self.tables.sides_of::<S>(node);
                let mut range = [self.system.primitives(point)[0]; 2];
                let mut gain = zero;
                let mut loss = zero;
                for side in sides {
                    range = widened(range, scratch.bars[side.subface()]);
                    // An element face that is not blended has no antidiffusion.
                    let change = self.antidiffusion_at(cells, side)[0] * self.change_factor(node, side);
                    gain = gain + change.max(zero);
                    loss = loss - change.min(zero);
                }
                let permit = bounds::within_range(self.low_state(cells, node)[0], gain, loss, range);
                for side in sides {
                    permits.faces[side.subface()] = permits.faces[side.subface()].min(permit);
                }
                if self.is_looking() {
                    permits.alphas[node] = permits.alphas[node].max(-permit + 1.0);
                }
            }
        })
    }

    fn bar_densities(&self, points: &[S::Point], fluxes: &FaceFluxes<S>, bars: &mut [S::V]) {
        vectorized!(S::V, {
            let n = self.layout.n;
            for line in &self.tables.lines {
                for (side, &at) in line.face_points.iter().enumerate() {
                    let normal = self.geometry.face_normal(2 * line.direction + side, line.index);
                    let pair = [&self.inner_node(points, at), &fluxes.outer.points[at]];
                    bars[line.subface(side * n)] =
                        bounds::bar_density(&self.system, pair, normal * self.tables.senses[side]);
                }
                for m in 1..n {
                    let Pair { left, right, .. } = self.subcell_pair(points, line, m);
                    let normal = self.geometry.subcell_normal(self.tables, line, m);
                    bars[line.subface(m)] = bounds::bar_density(&self.system, [&left, &right], normal);
                }
            }
        })
    }
}
