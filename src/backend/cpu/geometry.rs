//! A view of the metric terms, as `Layout` has them.

use bytemuck::{Zeroable, cast_slice};

use super::tables::{Line, Tables};
use crate::discretization::{Features, Layout};
use crate::physics::{Components, Real, System};

/// A pack's geometry.
pub struct Geometry<'a, S: System> {
    /// All of it.
    pub reals: &'a [S::V],
    metrics: &'a [S::Normal],
    face_normals: &'a [S::Normal],
    inverse_jacobians: &'a [S::V],
    levels: &'a [S::V],
    /// Zero if the element is affine, else one.
    varies: usize,
    n: usize,
    lines: usize,
}

impl<S: System> Clone for Geometry<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: System> Copy for Geometry<'_, S> {}

impl<'a, S: System> Geometry<'a, S> {
    pub fn new(reals: &'a [S::V], features: &Features, layout: &Layout) -> Self {
        Self {
            reals,
            metrics: cast_slice(&reals[..layout.face_normals]),
            face_normals: cast_slice(&reals[layout.face_normals..layout.inverse_jacobian]),
            inverse_jacobians: &reals[layout.inverse_jacobian..],
            levels: if features.gravity { &reals[layout.levels..] } else { &[] },
            varies: usize::from(!features.affine),
            n: layout.n,
            lines: layout.lines,
        }
    }

    /// J a^d at position `i` of a line.
    #[inline(always)]
    pub fn metric(&self, direction: usize, line: usize, i: usize) -> S::Normal {
        *self.metric_of(direction, line, i)
    }

    /// The same, where it lies.
    #[inline(always)]
    pub fn metric_of(&self, direction: usize, line: usize, i: usize) -> &'a S::Normal {
        &self.metrics[direction + self.varies * ((direction * self.n + i) * self.lines + line - direction)]
    }

    /// The normal at a point of a face, along the direction.
    #[inline(always)]
    pub fn face_normal(&self, face: usize, line: usize) -> S::Normal {
        match self.face_normals.get(face * self.lines + line) {
            Some(normal) => *normal,
            None => self.metric(face / 2, line, face % 2 * (self.n - 1)),
        }
    }

    /// The normal of the subcell face between nodes `m - 1` and `m`.
    #[inline(always)]
    pub fn subcell_normal(&self, tables: &Tables<S::V>, line: &Line, m: usize) -> S::Normal {
        if self.varies == 0 {
            return self.metrics[line.direction];
        }
        let mut normal = S::Normal::zeroed();
        for (i, &weight) in tables.subcell_normals[m * self.n..][..self.n].iter().enumerate() {
            normal = self.metric(line.direction, line.index, i).times_plus(weight, normal);
        }
        normal
    }

    /// 1 / J.
    #[inline(always)]
    pub fn inverse_jacobian(&self, node: usize) -> S::V {
        self.inverse_jacobians[self.varies * node]
    }

    /// The geopotential at a node, or past the nodes at a projected face point.
    #[inline(always)]
    pub fn level(&self, index: usize) -> S::V {
        if self.levels.is_empty() { S::V::zero() } else { self.levels[index] }
    }
}
