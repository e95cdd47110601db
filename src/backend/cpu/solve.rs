//! The implicit solve, with the factors that [`Band`] describes. Here the lanes of a vector are lines.

use super::prefetch::prefetch;
use super::storage::Storage;
use crate::backend::Array;
use crate::discretization::{Band, Block, Discretization, Layout};
use crate::parallel;
use crate::physics::{Real, Scalar, vectorized};

/// A row of a column's matrix: the entry of its diagonal, and how many on either side may differ from zero.
struct Row {
    diagonal: usize,
    below: usize,
    above: usize,
}

fn rows(Discretization { features, layout, partition, .. }: &Discretization) -> Vec<Row> {
    let Band { unknowns, half_band, .. } = layout.band;
    let projected = features.projected;
    let per_element = layout.n * unknowns;
    let count = partition.height * per_element;
    // Without projection only an end node reaches into the next element, and only to the node that faces it.
    let reach =
        |inside: usize| if projected { half_band } else { inside + if inside < unknowns { unknowns } else { 0 } };
    let row = |row: usize| Row {
        diagonal: layout.band.entry(row, row),
        below: reach(row % per_element).min(row),
        above: reach(per_element - 1 - row % per_element).min(count - 1 - row),
    };
    (0..count).map(row).collect()
}

/// Stores the records of some columns, which are in rising order. The factors go in the order that a solve reads them,
/// and without the zeros: memory is the limit here, and the processor only fetches ahead along a plain stream.
pub fn store_columns<T: Scalar>(discretization: &Discretization, columns: &[usize], records: &[f64], all: &mut [T]) {
    let layout = &discretization.layout;
    let length = discretization.column_reals();
    let rows = rows(discretization);
    let frames = (0..rows.len() / layout.band.unknowns).map(|layer| layout.band.frame(layer));
    let frames = frames.flat_map(|first| first..first + 2 * layout.dimensions);
    let forward = rows.iter().flat_map(|row| row.diagonal - row.below..row.diagonal);
    let backward = rows.iter().rev().flat_map(|row| (row.diagonal..=row.diagonal + row.above).rev());
    let order: Vec<usize> = frames.chain(forward).chain(backward).collect();
    let span = columns.first().zip(columns.last()).map_or(0..0, |(&first, &last)| first..last + 1);
    let homes = span.clone().zip(all[span.start * length..].chunks_mut(length));
    let homes = homes.filter(|(column, _)| columns.binary_search(column).is_ok());
    parallel::for_each(homes.zip(records.chunks(length)), |((_, home), record)| {
        let (factors, temperatures) = record.split_at(discretization.column_factors());
        let (stored, references) = home.split_at_mut(factors.len());
        references.iter_mut().zip(temperatures).for_each(|(real, &value)| *real = T::from_f64(value));
        for (stored, entry) in stored.chunks_exact_mut(layout.lines).zip(&order) {
            stored
                .iter_mut()
                .zip(&factors[entry * layout.lines..])
                .for_each(|(real, &value)| *real = T::from_f64(value));
        }
    });
}

/// A column's stored factors from some line on. Lanes past its last line read the next entry, and are never used.
#[derive(Clone, Copy)]
struct Factors<'a, V: Real> {
    reals: &'a [V::Scalar],
    layout: &'a Layout,
}

impl<V: Real> Factors<'_, V> {
    #[inline(always)]
    fn entry(&self, index: usize) -> V {
        V::load(&self.reals[index * self.layout.lines..])
    }

    /// The entry at `next`, which then moves on.
    #[inline(always)]
    fn take(&self, next: &mut usize) -> V {
        const BYTES_AHEAD: usize = 2048;
        prefetch(self.reals.as_ptr().wrapping_add(*next * self.layout.lines).cast::<u8>().wrapping_add(BYTES_AHEAD));
        *next += 1;
        self.entry(*next - 1)
    }

    /// A component of the vertical and of the wind.
    #[inline(always)]
    fn frame(&self, layer: usize, d: usize) -> (V, V) {
        let at = 2 * layer * self.layout.dimensions + d;
        (self.entry(at), self.entry(at + self.layout.dimensions))
    }

    /// Solves in place for `values`, which lie by layer and unknown.
    #[inline(always)]
    fn substitute(&self, rows: &[Row], values: &mut [V]) {
        let mut next = rows.len() / self.layout.band.unknowns * 2 * self.layout.dimensions;
        for (index, row) in rows.iter().enumerate() {
            let mut sum = values[index];
            for &known in &values[index - row.below..index] {
                sum = self.take(&mut next).times_plus(-known, sum);
            }
            values[index] = sum;
        }
        for (index, row) in rows.iter().enumerate().rev() {
            let mut sum = values[index];
            for &known in values[index + 1..][..row.above].iter().rev() {
                sum = self.take(&mut next).times_plus(-known, sum);
            }
            values[index] = sum * self.take(&mut next);
        }
    }

    /// A node's change as energy in the frame of the wind, vertical momentum, and density.
    #[inline(always)]
    fn reduced(&self, layer: usize, change: &[V]) -> [V; 3] {
        let (mut upward, mut energy) = (V::zero(), change[change.len() - 1]);
        for d in 0..self.layout.dimensions {
            let (up, wind) = self.frame(layer, d);
            upward = upward + up * change[d + 1];
            energy = energy + wind * (wind * 0.5 * change[0] - change[d + 1]);
        }
        [energy, upward, change[0]]
    }

    /// Takes `changes`, by layer and variable, from the right-hand side to the solution.
    #[inline(always)]
    fn solve(&self, rows: &[Row], changes: &mut [V], unknowns: &mut [[V; 3]]) {
        let variables = self.layout.variables;
        if self.layout.band.unknowns == variables {
            changes.chunks_exact_mut(variables).for_each(<[V]>::reverse);
            self.substitute(rows, changes);
            return changes.chunks_exact_mut(variables).for_each(<[V]>::reverse);
        }
        for (layer, change) in changes.chunks_exact(variables).enumerate() {
            unknowns[layer] = self.reduced(layer, change);
        }
        self.substitute(rows, unknowns.as_flattened_mut());
        for (layer, change) in changes.chunks_exact_mut(variables).enumerate() {
            let (given, found) = (self.reduced(layer, change), unknowns[layer]);
            let (mut energy, upward, rho) = (found[0] - given[0], found[1] - given[1], found[2] - given[2]);
            for d in 0..self.layout.dimensions {
                let (up, wind) = self.frame(layer, d);
                change[d + 1] = change[d + 1] + up * upward + wind * rho;
                energy = energy + wind * 0.5 * wind * rho;
            }
            (change[0], change[variables - 1]) = (change[0] + rho, change[variables - 1] + energy);
        }
    }
}

/// Each of `elements` has its changes by layer, variable and line.
fn solve_column<V: Real>(layout: &Layout, rows: &[Row], factors: &[V::Scalar], elements: &mut [&mut [V::Scalar]]) {
    let layers = elements.len() * layout.n;
    let (mut changes, mut unknowns) = (vec![V::zeroed(); layers * layout.variables], vec![[V::zeroed(); 3]; layers]);
    vectorized!(V, {
        for first in (0..layout.lines).step_by(V::LANES) {
            let count = V::LANES.min(layout.lines - first);
            for (element, vectors) in elements.iter().zip(changes.chunks_exact_mut(layout.n * layout.variables)) {
                for (reals, vector) in element.chunks_exact(layout.lines).zip(vectors) {
                    if count == V::LANES {
                        *vector = V::load(&reals[first..]);
                    } else {
                        *vector = V::zero();
                        vector.lanes_mut()[..count].copy_from_slice(&reals[first..]);
                    }
                }
            }
            Factors { reals: &factors[first..], layout }.solve(rows, &mut changes, &mut unknowns);
            for (element, vectors) in elements.iter_mut().zip(changes.chunks_exact(layout.n * layout.variables)) {
                for (reals, vector) in element.chunks_exact_mut(layout.lines).zip(vectors) {
                    if count == V::LANES {
                        reals[first..][..V::LANES].copy_from_slice(vector.lanes());
                    } else {
                        reals[first..].copy_from_slice(&vector.lanes()[..count]);
                    }
                }
            }
        }
    })
}

/// Replaces the change from register `start` to register `end` by its solve.
pub fn solve<V: Real>(
    discretization: &Discretization,
    block: &Block,
    storage: &mut Storage<V::Scalar>,
    [start, end]: [usize; 2],
) {
    let (layout, height) = (&discretization.layout, discretization.partition.height);
    let Layout { variables, lines, state, register, .. } = *layout;
    let place = |k: usize| (k / lines / variables * lines + k % lines) * variables + k / lines % variables;
    let places: Vec<usize> = (0..state).map(place).collect();
    let Ok([start, end]) = storage.arrays[Array::Register as usize].get_disjoint_mut([start, end]) else {
        unreachable!("a solve has two registers")
    };
    let (start, end): (&[V], &mut [V]) = (bytemuck::cast_slice(start), bytemuck::cast_slice_mut(end));
    let changes = &mut storage.changes[..block.elements.len() * state];

    let packs = start.chunks(register).zip(end.chunks_mut(register));
    parallel::for_each(packs.zip(changes.chunks_mut(state * V::LANES)), |((start, end), changes)| {
        vectorized!(V, {
            for (end, &start) in end[..state].iter_mut().zip(start) {
                *end = *end - start;
            }
            for (lane, changes) in (0..V::LANES).zip(changes.chunks_exact_mut(state)) {
                for (change, &place) in changes.iter_mut().zip(&places) {
                    *change = end[place].lanes()[lane];
                }
            }
        })
    });

    let mut by_element: Vec<&mut [V::Scalar]> = changes.chunks_exact_mut(state).collect();
    let mut by_column: Vec<_> =
        block.columns.iter().map(|&own| std::mem::take(&mut by_element[own as usize])).collect();
    let (rows, factors) = (rows(discretization), &storage.factors[..]);
    parallel::for_each(by_column.chunks_mut(height).enumerate(), |(column, elements)| {
        solve_column::<V>(layout, &rows, &factors[column * discretization.column_reals()..], elements)
    });

    let packs = start.chunks(register).zip(end.chunks_mut(register));
    parallel::for_each(packs.zip(changes.chunks(state * V::LANES)), |((start, end), changes)| {
        vectorized!(V, {
            // Padding repeats the last element.
            for lane in 0..V::LANES {
                for (&place, &change) in places.iter().zip(&changes[(lane * state).min(changes.len() - state)..]) {
                    end[place].lanes_mut()[lane] = change;
                }
            }
            for (end, &start) in end[..state].iter_mut().zip(start) {
                *end = start + *end;
            }
        })
    });
}
