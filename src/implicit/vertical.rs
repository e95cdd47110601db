//! The vertical part of the DG rate, along the lines of one column. Here the lanes of a vector are lines.
//!
//! It is apart from the stage's, whose lanes are elements. Any difference between the two only affects the stable step.

use bytemuck::Zeroable;

use crate::case::{BoundaryKind, Flux};
use crate::discretization::{Discretization, Layout};
use crate::physics::{Components, Real, System, Views, any_flux, any_outer, vectorized};

/// What a column is linearised from.
pub struct Column<'a> {
    /// Element by element from the bottom up, as the layout has them.
    pub states: &'a [f64],
    /// Likewise.
    pub geometry: &'a [f64],
    /// At the bottom and at the top.
    pub boundaries: [BoundaryKind; 2],
    /// g dt.
    pub scale: f64,
}

/// The geometry at a node, or at a face.
#[derive(Clone, Copy)]
pub struct Station<S: System> {
    pub metric: S::Normal,
    pub level: S::V,
}

/// Neighbouring vertical lines. Their nodes are numbered by layer.
pub struct Lines<'a, S: System> {
    system: S,
    discretization: &'a Discretization,
    boundaries: [BoundaryKind; 2],
    /// The primitives that the boundaries are given.
    given: [S::State; 2],
    pub nodes: Vec<Station<S>>,
    /// From the bottom to the top.
    faces: Vec<Station<S>>,
    inverse_jacobians: Vec<S::V>,
    /// The column's states.
    pub states: Vec<S::State>,
    /// Where the rate is taken.
    pub points: Vec<S::Point>,
    /// Below and above each face.
    traces: Vec<[S::Point; 2]>,
}

/// A vector of the reals at `place(line)`, for the lines from `first` on. Spare lanes repeat the last line.
fn in_lanes<V: Real>(reals: &[f64], first: usize, lines: usize, place: &dyn Fn(usize) -> usize) -> V {
    let mut vector = V::zeroed();
    for lane in 0..V::LANES {
        vector.set_lane(lane, reals[place((first + lane).min(lines - 1))]);
    }
    vector
}

impl<'a, S: System> Lines<'a, S> {
    /// Those from line `first` on.
    pub fn new(discretization: &'a Discretization, column: &Column, first: usize) -> Self {
        let Discretization { case, features, layout, partition, .. } = discretization;
        let Layout { n, lines, .. } = *layout;
        let height = partition.height;
        let up = S::DIMENSIONS - 1;
        let geometry = |element: usize, place: &dyn Fn(usize) -> usize| {
            in_lanes(&column.geometry[element * layout.geometry..], first, lines, place)
        };
        let station = |element: usize, metric_at: &dyn Fn(usize) -> usize, first_level: usize| {
            let mut station = Station::<S> { metric: Zeroable::zeroed(), level: Zeroable::zeroed() };
            for d in 0..S::DIMENSIONS {
                station.metric[d] = geometry(element, &|line| metric_at(line) + d);
            }
            if features.gravity {
                station.level = geometry(element, &|line| layout.levels + first_level + line);
            }
            station
        };
        let node = |layer: usize| station(layer / n, &|line| layout.metric_at(up, line, layer % n), layer % n * lines);
        let face = |number: usize| {
            let side = usize::from(number == height);
            let face = 2 * up + side;
            let first_level = if features.projected { layout.nodes + face * lines } else { side * (n - 1) * lines };
            station(number - side, &|line| layout.face_normal_at(face, line), first_level)
        };
        let inverse_jacobian =
            |layer: usize| geometry(layer / n, &|line| layout.inverse_jacobian_at(layer % n * lines + line));
        let state = |layer: usize| {
            let mut state = S::State::zeroed();
            for k in 0..S::VARIABLES {
                state[k] = in_lanes(column.states, first, lines, &|line| (layer * lines + line) * S::VARIABLES + k);
            }
            state
        };
        let system = S::new(case);
        let blank = system.point_of(Zeroable::zeroed());
        let layers = 0..n * height;
        Self {
            system,
            discretization,
            boundaries: column.boundaries,
            given: Zeroable::zeroed(),
            nodes: layers.clone().map(node).collect(),
            faces: (0..=height).map(face).collect(),
            inverse_jacobians: layers.clone().map(inverse_jacobian).collect(),
            states: layers.clone().map(state).collect(),
            points: vec![blank; layers.len()],
            traces: vec![[blank; 2]; height + 1],
        }
    }

    /// Gives the boundaries the present states at their faces, so that no choice of theirs makes a jump.
    pub fn hold_boundaries(&mut self) {
        let top = self.faces.len() - 2;
        self.given = [self.trace(0, 0), self.trace(top, 1)].map(|trace| self.system.primitives(&trace));
    }

    #[inline(always)]
    fn flux(&self, kind: Flux, pair: [&S::Point; 2], [a, b]: [&Station<S>; 2]) -> Views<S::State> {
        let levels = if self.discretization.features.gravity { Some([a.level, b.level]) } else { None };
        any_flux(&self.system, kind, pair, &((a.metric + b.metric) * S::V::splat(0.5)), &levels)
    }

    /// An element's state at its lower (0) or upper (1) face.
    fn trace(&self, element: usize, side: usize) -> S::Point {
        let basis = &self.discretization.basis;
        let first = element * basis.len();
        let end = first + side * (basis.len() - 1);
        if !basis.projected {
            return self.points[end];
        }
        vectorized!(S::V, {
            let system = self.system;
            let base = &self.points[end];
            let level = self.nodes[end].level;
            let mut sum = S::State::zeroed();
            for (layer, &weight) in (first..).zip(basis.ends.row(side)) {
                let point = &self.points[layer];
                let away =
                    system.departure(point, base, system.logarithms(point, base), self.nodes[layer].level - level);
                sum = away.times_plus(S::V::splat(weight), sum);
            }
            system.point_of(system.restore(sum, base, self.faces[element + side].level - level).0)
        })
    }

    #[inline(always)]
    fn find_traces(&mut self) {
        let height = self.faces.len() - 1;
        for element in 0..height {
            self.traces[element][1] = self.trace(element, 0);
            self.traces[element + 1][0] = self.trace(element, 1);
        }
        for side in 0..2 {
            let face = side * height;
            let normal = self.faces[face].metric;
            let outward = normal * (S::V::splat(2.0 * side as f64 - 1.0) / normal.length());
            let inner = &self.traces[face][1 - side];
            let outer = any_outer(&self.system, self.boundaries[side], inner, &self.given[side], &outward);
            self.traces[face][side] = self.system.point_of(outer);
        }
    }

    /// Adds to an element's residuals the terms of one of its ends, through which `flux` passes.
    #[inline(always)]
    fn add_end(&self, element: usize, side: usize, flux: S::State, residuals: &mut [S::State]) {
        let Discretization { case, basis, .. } = self.discretization;
        let first = element * basis.len();
        let sense = 2.0 * side as f64 - 1.0;
        let face = element + side;
        let mut rest = flux;
        if basis.projected {
            for (layer, &weight) in (first..).zip(basis.ends.row(side)) {
                let pair = [&self.points[layer], &self.traces[face][1 - side]];
                let views = self.flux(case.scheme.volume_flux, pair, [&self.nodes[layer], &self.faces[face]]);
                residuals[layer] = views.left.times_plus(S::V::splat(sense * weight), residuals[layer]);
                rest = views.right.times_plus(S::V::splat(-weight), rest);
            }
        }
        for (layer, &weight) in (first..).zip(basis.ends.row(side)) {
            residuals[layer] = rest.times_plus(S::V::splat(sense * weight), residuals[layer]);
        }
    }

    /// The rate at the `points`.
    pub fn rate(&mut self, rate: &mut [S::State]) {
        vectorized!(S::V, {
            let Discretization { case, basis, .. } = self.discretization;
            let n = basis.len();
            let height = self.faces.len() - 1;
            self.find_traces();
            rate.fill(S::State::zeroed());
            for (face, [below, above]) in self.traces.iter().enumerate() {
                let views = self.flux(case.scheme.surface_flux, [below, above], [&self.faces[face]; 2]);
                // The element above has the face as its lower side.
                for (side, flux) in [views.right, views.left].into_iter().enumerate() {
                    if let Some(element) = face.checked_sub(side).filter(|&element| element < height) {
                        self.add_end(element, side, flux, rate);
                    }
                }
            }
            for i in 0..n * height {
                for k in i + 1..(i / n + 1) * n {
                    let pair = [&self.points[i], &self.points[k]];
                    let views = self.flux(case.scheme.volume_flux, pair, [&self.nodes[i], &self.nodes[k]]);
                    rate[i] = views.left.times_plus(S::V::splat(basis.skew[(i % n, k % n)]), rate[i]);
                    rate[k] = views.right.times_plus(S::V::splat(basis.skew[(k % n, i % n)]), rate[k]);
                }
                rate[i] = rate[i] * (self.inverse_jacobians[i] / -basis.rule.weights[i % n]);
            }
        })
    }
}
