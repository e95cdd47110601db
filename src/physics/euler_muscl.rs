//! The second-order flux of `muscl`, between two *nodes* and the values that their slopes give on the *face*.
//! `docs/method.md` has the formulas. Like all fluxes, these leave the left node's pressure out.

use super::euler::{Euler, Gas};
use super::euler_fluxes::means;
use super::{Components, Real, System, Vector};

/// The signals are at least so many times as fast as the two nodes close in on each other.
const WIDENING: f64 = 2.0;
/// From this [rho] / (2 {rho}) on, an entropy wave counts as a contact.
const CONTRAST: f64 = 0.1;

impl<V: Real, const D: usize, const K: usize> Euler<V, D, K> {
    /// Davis's slowest and fastest signal, times the length of `n`. The waves of a slowly moving shock have almost no
    /// speed, and so `hll` would hardly damp them (Roberts 1990); there the fan widens toward that of Lax-Friedrichs.
    #[inline(always)]
    fn widened_signals(&self, [l, r]: [&Gas<V, D>; 2], n: Vector<V, D>) -> (V, V) {
        let area = n.dot(n) * self.gamma;
        let vn = [l.v.dot(n), r.v.dot(n)];
        let c = [(l.theta * area).sqrt(), (r.theta * area).sqrt()];
        let slow = (vn[0] - c[0]).min(vn[1] - c[1]);
        let fast = (vn[0] + c[0]).max(vn[1] + c[1]);
        let least = ((vn[0] - vn[1]) * WIDENING).max(V::zero()).min(fast.max(-slow));
        (slow.min(-least), fast.max(least))
    }

    /// HLLEM (Einfeldt et al. 1991), which damps a contact at its own speed. Two waves stay damped as in `hll`: shear,
    /// or plane shocks would break into stripes; and a faint entropy wave, which is mostly a shock's wake.
    #[inline(always)]
    fn hllem(&self, nodes: [&Gas<V, D>; 2], face: [&Gas<V, D>; 2], n: Vector<V, D>) -> Vector<V, K> {
        let [l, r] = nodes;
        let (slow, fast) = self.widened_signals(nodes, n);
        let v = (l.v + r.v) * V::splat(0.5);
        let vn = v.dot(n);
        let per_sound_squared = (l.rho + r.rho) / ((l.p + r.p) * self.gamma);
        let strength = face[1].rho - face[0].rho - (face[1].p - face[0].p) * per_sound_squared;
        let contrast = ((r.rho - l.rho).abs() / ((l.rho + r.rho) * CONTRAST)).min(V::one());
        let wave = Self::join(V::one(), v, v.dot(v) * 0.5) * (strength * contrast);

        let per_width = (fast - slow).inverse();
        let left_share = fast * per_width;
        let right_share = -slow * per_width;
        let damping = slow * left_share;
        let spared = vn.min(V::zero()) * left_share - vn.max(V::zero()) * right_share - damping;
        let mixed = self.physical(face[0], l, n).times_plus(left_share, self.physical(face[1], l, n) * right_share);
        wave.times_plus(spared, self.jump(face).times_plus(damping, mixed))
    }

    /// Damps a `flux` just enough that it makes no entropy between the two nodes.
    #[inline(always)]
    fn entropy_stable(&self, flux: Vector<V, K>, nodes: [&Gas<V, D>; 2], n: Vector<V, D>) -> Vector<V, K> {
        let [l, r] = nodes;
        let means = means(nodes);
        let v = (l.v + r.v) * V::splat(0.5);
        let ln_rho_jump = (r.rho - l.rho) / means.rho_ln;
        let beta_jump = r.beta - l.beta;
        let shear = (r.v - l.v) * ((l.beta + r.beta) * 0.5);

        // Chandrashekar's flux makes none. What is left, seen from the mean velocity, keeps its digits at a small jump.
        let (mass, momentum, energy) = Self::parts(flux - self.chandrashekar(nodes, n, means));
        let stress = v.times_plus(-mass, momentum);
        let heat = energy - mass * self.carried(nodes, means) - v.dot(stress);
        let made = mass * ln_rho_jump + stress.dot(shear) - heat * beta_jump;

        // The same for `stable_jump`, as a sum of terms that are not negative.
        let mixing = shear.dot(r.v - l.v) + (beta_jump * l.theta) * (beta_jump * r.theta) * self.heat;
        let removed = (r.rho - l.rho) * ln_rho_jump + (l.rho + r.rho) * 0.5 * mixing;
        let damping = V::select(V::splat(V::TINY).below(removed), made.max(V::zero()) / removed, V::zero());
        self.stable_jump(nodes, means).times_plus(-damping, flux)
    }

    /// See [`System::second_order_flux`].
    #[inline(always)]
    pub(super) fn second_order(
        &self,
        nodes: [&Gas<V, D>; 2],
        face: [Vector<V, K>; 2],
        n: Vector<V, D>,
    ) -> Vector<V, K> {
        let face = [&self.point_of(face[0]), &self.point_of(face[1])];
        self.entropy_stable(self.hllem(nodes, face, n), nodes, n)
    }
}
