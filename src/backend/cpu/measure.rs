//! The wave speeds that set the next step.

use bytemuck::Zeroable;

use super::pack::{Pack, Report, blank_points, zeros};
use super::viscosity::ViscosityScratch;
use crate::discretization::Discretization;
use crate::physics::{Components, Real, System, vectorized};

/// What `measure` works in.
pub struct MeasureScratch<S: System> {
    // By node.
    points: Vec<S::Point>,
    sounds: Vec<S::V>,
    /// The sum over the directions of lambda / w, on both sides.
    rates: Vec<S::V>,
    // By face point.
    gathered: Vec<S::State>,
    lambdas: Vec<S::V>,
    viscosity: ViscosityScratch<S::V>,
}

impl<S: System> MeasureScratch<S> {
    pub fn new(system: &S, discretization: &Discretization) -> Self {
        let layout = &discretization.layout;
        Self {
            points: blank_points(system, true, layout.nodes),
            sounds: zeros(true, layout.nodes),
            rates: zeros(true, layout.nodes),
            gathered: zeros(true, layout.face_points),
            lambdas: zeros(true, layout.face_points),
            viscosity: ViscosityScratch::new(discretization),
        }
    }
}

impl<S: System> Pack<'_, S> {
    /// The kernel `Measure`.
    pub fn measure(&self, scratch: &mut MeasureScratch<S>, report: &mut Report) {
        self.load_points(self.pass.input, &mut scratch.points);
        let speed = self.element_speed(&scratch.points, &mut scratch.sounds);
        let rate = if self.features.measures_low_order { self.low_order_rate(scratch) } else { S::V::zeroed() };
        let mut diffusion = S::V::zeroed();
        if S::IS_GAS && self.features.viscous {
            let viscosities = self.viscosities(&scratch.points, &mut scratch.viscosity, report);
            diffusion = self.diffusion_rate(&scratch.points, viscosities);
        }
        let step = self.discretization.viscous_step();
        let totals = &mut report.totals;
        for lane in 0..self.live_lanes {
            let [speed, rate, diffusion]: [f64; 3] = [&speed, &rate, &diffusion].map(|all| all.lanes()[lane].into());
            totals.speed = totals.speed.max(speed + step.to_speed * diffusion);
            totals.low_order_rate = totals.low_order_rate.max(rate + step.to_low_order_rate * diffusion);
        }
    }

    /// The sum over the directions of their largest speeds. Leaves each node's speed of sound in `sounds`.
    fn element_speed(&self, points: &[S::Point], sounds: &mut [S::V]) -> S::V {
        vectorized!(S::V, {
            let system = self.system;
            let geometry = self.geometry;
            let explicit_directions = S::DIMENSIONS - usize::from(self.features.implicit);
            let mut fastest = [S::V::zero(); 3];
            let mut lengths = [S::V::zero(); 3];
            for (node, (point, crossings)) in points.iter().zip(&self.tables.crossings).enumerate() {
                let (_, sound) = system.speeds(point, geometry.metric(0, 0, 0), S::V::one());
                sounds[node] = sound;
                for d in 0..S::DIMENSIONS {
                    let metric = geometry.metric(d, crossings[d].line(), crossings[d].position());
                    if node == 0 || !self.features.affine {
                        lengths[d] = metric.length();
                    }
                    let (flow, _) = system.speeds(point, metric, lengths[d]);
                    let speed = if d < explicit_directions { sound.times_plus(lengths[d], flow) } else { flow };
                    fastest[d] = fastest[d].max(speed * geometry.inverse_jacobian(node));
                }
            }
            fastest[0] + fastest[1] + fastest[2]
        })
    }

    /// 1 / dt_low, after `element_speed`.
    fn low_order_rate(&self, scratch: &mut MeasureScratch<S>) -> S::V {
        self.gather_nodes(&mut scratch.gathered);
        vectorized!(S::V, {
            let system = self.system;
            let geometry = self.geometry;
            let tables = self.tables;
            let n = self.layout.n;
            let points = &scratch.points[..];
            let sounds = &scratch.sounds[..];
            let lambdas = &mut scratch.lambdas[..];
            let rates = &mut scratch.rates[..];
            for face in 0..2 * S::DIMENSIONS {
                for (line, at) in tables.points_of(face).enumerate() {
                    let pair = [&points[tables.face_nodes[at]], &self.outer_node(face, line, scratch.gathered[at])];
                    lambdas[at] = system.fastest(pair, geometry.face_normal(face, line));
                }
            }
            rates.fill(S::V::zero());
            for line in &tables.lines {
                let mut before = lambdas[line.face_points[0]];
                let mut length = S::V::zero();
                for m in 1..n {
                    let [left, right] = [line.node(m - 1), line.node(m)];
                    let normal = geometry.subcell_normal(tables, line, m);
                    if m == 1 || !self.features.affine {
                        length = normal.length();
                    }
                    let of_left = sounds[left].times_plus(length, system.speeds(&points[left], normal, length).0);
                    let of_right = sounds[right].times_plus(length, system.speeds(&points[right], normal, length).0);
                    let after = of_left.max(of_right);
                    rates[left] = (before + after).times_plus(tables.inverse_weights[m - 1], rates[left]);
                    before = after;
                }
                let last = line.node(n - 1);
                rates[last] =
                    (before + lambdas[line.face_points[1]]).times_plus(tables.inverse_weights[n - 1], rates[last]);
            }
            let mut largest = S::V::zero();
            for (node, &rate) in rates.iter().enumerate() {
                largest = largest.max(rate * geometry.inverse_jacobian(node));
            }
            largest
        })
    }
}
