//! Small dense matrices, and their action along each direction of a tensor-product element.

use std::ops::{Index, IndexMut};

#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub entries: Vec<f64>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.columns + column]
    }
}

impl Matrix {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { rows, columns, entries: (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect() }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    pub fn times(&self, other: &Matrix) -> Matrix {
        Self::from_fn(self.rows, other.columns, |i, j| (0..self.columns).map(|k| self[(i, k)] * other[(k, j)]).sum())
    }

    /// Gauss-Jordan elimination with row pivoting, for a regular matrix.
    pub fn inverse(&self) -> Matrix {
        let n = self.rows;
        let mut work =
            Self::from_fn(n, 2 * n, |i, j| if j < n { self[(i, j)] } else { f64::from(u8::from(j - n == i)) });
        for k in 0..n {
            let pivot = (k..n).max_by(|&a, &b| work[(a, k)].abs().total_cmp(&work[(b, k)].abs())).unwrap_or(k);
            (0..2 * n).for_each(|j| work.entries.swap(k * 2 * n + j, pivot * 2 * n + j));
            let scale = work[(k, k)];
            (0..2 * n).for_each(|j| work[(k, j)] /= scale);
            for i in (0..n).filter(|&i| i != k) {
                let factor = work[(i, k)];
                (0..2 * n).for_each(|j| work[(i, j)] -= factor * work[(k, j)]);
            }
        }
        Self::from_fn(n, n, |i, j| work[(i, n + j)])
    }

    /// Applies the matrix along the index of `values` that has this `stride`.
    pub fn along<const K: usize>(&self, stride: usize, values: &[[f64; K]]) -> Vec<[f64; K]> {
        // With a length that the compiler knows, the sums stay in registers.
        match self.columns {
            2 => self.along_lines::<2, K>(stride, values),
            3 => self.along_lines::<3, K>(stride, values),
            4 => self.along_lines::<4, K>(stride, values),
            5 => self.along_lines::<5, K>(stride, values),
            6 => self.along_lines::<6, K>(stride, values),
            _ => self.along_slabs(stride, values),
        }
    }

    /// [`Self::along`] for `N` columns, one line of values at a time.
    fn along_lines<const N: usize, const K: usize>(&self, stride: usize, values: &[[f64; K]]) -> Vec<[f64; K]> {
        let rows = self.entries.as_chunks::<N>().0;
        let mut result = vec![[0.0; K]; values.len() / N * self.rows];
        for (from, to) in values.chunks_exact(stride * N).zip(result.chunks_exact_mut(stride * self.rows)) {
            for first in 0..stride {
                let line: [[f64; K]; N] = std::array::from_fn(|column| from[first + column * stride]);
                for (index, row) in rows.iter().enumerate() {
                    let mut sums = [0.0; K];
                    for (entry, value) in row.iter().zip(&line) {
                        (0..K).for_each(|k| sums[k] += entry * value[k]);
                    }
                    to[first + index * stride] = sums;
                }
            }
        }
        result
    }

    /// [`Self::along`] for any size. It adds in the same order as [`Self::along_lines`].
    fn along_slabs<const K: usize>(&self, stride: usize, values: &[[f64; K]]) -> Vec<[f64; K]> {
        let mut result = vec![[0.0; K]; values.len() / self.columns * self.rows];
        let slabs = values.chunks_exact(stride * self.columns).zip(result.chunks_exact_mut(stride * self.rows));
        for (from, to) in slabs {
            for (row, to) in self.entries.chunks_exact(self.columns).zip(to.chunks_exact_mut(stride)) {
                for (entry, from) in row.iter().zip(from.chunks_exact(stride)) {
                    for (to, from) in to.as_flattened_mut().iter_mut().zip(from.as_flattened()) {
                        *to += entry * from;
                    }
                }
            }
        }
        result
    }

    /// Applies the matrix along each of the first `dimensions` directions, of one element or of many.
    pub fn tensor<const K: usize>(&self, dimensions: usize, values: &[[f64; K]]) -> Vec<[f64; K]> {
        tensor(&[self; 3][..dimensions], values)
    }
}

/// Applies `matrices[d]` along direction `d`. The first direction runs fastest.
pub fn tensor<const K: usize>(matrices: &[&Matrix], values: &[[f64; K]]) -> Vec<[f64; K]> {
    let Some((first, rest)) = matrices.split_first() else { return values.to_vec() };
    let mut result = first.along(1, values);
    let mut stride = first.rows;
    for matrix in rest {
        result = matrix.along(stride, &result);
        stride *= matrix.rows;
    }
    result
}
