//! Arrays of reals in a run's own precision, so that a large f32 state does not double on the host.

use std::ops::Range;

use crate::case::Precision;

#[derive(Clone, Debug)]
pub enum Values {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl Values {
    pub fn with_capacity(precision: Precision, capacity: usize) -> Self {
        match precision {
            Precision::F32 => Self::Single(Vec::with_capacity(capacity)),
            Precision::F64 => Self::Double(Vec::with_capacity(capacity)),
        }
    }

    pub fn zeros(precision: Precision, length: usize) -> Self {
        match precision {
            Precision::F32 => Self::Single(vec![0.0; length]),
            Precision::F64 => Self::Double(vec![0.0; length]),
        }
    }

    pub fn collect(precision: Precision, values: impl IntoIterator<Item = f64>) -> Self {
        let mut all = Self::with_capacity(precision, 0);
        all.extend(values);
        all
    }

    pub fn extend(&mut self, values: impl IntoIterator<Item = f64>) {
        match self {
            Self::Single(all) => all.extend(values.into_iter().map(|value| value as f32)),
            Self::Double(all) => all.extend(values),
        }
    }

    /// Appends reals of the same precision.
    pub fn extend_from_bytes(&mut self, bytes: &[u8]) {
        match self {
            Self::Single(all) => all.extend(bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes)),
            Self::Double(all) => all.extend(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes)),
        }
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Single(all) => bytemuck::cast_slice(all),
            Self::Double(all) => bytemuck::cast_slice(all),
        }
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Single(all) => bytemuck::cast_slice_mut(all),
            Self::Double(all) => bytemuck::cast_slice_mut(all),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Single(all) => all.len(),
            Self::Double(all) => all.len(),
        }
    }

    pub fn get(&self, range: Range<usize>) -> Vec<f64> {
        match self {
            Self::Single(all) => all[range].iter().map(|&value| value.into()).collect(),
            Self::Double(all) => all[range].to_vec(),
        }
    }

    /// Appends to `picked` the reals that lie at these `offsets` from `first`.
    pub fn pick(&self, first: usize, offsets: &[usize], picked: &mut Vec<f64>) {
        match self {
            Self::Single(all) => picked.extend(offsets.iter().map(|offset| f64::from(all[first + offset]))),
            Self::Double(all) => picked.extend(offsets.iter().map(|offset| all[first + offset])),
        }
    }

    /// Run number `index` of runs of this `length`.
    pub fn run(&self, index: usize, length: usize) -> Vec<f64> {
        self.get(index * length..(index + 1) * length)
    }
}
