//! The phase `forces`: the part of a node's rate that is no difference of fluxes.

use bytemuck::{cast_slice, cast_slice_mut};

use super::pack::{Pack, zeros};
use crate::discretization::Discretization;
use crate::formula::Variable;
use crate::physics::{Real, Scalar, System, vectorized};

/// What `forces` works in.
pub struct ForcesScratch<S: System> {
    /// By node.
    rate: Vec<S::State>,
    primitives: Vec<S::State>,
    /// The values within the source's formula.
    formula: Vec<f64>,
}

impl<S: System> ForcesScratch<S> {
    pub fn new(Discretization { features, layout, .. }: &Discretization) -> Self {
        let by_node = || zeros(features.forced, layout.nodes);
        Self { rate: by_node(), primitives: by_node(), formula: Vec::new() }
    }
}

/// A pack's reals, for the source's formula. That takes one point at a time, whatever the system and the vectors.
struct Sourced<'a, T> {
    lanes: usize,
    t: f64,
    positions: &'a [T],
    primitives: &'a [T],
    rate: &'a mut [T],
}

fn add_source<T: Scalar>(discretization: &Discretization, pack: Sourced<T>, scratch: &mut Vec<f64>) {
    let Some(source) = &discretization.source else { return };
    let Sourced { lanes, t, positions, primitives, rate } = pack;
    let layout = &discretization.layout;
    let packing = discretization.packing();
    let variable_of: [Option<usize>; 5] = std::array::from_fn(|five| packing.iter().position(|&k| k == five));
    let place = |point: usize, width: usize, k: usize| (point / lanes * width + k) * lanes + point % lanes;
    let argument = |point: usize, variable: Variable| match variable as usize {
        d @ 0..3 if d < layout.dimensions => positions[place(point, layout.dimensions, d)].into(),
        0..3 => 0.0,
        3 => t,
        other => variable_of[other - 4].map_or(0.0, |k| primitives[place(point, layout.variables, k)].into()),
    };
    source.evaluate(scratch, layout.nodes * lanes, argument, |point, output, value| {
        if let Some(k) = variable_of[output] {
            let sum = &mut rate[place(point, layout.variables, k)];
            *sum = T::from_f64((*sum).into() + value);
        }
    });
}

impl<S: System> Pack<'_, S> {
    /// The Coriolis force and the case's source, by node; `None` if there is neither.
    pub fn forces<'s>(&self, points: &[S::Point], scratch: &'s mut ForcesScratch<S>) -> Option<&'s [S::State]> {
        if !self.features.forced {
            return None;
        }
        vectorized!(S::V, {
            for (node, point) in points.iter().enumerate() {
                scratch.rate[node] = self.system.coriolis(point);
                scratch.primitives[node] = self.system.primitives(point);
            }
        });
        let pack = Sourced {
            lanes: S::V::LANES,
            t: self.stage_time(),
            positions: cast_slice::<_, <S::V as Real>::Scalar>(&self.geometry.reals[self.layout.positions..]),
            primitives: cast_slice(&scratch.primitives),
            rate: cast_slice_mut(&mut scratch.rate),
        };
        add_source(self.discretization, pack, &mut scratch.formula);
        Some(&scratch.rate)
    }
}
