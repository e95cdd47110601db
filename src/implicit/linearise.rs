//! The matrices I - g dt L for each vertical line of nodes, factored as [`Band`] says. Both backends use these.
//!
//! L is the Jacobian of the line's own DG residual, by central differences, about a reference state without vertical
//! wind. Its unknowns at a node are the energy in the frame of the horizontal wind, the vertical momentum and rho; or all
//! conserved variables in reverse. The order matters, as the factoring does not pivot: at a fixed total energy more mass
//! means less pressure, so with rho first a pivot passes through zero at some height.
//! The constant-temperature operator of Waruszewski et al. is only stable at a step many times shorter.

use std::ops::Range;

use bytemuck::Zeroable;

pub use super::vertical::Column;
use super::vertical::Lines;
use crate::backend::cpu::{InDoubles, InstructionSet};
use crate::discretization::{Band, Discretization};
use crate::physics::{Components, Euler, Real, System, vectorized};

/// The differences are taken over this share of each variable's size.
const PERTURBATION: f64 = 1e-6;

/// One unknown of a node.
#[derive(Clone, Copy)]
struct Unknown<S: System> {
    /// The change of state that a unit of it is.
    direction: S::State,
    /// The linear form that reads it off a change of state.
    form: S::State,
    /// How far to perturb it.
    step: S::V,
}

/// Appends the unknowns of a node, whose `primitives` have only the horizontal `wind`.
#[inline(always)]
fn add_unknowns<S: System>(
    band: &Band,
    primitives: S::State,
    up: S::Normal,
    wind: S::Normal,
    all: &mut Vec<Unknown<S>>,
) {
    let last = S::VARIABLES - 1;
    let blank = Unknown::<S> { direction: Zeroable::zeroed(), form: Zeroable::zeroed(), step: S::V::zero() };
    let mut density = Unknown { step: primitives[0] * PERTURBATION, ..blank };
    let mut momentum = Unknown { step: (primitives[0] * primitives[last]).sqrt() * PERTURBATION, ..blank };
    let mut energy = Unknown { step: primitives[last] * PERTURBATION, ..blank };
    if band.unknowns == S::VARIABLES {
        for k in (0..S::VARIABLES).rev() {
            let mut unknown = if k == last {
                energy
            } else if k > 0 {
                momentum
            } else {
                density
            };
            unknown.direction[k] = S::V::one();
            unknown.form[k] = S::V::one();
            all.push(unknown);
        }
        return;
    }
    let kinetic = wind.dot(wind) * 0.5;
    density.direction[0] = S::V::one();
    density.direction[last] = kinetic;
    density.form[0] = S::V::one();
    energy.direction[last] = S::V::one();
    energy.form[0] = kinetic;
    energy.form[last] = S::V::one();
    for d in 0..S::DIMENSIONS {
        density.direction[d + 1] = wind[d];
        momentum.direction[d + 1] = up[d];
        momentum.form[d + 1] = up[d];
        energy.form[d + 1] = -wind[d];
    }
    all.extend([energy, momentum, density]);
}

/// Takes the vertical wind out of the lines' states, fills in the frames among the `entries`, and returns the unknowns.
fn take_reference<S: System>(system: &S, band: &Band, lines: &mut Lines<S>, entries: &mut [S::V]) -> Vec<Unknown<S>> {
    vectorized!(S::V, {
        let mut unknowns = Vec::new();
        for (layer, node) in lines.nodes.iter().enumerate() {
            let mut primitives = system.primitives(&system.point(lines.states[layer], node.level));
            let up = node.metric * node.metric.length().inverse();
            let mut velocity = S::Normal::zeroed();
            for d in 0..S::DIMENSIONS {
                velocity[d] = primitives[d + 1];
            }
            let wind = up.times_plus(-velocity.dot(up), velocity);
            for d in 0..S::DIMENSIONS {
                primitives[d + 1] = wind[d];
                entries[band.frame(layer) + d] = up[d];
                entries[band.frame(layer) + S::DIMENSIONS + d] = wind[d];
            }
            add_unknowns(band, primitives, up, wind, &mut unknowns);
            lines.points[layer] = system.point_of(primitives);
            lines.states[layer] = system.conserved(&lines.points[layer], node.level);
        }
        unknowns
    })
}

/// The layers whose rates depend on the state of this one.
fn reach(Discretization { features, layout, partition, .. }: &Discretization, layer: usize) -> Range<usize> {
    let n = layout.n;
    let element = layer / n;
    let [first, end] = if features.projected {
        [element.saturating_sub(1) * n, (element + 2) * n]
    } else {
        [layer.saturating_sub(n - 1), layer + n]
    };
    first..end.min(n * partition.height)
}

/// Fills the `entries` with the matrices I - `scale` L of some lines.
fn assemble<S: System>(discretization: &Discretization, mut lines: Lines<S>, scale: f64, entries: &mut [S::V]) {
    let Discretization { case, features, layout, .. } = discretization;
    let system = S::new(case);
    let band = &layout.band;
    let unknowns = take_reference(&system, band, &mut lines, entries);
    lines.hold_boundaries();
    let layers = lines.nodes.len();
    // Layers this far apart never reach the same row, so they are perturbed together.
    let period = if features.projected { 3 * layout.n } else { 2 * layout.n - 1 };
    let mut rates = [lines.states.clone(), lines.states.clone()];
    vectorized!(S::V, {
        for first in 0..period.min(layers) {
            for perturbed in 0..band.unknowns {
                for (rate, sign) in rates.iter_mut().zip([1.0, -1.0]) {
                    for layer in 0..layers {
                        let unknown = &unknowns[layer * band.unknowns + perturbed];
                        let step = unknown.step * if layer % period == first { sign } else { 0.0 };
                        let state = unknown.direction.times_plus(step, lines.states[layer]);
                        lines.points[layer] = system.point(state, lines.nodes[layer].level);
                    }
                    lines.rate(rate);
                }
                for layer in (first..layers).step_by(period) {
                    let column = layer * band.unknowns + perturbed;
                    let reached = reach(discretization, layer);
                    for row in reached.start * band.unknowns..reached.end * band.unknowns {
                        let difference = rates[0][row / band.unknowns] - rates[1][row / band.unknowns];
                        let slope = unknowns[row].form.dot(difference) * 0.5 / unknowns[column].step;
                        entries[band.entry(row, column)] = slope * -scale + if row == column { 1.0 } else { 0.0 };
                    }
                }
            }
        }
    })
}

/// Gaussian elimination without pivoting, in place, on matrices with so many `rows`.
fn eliminate<V: Real>(band: &Band, rows: usize, entries: &mut [V]) {
    vectorized!(V, {
        for pivot in 0..rows {
            let diagonal = band.entry(pivot, pivot);
            let end = rows.min(pivot + band.half_band + 1);
            let inverse = entries[diagonal].inverse();
            entries[diagonal] = inverse;
            for row in pivot + 1..end {
                let below = band.entry(row, pivot);
                let factor = entries[below] * inverse;
                entries[below] = factor;
                for k in 1..end - pivot {
                    entries[below + k] = entries[diagonal + k].times_plus(-factor, entries[below + k]);
                }
            }
        }
    })
}

struct Factoring<'a> {
    discretization: &'a Discretization,
    column: &'a Column<'a>,
    factors: &'a mut [f64],
}

impl Factoring<'_> {
    fn of_system<S: System>(self) {
        let Self { discretization, column, factors } = self;
        let layout = &discretization.layout;
        let layers = layout.n * discretization.partition.height;
        for first in (0..layout.lines).step_by(S::V::LANES) {
            let mut entries = vec![S::V::zeroed(); layers * layout.band.factor_row];
            assemble(discretization, Lines::<S>::new(discretization, column, first), column.scale, &mut entries);
            eliminate(&layout.band, layers * layout.band.unknowns, &mut entries);
            for (of_lines, entry) in factors.chunks_exact_mut(layout.lines).zip(&entries) {
                of_lines[first..].iter_mut().zip(entry.lanes()).for_each(|(real, &lane)| *real = lane.into());
            }
        }
    }
}

impl InDoubles for Factoring<'_> {
    fn run<V: Real>(self) {
        match self.discretization.mesh.dimensions {
            1 => self.of_system::<Euler<V, 1, 3>>(),
            2 => self.of_system::<Euler<V, 2, 4>>(),
            _ => self.of_system::<Euler<V, 3, 5>>(),
        }
    }
}

/// Makes the factors of a column of gas, in f64 whatever the run's precision.
pub fn factor_column(discretization: &Discretization, column: &Column, factors: &mut [f64]) {
    InstructionSet::best().run_in_doubles(Factoring { discretization, column, factors });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{BoundaryKind, Case};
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
            let band = discretization.layout.band;
            let stride = discretization.layout.geometry;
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
                factor_column(&discretization, &column, &mut factors);
                for row in 0..8 * 4 * band.unknowns {
                    let pivot = 1.0 / factors[band.entry(row, row)];
                    assert!(pivot > 0.1, "{nodes}, g dt = {scale}: {pivot}");
                }
            }
        }
    }
}
