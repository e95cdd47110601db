//! How far the temperatures have moved from those that the implicit solve's matrices were made for.

use super::storage::{Storage, first_real};
use crate::discretization::{Block, Discretization};
use crate::parallel;
use crate::physics::Scalar;

/// The largest change in each column of a register, as a share.
pub fn drifts<T: Scalar>(
    discretization: &Discretization,
    block: &Block,
    storage: &Storage<T>,
    register: usize,
) -> Vec<f64> {
    let layout = &discretization.layout;
    let gamma = discretization.case.equations.gamma;
    let temperature = |element: usize, node: usize| {
        let real = |array: &[T], stride: usize, k: usize| -> f64 {
            array[first_real(element, storage.lanes, stride) + k * storage.lanes].into()
        };
        let variable = |k: usize| real(storage.register(register), layout.register, node * layout.variables + k);
        let level = if discretization.features.gravity {
            real(&storage.geometry, layout.geometry, layout.levels + node)
        } else {
            0.0
        };
        let volume = 1.0 / variable(0);
        let kinetic: f64 = (1..=layout.dimensions).map(|d| 0.5 * (variable(d) * volume).powi(2)).sum();
        (gamma - 1.0) * (variable(layout.variables - 1) * volume - kinetic - level)
    };
    let of_column = |(elements, record): (&[u32], &[T])| {
        let references = record[discretization.column_factors()..].chunks_exact(layout.nodes);
        let mut largest: f64 = 0.0;
        for (&element, references) in elements.iter().zip(references) {
            for (node, &reference) in references.iter().enumerate() {
                let reference: f64 = reference.into();
                largest = largest.max((temperature(element as usize, node) / reference - 1.0).abs());
            }
        }
        largest
    };
    let columns = block.columns.chunks(discretization.partition.height);
    parallel::map(columns.zip(storage.factors.chunks(discretization.column_reals())), of_column).collect()
}
