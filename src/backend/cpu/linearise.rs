//! The matrices of `ark2`: I - g dt L for each vertical line of nodes, factored. Both backends use these.
//!
//! L is the Jacobian of the line's own DG residual, by central differences, about a reference state without vertical
//! wind. Its unknowns at a node are the energy in the frame of the horizontal wind, the vertical momentum and rho; or all
//! conserved variables in reverse, if `Layout::unknowns` says so. The order matters, as the factoring does not pivot: at a
//! fixed total energy more mass means less pressure, so with rho first a pivot passes through zero at some height.
//! The constant-temperature operator of Waruszewski et al. is only stable at a step many times shorter.
//!
//! A column's factors lie by level, entry and line. A level's entries are its rows of the band, holding L, U and
//! the inverse of U's diagonal, then the unit normal, then the wind. Here the lanes of a vector are lines.

use bytemuck::{Zeroable, cast_slice};

use super::vectorized;
use crate::case::{BoundaryKind, Flux};
use crate::discretization::{Discretization, Layout};
use crate::physics::{Components, Real, System, Views};

/// What a column is linearised from.
pub struct Column<'a> {
    /// Element by element from the bottom up, as the layout has them.
    pub states: &'a [f64],
    pub geometry: &'a [f64],
    /// At the bottom and at the top.
    pub boundaries: [BoundaryKind; 2],
    /// g dt.
    pub scale: f64,
}

/// A node, or the face below it.
#[derive(Clone, Copy)]
struct Station<S: System> {
    metric: S::Normal,
    level: S::V,
}

struct Lines<'a, S: System> {
    system: S,
    discretization: &'a Discretization,
    boundaries: [BoundaryKind; 2],
    /// The states that they are given: the reference's own at the faces, so that no choice of theirs makes a jump.
    given: [S::Point; 2],
    nodes: Vec<Station<S>>,
    faces: Vec<Station<S>>,
    inverse_jacobians: Vec<S::V>,
    reference: Vec<S::State>,
    points: Vec<S::Point>,
    /// At the lower and the upper face of each element.
    traces: Vec<S::Point>,
}

impl<S: System> Lines<'_, S> {
    fn flux(&self, kind: Flux, pair: [&S::Point; 2], [a, b]: [&Station<S>; 2]) -> Views<S::State> {
        vectorized!(S::V, {
            let levels = if self.discretization.layout.gravity { Some([a.level, b.level]) } else { None };
            self.system.flux(kind, pair, (a.metric + b.metric) * S::V::splat(0.5), levels)
        })
    }

    #[inline(always)]
    fn trace(&self, element: usize, side: usize) -> S::Point {
        let (basis, system) = (&self.discretization.basis, self.system);
        let (first, mut sum) = (element * basis.len(), S::State::zeroed());
        let (base, level) =
            (&self.points[first + side * (basis.len() - 1)], self.nodes[first + side * (basis.len() - 1)].level);
        if !basis.projected {
            return *base;
        }
        for (k, &weight) in (first..).zip(basis.ends.row(side)) {
            let (point, rise) = (&self.points[k], self.nodes[k].level - level);
            sum = system
                .departure(point, base, system.logarithms(point, base), rise)
                .times_plus(S::V::splat(weight), sum);
        }
        system.point_of(system.restore(sum, base, self.faces[element + side].level - level).0)
    }

    /// The vertical part of the rate at `points`.
    fn rate(&mut self, rate: &mut [S::State]) {
        vectorized!(S::V, {
            let (basis, scheme, system) = (&self.discretization.basis, &self.discretization.case.scheme, self.system);
            let (n, height) = (basis.len(), self.faces.len() - 1);
            for k in 0..2 * height {
                self.traces[k + 1] = self.trace(k / 2, k % 2);
            }
            for (side, [inner, outer]) in [(0, [1, 0]), (1, [2 * height, 2 * height + 1])] {
                let normal = self.faces[side * height].metric;
                let outward = normal * (S::V::splat(2.0 * side as f64 - 1.0) / normal.length());
                self.traces[outer] = system.point_of(system.outer(
                    self.boundaries[side],
                    &self.traces[inner],
                    system.primitives(&self.given[side]),
                    outward,
                ));
            }
            rate.fill(S::State::zeroed());
            for (face, station) in self.faces.iter().enumerate() {
                let views =
                    self.flux(scheme.surface_flux, [&self.traces[2 * face], &self.traces[2 * face + 1]], [station; 2]);
                for (side, element, mut rest) in [(0, face, views.right), (1, face.wrapping_sub(1), views.left)] {
                    let (sign, ends) =
                        (2.0 * side as f64 - 1.0, if element < height { basis.ends.row(side) } else { &[] });
                    for (k, &weight) in ends.iter().enumerate().filter(|_| basis.projected) {
                        let node = element * n + k;
                        let views = self.flux(
                            scheme.volume_flux,
                            [&self.points[node], &self.traces[2 * element + side + 1]],
                            [&self.nodes[node], station],
                        );
                        rate[node] = views.left.times_plus(S::V::splat(sign * weight), rate[node]);
                        rest = views.right.times_plus(S::V::splat(-weight), rest);
                    }
                    for (k, &weight) in ends.iter().enumerate() {
                        rate[element * n + k] = rest.times_plus(S::V::splat(sign * weight), rate[element * n + k]);
                    }
                }
            }
            for i in 0..n * height {
                for k in i + 1..(i / n + 1) * n {
                    let views = self.flux(
                        scheme.volume_flux,
                        [&self.points[i], &self.points[k]],
                        [&self.nodes[i], &self.nodes[k]],
                    );
                    rate[i] = views.left.times_plus(S::V::splat(basis.skew[(i % n, k % n)]), rate[i]);
                    rate[k] = views.right.times_plus(S::V::splat(basis.skew[(k % n, i % n)]), rate[k]);
                }
                rate[i] = rate[i] * (self.inverse_jacobians[i] / -basis.rule.weights[i % n]);
            }
        })
    }

    /// Fills `rows`, level by level, with the factors.
    fn factor(&mut self, scale: f64, rows: &mut [S::V]) {
        vectorized!(S::V, {
            let Layout { n, unknowns, half_band, factor_row, projected, .. } = self.discretization.layout;
            let (system, levels, band, last) = (self.system, self.nodes.len(), 2 * half_band + 1, S::VARIABLES - 1);
            let at = |row: usize, column: usize| {
                row / unknowns * factor_row + row % unknowns * band + half_band + column - row
            };
            // For each node and unknown: the small change of state along it, its size, and the form that reads it off.
            let mut frames = vec![[(S::State::zeroed(), S::V::zero(), S::State::zeroed()); 5]; levels];
            for (k, (frame, node)) in frames.iter_mut().zip(&self.nodes).enumerate() {
                let (mut primitives, up) = (
                    system.primitives(&system.point(self.reference[k], node.level)),
                    node.metric * node.metric.length().inverse(),
                );
                let velocity =
                    cast_slice::<_, S::Normal>(&cast_slice::<_, S::V>(std::slice::from_ref(&primitives))[1..last])[0];
                let wind = up.times_plus(-velocity.dot(up), velocity);
                for d in 0..S::DIMENSIONS {
                    primitives[d + 1] = wind[d];
                    (frame[0].0[d + 1], frame[1].0[d + 1], frame[1].2[d + 1], frame[2].2[d + 1]) =
                        (wind[d], up[d], up[d], -wind[d]);
                    (
                        rows[k * factor_row + unknowns * band + d],
                        rows[k * factor_row + unknowns * band + S::DIMENSIONS + d],
                    ) = (up[d], wind[d]);
                }
                let (one, kinetic) = (S::V::one(), wind.dot(wind) * 0.5);
                (frame[0].0[0], frame[0].0[last], frame[0].2[0]) = (one, kinetic, one);
                (frame[2].0[last], frame[2].2[0], frame[2].2[last]) = (one, kinetic, one);
                (frame[0].1, frame[1].1, frame[2].1) =
                    (primitives[0] * 1e-6, (primitives[0] * primitives[last]).sqrt() * 1e-6, primitives[last] * 1e-6);
                if unknowns == S::VARIABLES {
                    let sizes = [frame[0].1, frame[1].1, frame[2].1];
                    for (unknown, part) in frame[..unknowns].iter_mut().enumerate() {
                        *part = (
                            S::State::zeroed(),
                            sizes[usize::from(unknown > 0) + usize::from(unknown == last)],
                            S::State::zeroed(),
                        );
                        (part.0[unknown], part.2[unknown]) = (one, one);
                    }
                }
                frame[..unknowns].reverse();
                self.reference[k] = system.conserved(&system.point_of(primitives), node.level);
                self.points[k] = system.point_of(primitives);
            }
            self.given = [self.trace(0, 0), self.trace(self.faces.len() - 2, 1)];
            // Nodes this far apart never reach the same row, so they are perturbed together.
            let period = if projected { 3 * n } else { 2 * n - 1 };
            let mut rates = [self.reference.clone(), self.reference.clone()];
            for (first, unknown) in
                (0..period.min(levels)).flat_map(|first| (0..unknowns).map(move |unknown| (first, unknown)))
            {
                for (rate, sign) in rates.iter_mut().zip([1.0, -1.0]) {
                    for (k, frame) in frames.iter().enumerate() {
                        let size = frame[unknown].1 * if k % period == first { sign } else { 0.0 };
                        self.points[k] =
                            system.point(frame[unknown].0.times_plus(size, self.reference[k]), self.nodes[k].level);
                    }
                    self.rate(rate);
                }
                for k in (first..levels).step_by(period) {
                    let reached = if projected {
                        (k / n * n).saturating_sub(n)..(k / n + 2) * n
                    } else {
                        k.saturating_sub(n - 1)..k + n
                    };
                    for row in unknowns * reached.start..unknowns * reached.end.min(levels) {
                        let slope = frames[row / unknowns][row % unknowns]
                            .2
                            .dot(rates[0][row / unknowns] - rates[1][row / unknowns])
                            * 0.5
                            / frames[k][unknown].1;
                        rows[at(row, unknowns * k + unknown)] =
                            slope * -scale + f64::from(u8::from(row == unknowns * k + unknown));
                    }
                }
            }
            for pivot in 0..unknowns * levels {
                let (inverse, end) = (rows[at(pivot, pivot)].inverse(), (unknowns * levels).min(pivot + half_band + 1));
                rows[at(pivot, pivot)] = inverse;
                for row in pivot + 1..end {
                    let (own, above) = (at(row, pivot), at(pivot, pivot));
                    let factor = rows[own] * inverse;
                    rows[own] = factor;
                    for k in 1..end - pivot {
                        rows[own + k] = rows[above + k].times_plus(-factor, rows[own + k]);
                    }
                }
            }
        })
    }
}

pub fn linearise<S: System>(discretization: &Discretization, column: &Column, factors: &mut [f64]) {
    let (layout, system, height) =
        (&discretization.layout, S::new(&discretization.case), discretization.partition.height);
    let (n, lines, up) = (layout.n, layout.lines, S::DIMENSIONS - 1);
    let point = system.point_of(Zeroable::zeroed());
    for first in (0..lines).step_by(S::V::LANES) {
        let line_of = |lane: usize| (first + lane).min(lines - 1);
        let in_lanes = |value: &dyn Fn(usize) -> f64| {
            let mut vector = S::V::zeroed();
            (0..S::V::LANES).for_each(|lane| vector.set_lane(lane, value(line_of(lane))));
            vector
        };
        let geometry = |element: usize, offset: &dyn Fn(usize) -> usize| {
            in_lanes(&|line| column.geometry[element * layout.geometry + offset(line)])
        };
        let station = |element: usize, metric_at: &dyn Fn(usize) -> usize, level_at: usize| {
            let mut metric = S::Normal::zeroed();
            (0..S::DIMENSIONS).for_each(|d| metric[d] = geometry(element, &|line| metric_at(line) + d));
            Station {
                metric,
                level: if layout.gravity {
                    geometry(element, &|line| layout.levels + level_at + line)
                } else {
                    S::V::zeroed()
                },
            }
        };
        let node = |k: usize| station(k / n, &|line| layout.metric_at(up, line, k % n), k % n * lines);
        let face = |k: usize| {
            let (element, side) = if k < height { (k, 0) } else { (k - 1, 1) };
            let level_at =
                if layout.projected { layout.nodes + (2 * up + side) * lines } else { side * (n - 1) * lines };
            station(element, &|line| layout.face_normal_at(2 * up + side, line), level_at)
        };
        let state = |k: usize| {
            let mut state = S::State::zeroed();
            (0..S::VARIABLES)
                .for_each(|v| state[v] = in_lanes(&|line| column.states[(k * lines + line) * S::VARIABLES + v]));
            state
        };
        let inverse_jacobian = |k: usize| {
            geometry(k / n, &|line| layout.inverse_jacobian + if layout.affine { 0 } else { k % n * lines + line })
        };
        let mut rows = vec![S::V::zeroed(); n * height * layout.factor_row];
        Lines {
            system,
            discretization,
            boundaries: column.boundaries,
            given: [point; 2],
            nodes: (0..n * height).map(node).collect(),
            faces: (0..=height).map(face).collect(),
            inverse_jacobians: (0..n * height).map(inverse_jacobian).collect(),
            reference: (0..n * height).map(state).collect(),
            points: vec![point; n * height],
            traces: vec![point; 2 * height + 2],
        }
        .factor(column.scale, &mut rows);
        for (entries, row) in factors.chunks_exact_mut(lines).zip(&rows) {
            entries[first..].iter_mut().zip(row.lanes()).for_each(|(entry, &lane)| *entry = lane.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::cpu::{InstructionSet, factor_column};
    use crate::case::Case;
    use crate::group::Group;
    use crate::mesh::Mesh;

    #[test]
    fn no_pivot_comes_near_zero_in_a_deep_atmosphere() {
        let text = "mesh = { lower = 0, upper = 3e4, elements = 8 }
            equations.geopotential = '9.81*x'
            initial = { rho = '1.3*exp(-x/8e3)', p = '1.3*9.81*8e3*exp(-x/8e3)' }
            boundary = { on = '*', kind = 'wall' }
            time = { end = 1, dt = 1, method = 'ark2' }";
        for nodes in ["scheme.nodes=lobatto", "scheme.nodes=gauss"] {
            let case = Case::from_toml(text, &[nodes, "scheme.surface_flux=matrix"]).unwrap();
            let mesh = Mesh::build(&case.mesh, &|_, _| Ok(())).unwrap();
            let discretization = Discretization::new(&case, mesh, &Group::alone()).unwrap();
            let Layout { unknowns, half_band, factor_row, geometry: stride, .. } = discretization.layout;
            let (mut states, mut geometry) = (Vec::new(), vec![0.0; 8 * stride]);
            for (element, record) in geometry.chunks_mut(stride).enumerate() {
                discretization.geometry_record(element, record);
                let sampled = discretization.sample_conserved(&case.initial, &discretization.positions(element), 0.0);
                states.extend(discretization.pack(&sampled));
            }
            for scale in [1.0, 5.0, 16.0, 50.0, 150.0] {
                let column =
                    Column { states: &states, geometry: &geometry, boundaries: [BoundaryKind::Wall; 2], scale };
                let mut factors = vec![0.0; discretization.column_factors()];
                factor_column(&discretization, &column, InstructionSet::best(), &mut factors);
                for (level, row) in
                    factors.chunks(factor_row).flat_map(|level| (0..unknowns).map(move |row| (level, row)))
                {
                    let pivot = 1.0 / level[row * (2 * half_band + 1) + half_band];
                    assert!(pivot > 0.1, "{nodes}, g dt = {scale}: {pivot}");
                }
            }
        }
    }
}
