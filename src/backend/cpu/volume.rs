//! The DG residual of each line by flux differencing, the sources, and the rate that they give.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::faces::{any_flux, flux};
use super::kernels::Worker;
use super::tables::Tables;
use super::vectorized;
use crate::case::Flux;
use crate::formula::Variable;
use crate::physics::{Components, Real, System, Views};

/// The most points on a line.
pub const LONGEST_LINE: usize = crate::limits::DEGREE + 2;

/// Applies the filter of over-integration along every direction.
#[inline(always)]
fn filter<S: System>(tables: &Tables<S::V>, matrix: &[S::V], values: &mut [S::State]) {
    let (n, mut old) = (tables.weights.len(), [S::State::zeroed(); LONGEST_LINE]);
    for line in &tables.lines {
        for i in 0..n {
            old[i] = std::mem::replace(&mut values[line.node(i)], S::State::zeroed());
        }
        for (k, &entry) in matrix.iter().enumerate() {
            values[line.node(k / n)] = old[k % n].times_plus(entry, values[line.node(k / n)]);
        }
    }
}

/// Twice the volume flux between two points with these metric vectors. `central` without gravity is the standard
/// DGSEM, where each point's flux takes its own vector; gravity needs their mean to stay balanced.
#[inline(always)]
fn doubled_flux<S: System>(
    system: &S,
    kinds: [Flux; 2],
    pair: [&S::Point; 2],
    [a, b]: [S::Normal; 2],
    levels: Option<[S::V; 2]>,
    offset: S::State,
) -> Views<S::State> {
    if kinds[1] != Flux::Central {
        return flux(system, kinds, pair, a + b, levels);
    }
    let sum = (system.physical_flux(pair[0], a) - offset) + (system.physical_flux(pair[1], b) - offset);
    Views { left: system.pushed(sum, pair, b), right: system.pushed(sum, [pair[1], pair[0]], a) }
}

impl<S: System> Worker<'_, S> {
    /// Each call with constants becomes a loop of its own. Those are kept few, for the sake of compile time.
    pub fn volume(&mut self) {
        const CHANDRASHEKAR: usize = Flux::Chandrashekar as usize;
        match (self.case.scheme.volume_flux, self.layout.gravity, self.layout.n) {
            (Flux::Chandrashekar, false, 4) => self.residuals::<CHANDRASHEKAR, false, 4>(),
            (Flux::Chandrashekar, true, 4) => self.residuals::<CHANDRASHEKAR, true, 4>(),
            (_, true, _) => self.residuals::<CHANDRASHEKAR, true, 0>(),
            (Flux::Ranocha, ..) => self.residuals::<{ Flux::Ranocha as usize }, false, 0>(),
            (Flux::Central, _, 4) => self.residuals::<{ Flux::Central as usize }, false, 4>(),
            (Flux::Central, ..) => self.residuals::<{ Flux::Central as usize }, false, 0>(),
            _ => self.residuals::<CHANDRASHEKAR, false, 0>(),
        }
    }

    /// The differences F_(i+1) - F_i of the subcell fluxes (5) of Mateo-Gabin et al. (2023). On Lobatto nodes their
    /// boundary terms are just the face fluxes. `N` is the points on a line, or zero for any.
    fn residuals<const USUAL: usize, const GRAVITY: bool, const N: usize>(&mut self) {
        let upcoming = self.upcoming(self.tables.lines.len());
        vectorized!(S::V, {
            let usual = <Flux as crate::case::Choice>::ALL[USUAL];
            let may_differ = usual == Flux::Chandrashekar && N == 0;
            let kinds = [if may_differ { self.case.scheme.volume_flux } else { usual }, usual];
            let (system, geometry, tables, scratch) = (self.system, self.geometry, self.tables, &mut *self.scratch);
            let (n, lines, nodes, projected) =
                (if N == 0 { self.layout.n } else { N }, self.layout.lines, self.layout.nodes, self.layout.projected);
            let (points, skew, half) = (&scratch.points[..], &tables.half_skew[..n * n], S::V::splat(0.5));
            let (means, fluxes) = (&mut scratch.means[..n * n], &mut scratch.states[..n]);
            let (mut own, mut metrics) = ([&points[0]; LONGEST_LINE], [geometry.metric_of(0, 0, 0); LONGEST_LINE]);
            let (own, metrics) = (&mut own[..n], &mut metrics[..n]);
            for (number, (line, residual)) in tables.lines.iter().zip(scratch.residuals.chunks_exact_mut(n)).enumerate()
            {
                upcoming.fetch(number);
                let (d, low_face) = (line.direction, 2 * line.direction * lines + line.index);
                // A constant along the line drops out. Taking it off first makes the standard DGSEM exact for a constant state.
                let offset = if usual == Flux::Central { scratch.face_fluxes[low_face] } else { S::State::zeroed() };
                residual[1..n - 1].fill(S::State::zeroed());
                if projected {
                    (residual[0], residual[n - 1]) = (S::State::zeroed(), S::State::zeroed());
                } else {
                    residual[0] = offset - scratch.face_fluxes[low_face];
                    residual[n - 1] = scratch.face_fluxes[low_face + lines] - offset;
                }
                for side in 0..if projected { 2 } else { 0 } {
                    let (at, ends) = (low_face + side * lines, &tables.ends[side * n..][..n]);
                    let (trace, normal, sign) =
                        (&scratch.traces[at], geometry.face_normal(2 * d + side, line.index), 2.0 * side as f64 - 1.0);
                    let mut rest = scratch.face_fluxes[at] - offset;
                    for i in 0..n {
                        let levels = if GRAVITY {
                            Some([geometry.level(line.node(i)), geometry.level(nodes + at)])
                        } else {
                            None
                        };
                        let views = doubled_flux(
                            &system,
                            kinds,
                            [&points[line.node(i)], trace],
                            [geometry.metric(d, line.index, i), normal],
                            levels,
                            offset,
                        );
                        residual[i] = views.left.times_plus(ends[i] * (0.5 * sign), residual[i]);
                        rest = views.right.times_plus(-(ends[i] * half), rest);
                    }
                    for i in 0..n {
                        residual[i] = rest.times_plus(ends[i] * sign, residual[i]);
                    }
                }
                for i in 0..n {
                    (own[i], metrics[i]) = (&points[line.node(i)], geometry.metric_of(d, line.index, i));
                }
                if usual == Flux::Central {
                    for i in 0..n {
                        fluxes[i] = system.physical_flux(own[i], *metrics[i]) - offset;
                    }
                } else if kinds[0] == usual {
                    // Each is a long chain from a division, and only side by side do they keep the processor busy.
                    for i in 0..n - 1 {
                        for k in i + 1..n {
                            means[i * n + k] = system.means([own[i], own[k]]);
                        }
                    }
                }
                for i in 0..n - 1 {
                    let mut sum = residual[i];
                    for k in i + 1..n {
                        let (pair, normal) = ([own[i], own[k]], *metrics[i] + *metrics[k]);
                        let levels = if GRAVITY {
                            Some([geometry.level(line.node(i)), geometry.level(line.node(k))])
                        } else {
                            None
                        };
                        let views = if usual == Flux::Central {
                            let both = fluxes[i] + fluxes[k];
                            Views {
                                left: system.pushed(both, pair, *metrics[k]),
                                right: system.pushed(both, [own[k], own[i]], *metrics[i]),
                            }
                        } else if kinds[0] == usual {
                            system.flux_with_means(usual, pair, means[i * n + k], normal, levels)
                        } else {
                            any_flux(&system, kinds[0], pair, &{ normal }, &{ levels })
                        };
                        sum = views.left.times_plus(skew[i * n + k], sum);
                        residual[k] = views.right.times_plus(skew[k * n + i], residual[k]);
                    }
                    residual[i] = sum;
                }
            }
        })
    }

    pub fn is_forced(&self) -> bool {
        self.case.source.is_some() || self.case.equations.rotation.is_some()
    }

    /// The Coriolis force and the case's source.
    pub fn force(&mut self) {
        if !self.is_forced() {
            return;
        }
        vectorized!(S::V, {
            for (node, point) in self.scratch.points.iter().enumerate() {
                self.scratch.forcing[node] = self.system.coriolis(point);
                self.scratch.states[node] = self.system.primitives(point);
            }
        });
        let Some(source) = &self.discretization.source else { return };
        let (lanes, packing, scratch) = (S::V::LANES, self.discretization.packing(), &mut *self.scratch);
        let variable_of: [Option<usize>; 5] = std::array::from_fn(|five| packing.iter().position(|&k| k == five));
        let (positions, states): (&[S::V], &[S::V]) =
            (&self.geometry.reals[self.layout.positions.unwrap_or(0)..], cast_slice(&scratch.states));
        let t = self.job.control.reals.t + self.job.pass.weights.time * self.job.control.reals.dt;
        let argument = |point: usize, variable: Variable| match variable as usize {
            d @ 0..3 if d < S::DIMENSIONS => positions[point / lanes * S::DIMENSIONS + d].lanes()[point % lanes].into(),
            0..3 => 0.0,
            3 => t,
            other => variable_of[other - 4]
                .map_or(0.0, |k| states[point / lanes * S::VARIABLES + k].lanes()[point % lanes].into()),
        };
        let forcing: &mut [S::V] = cast_slice_mut(&mut scratch.forcing);
        source.evaluate(&mut scratch.formula, self.layout.nodes * lanes, argument, |point, output, value| {
            if let Some(sum) = variable_of[output].map(|k| &mut forcing[point / lanes * S::VARIABLES + k]) {
                sum.set_lane(point % lanes, sum.lanes()[point % lanes].into() + value);
            }
        });
    }

    /// The rate of the DG scheme.
    pub fn high_order_rate(&mut self) {
        vectorized!(S::V, {
            let (is_forced, geometry, tables, scratch) =
                (self.is_forced(), self.geometry, self.tables, &mut *self.scratch);
            let (residuals, inverse_weights, is_filtered) =
                (&scratch.residuals[..], &tables.inverse_weights[..], tables.filter.is_some());
            for (node, (rate, crossings)) in scratch.rate.iter_mut().zip(&tables.crossings).enumerate() {
                let mut sum = residuals[node] * inverse_weights[usize::from(crossings[0].position)];
                for crossing in &crossings[1..S::DIMENSIONS] {
                    sum = residuals[usize::from(crossing.slot)]
                        .times_plus(inverse_weights[usize::from(crossing.position)], sum);
                }
                sum = sum * -geometry.inverse_jacobian(node);
                sum = if is_forced { sum + scratch.forcing[node] } else { sum };
                *rate = if is_filtered { sum * geometry.inverse_jacobian(node).inverse() } else { sum };
            }
            if let Some(matrix) = &tables.filter {
                filter::<S>(tables, matrix, &mut scratch.rate);
                for (node, rate) in scratch.rate.iter_mut().enumerate() {
                    *rate = *rate * geometry.inverse_jacobian(node);
                }
            }
        })
    }

    /// Over-integration's entropy projection: makes the points' entropy variables a polynomial of the scheme's degree.
    /// Returns how often the safeguard acted.
    pub fn project(&mut self) -> u32 {
        let Some(matrix) = &self.tables.filter else { return 0 };
        vectorized!(S::V, {
            let (system, geometry, mut safeguards) = (self.system, self.geometry, 0);
            let first = system.entropy_variables(&self.scratch.points[0], geometry.level(0));
            for (node, point) in self.scratch.points.iter().enumerate() {
                self.scratch.states[node] = system.entropy_variables(point, geometry.level(node)) - first;
            }
            self.scratch.rate.copy_from_slice(&self.scratch.states);
            filter::<S>(self.tables, matrix, &mut self.scratch.states);
            for node in 0..self.layout.nodes {
                let (point, change) = (self.scratch.points[node], self.scratch.states[node] - self.scratch.rate[node]);
                let (primitives, refused) =
                    system.restore(system.departure_by(change, &point, geometry.level(node)), &point, S::V::zero());
                self.scratch.points[node] = system.point_of(primitives);
                safeguards += self.live(refused).count_ones();
            }
            safeguards
        })
    }
}
