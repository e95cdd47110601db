//! The viscosity at the nodes of a pack.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::pack::{Pack, Report, ScalarOf, zeros};
use crate::discretization::Discretization;
use crate::physics::diffusion::{EVEN_ENOUGH, Evenness, viscosity_share};
use crate::physics::{Components, Mask, Real, Scalar, System, vectorized};

/// What `viscosities` works in.
pub struct ViscosityScratch<V> {
    /// By node.
    values: Vec<V>,
    /// By node: the share of those that `positivity` leaves.
    lessened: Vec<V>,
    /// By node. Empty if the viscosity is a constant.
    thetas: Vec<V>,
    /// The values within the law's formula.
    formula: Vec<f64>,
}

impl<V: Real> ViscosityScratch<V> {
    pub fn new(Discretization { case, features, layout, .. }: &Discretization) -> Self {
        let constant = case.equations.viscosity.as_ref().and_then(|viscosity| viscosity.law.value.constant());
        let mut values: Vec<V> = zeros(features.viscous, layout.nodes);
        for value in &mut values {
            value.lanes_mut().fill(Scalar::from_f64(constant.unwrap_or(0.0)));
        }
        Self {
            values,
            lessened: zeros(features.limits_viscous, layout.nodes),
            thetas: zeros(features.viscous && constant.is_none(), layout.nodes),
            formula: Vec::new(),
        }
    }
}

/// The formula takes one real at a time, whatever the system and the vectors.
fn evaluate<T: Scalar>(discretization: &Discretization, thetas: &[T], values: &mut [T], scratch: &mut Vec<f64>) {
    let equations = &discretization.case.equations;
    let Some(viscosity) = &equations.viscosity else { return };
    let store = |k: usize, value: f64| values[k] = T::from_f64(value);
    viscosity.evaluate(scratch, equations.gas_constant, thetas.len(), |k| thetas[k].into(), store);
}

impl<S: System> Pack<'_, S> {
    /// By node.
    pub fn viscosities<'s>(
        &self,
        points: &[S::Point],
        scratch: &'s mut ViscosityScratch<S::V>,
        report: &mut Report,
    ) -> &'s [S::V] {
        if !scratch.thetas.is_empty() {
            self.follow_law(points, scratch, report);
        }
        if !self.features.limits_viscous {
            return &scratch.values;
        }
        let evenness = self.evenness(points);
        vectorized!(S::V, {
            let share = viscosity_share(evenness);
            for (lessened, &value) in scratch.lessened.iter_mut().zip(&scratch.values) {
                *lessened = value * share;
            }
        });
        &scratch.lessened
    }

    pub fn evenness(&self, points: &[S::Point]) -> Evenness<S::V> {
        vectorized!(S::V, {
            let first = self.system.fluid(&points[0]);
            let mut rho = [first.rho; 2];
            let mut theta = [first.theta; 2];
            for point in points {
                let fluid = self.system.fluid(point);
                rho = [rho[0].min(fluid.rho), rho[1].max(fluid.rho)];
                theta = [theta[0].min(fluid.theta), theta[1].max(fluid.theta)];
            }
            let mut evenness = Evenness { rho: S::V::one(), theta: theta[0] / theta[1] };
            if rho[0].below(rho[1] * EVEN_ENOUGH).any() {
                for line in &self.tables.lines {
                    for m in 1..self.layout.n {
                        let left = self.system.fluid(&points[line.node(m - 1)]).rho;
                        let right = self.system.fluid(&points[line.node(m)]).rho;
                        evenness.rho = evenness.rho.min(left.min(right) / left.max(right));
                    }
                }
            }
            evenness
        })
    }

    /// A viscosity that is negative or no number is a fault.
    fn follow_law(&self, points: &[S::Point], scratch: &mut ViscosityScratch<S::V>, report: &mut Report) {
        let ViscosityScratch { values, thetas, formula, .. } = scratch;
        vectorized!(S::V, {
            for (theta, point) in thetas.iter_mut().zip(points) {
                *theta = self.system.fluid(point).theta;
            }
        });
        evaluate::<ScalarOf<S>>(self.discretization, cast_slice(thetas), cast_slice_mut(values), formula);
        vectorized!(S::V, {
            let mut is_sound = !S::V::zero().is_positive();
            for &value in values.iter() {
                is_sound = is_sound & S::V::zero().at_most(value) & value.below(S::V::splat(S::V::HUGE));
            }
            self.note_fault(!is_sound, report);
        });
    }

    /// The largest over the nodes of mu / rho times the sum of all |a^d . a^e| / J^2.
    pub fn diffusion_rate(&self, points: &[S::Point], viscosities: &[S::V]) -> S::V {
        vectorized!(S::V, {
            let mut largest = S::V::zero();
            let mut products = S::V::zero();
            for (node, point) in points.iter().enumerate() {
                if node == 0 || !self.features.affine {
                    let metrics = self.inverse_metrics(node);
                    products = S::V::zero();
                    for a in &metrics[..S::DIMENSIONS] {
                        for b in &metrics[..S::DIMENSIONS] {
                            products = products + a.dot(*b).abs();
                        }
                    }
                }
                largest = largest.max(viscosities[node] / self.system.fluid(point).rho * products);
            }
            largest
        })
    }

    /// J a^d at a node, by direction.
    #[inline(always)]
    pub fn metrics_at(&self, node: usize) -> [S::Normal; 3] {
        let mut metrics = [S::Normal::zeroed(); 3];
        for (d, crossing) in self.tables.crossings[node][..S::DIMENSIONS].iter().enumerate() {
            metrics[d] = self.geometry.metric(d, crossing.line(), crossing.position());
        }
        metrics
    }

    /// The same over J: the gradients of the reference coordinates.
    #[inline(always)]
    pub fn inverse_metrics(&self, node: usize) -> [S::Normal; 3] {
        let mut metrics = self.metrics_at(node);
        for metric in &mut metrics[..S::DIMENSIONS] {
            *metric = *metric * self.geometry.inverse_jacobian(node);
        }
        metrics
    }
}
