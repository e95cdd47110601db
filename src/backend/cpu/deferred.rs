//! Where element faces are blended, both sides must take the same permit. The stage leaves its own, and the kernel
//! `Finish` applies the smaller.

use bytemuck::cast_slice;

use super::faces::FaceFluxes;
use super::limit::Permits;
use super::pack::Pack;
use crate::backend::Array;
use crate::backend::arrays::Deferred;
use crate::physics::{Components, Mask, Real, System, vectorized};

impl<S: System> Pack<'_, S> {
    /// A pack with `permits` has applied none of its faces' antidiffusion, and any other all of it.
    pub fn defer_faces(&self, fluxes: &FaceFluxes<S>, permits: Option<&Permits<S::V>>, deferred: &mut [S::V]) {
        let parts = Deferred::of(self.layout);
        deferred[parts.fluxes..parts.applied].copy_from_slice(cast_slice(&fluxes.antidiffusion));
        vectorized!(S::V, {
            let Some(permits) = permits else {
                deferred[..parts.fluxes].fill(S::V::one());
                deferred[parts.applied] = S::V::one();
                return;
            };
            for line in &self.tables.lines {
                deferred[line.face_points[0]] = permits.faces[line.subface(0)];
                deferred[line.face_points[1]] = permits.faces[line.subface(self.layout.n)];
            }
            deferred[parts.applied] = S::V::zero();
        })
    }

    /// The rate that the stage has left in `register`, plus what the agreed permits add.
    pub fn agreed_rate(&self, register: &[S::V], outer_permits: &mut [S::V], rate: &mut [S::State]) {
        self.gather_scalars(Array::Deferred, outer_permits);
        rate.copy_from_slice(cast_slice(&register[..self.layout.state]));
        vectorized!(S::V, {
            let parts = Deferred::of(self.layout);
            let deferred = self.array(Array::Deferred);
            let antidiffusion: &[S::State] = cast_slice(&deferred[parts.fluxes..parts.applied]);
            for face in 0..2 * S::DIMENSIONS {
                let factor = -self.tables.senses[face % 2] * self.tables.inverse_weights[0];
                for at in self.tables.points_of(face) {
                    let share = deferred[at].min(outer_permits[at]) - deferred[parts.applied];
                    if share.abs().is_positive().any() {
                        let node = self.tables.face_nodes[at];
                        let scale = share * factor * self.geometry.inverse_jacobian(node);
                        rate[node] = antidiffusion[at].times_plus(scale, rate[node]);
                    }
                }
            }
        })
    }
}
