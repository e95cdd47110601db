//! The primitives beyond a boundary. `outward` is a unit normal.

use super::euler::{Euler, Gas};
use super::{Components, Real, System, Vector};

impl<V: Real, const D: usize, const K: usize> Euler<V, D, K> {
    /// The mirror image of the gas inside.
    #[inline(always)]
    pub(super) fn beyond_wall(inner: &Gas<V, D>, outward: Vector<V, D>) -> Vector<V, K> {
        Self::join(inner.rho, outward.times_plus(inner.v.dot(outward) * -2.0, inner.v), inner.p)
    }

    /// `gas` after a weak sound wave has brought it to the pressure `p` and the normal velocity `vn`.
    #[inline(always)]
    fn behind_wave(&self, gas: &Gas<V, D>, p: V, vn: V, outward: Vector<V, D>) -> Vector<V, K> {
        let rho = gas.rho + (p - gas.p) * gas.beta / self.gamma;
        Self::join(rho, outward.times_plus(vn - gas.v.dot(outward), gas.v), p)
    }

    /// The gas inside, once a shock that runs inward has raised its pressure by `ratio`; or the gas as it is, if the
    /// stream sweeps that shock out. Toro (2009), (3.50) and (3.52), in multiples of the speed of sound.
    #[inline(always)]
    fn behind_shock(&self, inner: &Gas<V, D>, ratio: V, outward: Vector<V, D>) -> Vector<V, K> {
        let gamma = self.gamma;
        let sound = self.sound(inner);
        let shock_mach = ((ratio * (gamma + 1.0) + (gamma - 1.0)) * (0.5 / gamma)).sqrt();
        let compression = (ratio * (gamma + 1.0) + (gamma - 1.0)) / (ratio * (gamma - 1.0) + (gamma + 1.0));
        let slowing = sound * (ratio - 1.0) / (shock_mach * gamma);
        let shocked = Self::join(inner.rho * compression, outward.times_plus(-slowing, inner.v), inner.p * ratio);
        Vector::select(inner.v.dot(outward).below(shock_mach * sound), shocked, self.primitives(inner))
    }

    /// The gas inside, once it has expanded to `ratio` of its pressure, or as far as it can before it leaves at the
    /// speed of sound. Toro (2009), (4.53) to (4.56).
    #[inline(always)]
    fn behind_fan(&self, inner: &Gas<V, D>, ratio: V, outward: Vector<V, D>) -> Vector<V, K> {
        let gamma = self.gamma;
        let sound = self.sound(inner);
        // The share of its speed of sound that the gas keeps.
        let free = (ratio.ln() * (0.5 * (gamma - 1.0) / gamma)).exp();
        let choked = (inner.v.dot(outward) / sound * (gamma - 1.0) + 2.0) * (1.0 / (gamma + 1.0));
        let kept = free.max(choked).min(V::one());
        let thinning = (kept.ln() * (2.0 * self.heat)).exp();
        let gain = sound * (-kept + 1.0) * (2.0 * self.heat);
        Self::join(inner.rho * thinning, outward.times_plus(gain, inner.v), inner.p * thinning * kept * kept)
    }

    /// The exact state at a boundary that holds the pressure of `given`. Gas that flows in has the density and the
    /// tangential velocity of `given`, and is no faster than sound; but a supersonic `given` enters as it is.
    #[inline(always)]
    pub(super) fn beyond_pressure(&self, inner: &Gas<V, D>, given: &Gas<V, D>, outward: Vector<V, D>) -> Vector<V, K> {
        let ratio = given.p / inner.p;
        let shocked = self.behind_shock(inner, ratio, outward);
        let leaving = Vector::select(V::one().below(ratio), shocked, self.behind_fan(inner, ratio, outward));
        let vn = Self::parts(leaving).1.dot(outward);
        let vn_given = given.v.dot(outward);
        let sonic = -self.sound(given);
        let vn_entering = V::select(vn_given.below(sonic), vn_given, vn.max(sonic));
        let entering = Self::join(given.rho, outward.times_plus(vn_entering - vn_given, given.v), given.p);
        Vector::select(vn.below(V::zero()), entering, leaving)
    }

    /// From the acoustic waves p +- rho c vn. A supersonic inflow holds whatever comes from inside.
    #[inline(always)]
    pub(super) fn beyond_farfield(&self, inner: &Gas<V, D>, far: &Gas<V, D>, outward: Vector<V, D>) -> Vector<V, K> {
        let (vn_inner, vn_far, c_inner, c_far) =
            (inner.v.dot(outward), far.v.dot(outward), self.sound(inner), self.sound(far));
        let (z_inner, z_far) = (inner.rho * c_inner, far.rho * c_far);
        let vn = vn_far + (z_inner * (vn_inner - vn_far) + inner.p - far.p) / (z_inner + z_far);
        let p = (far.p + z_far * (vn - vn_far)).max(inner.p.min(far.p) * 0.1);
        let (leaving, entering) = (self.behind_wave(inner, p, vn, outward), self.behind_wave(far, p, vn, outward));
        let subsonic = Vector::select(vn.is_positive(), leaving, entering);
        let not_entering_fast = Vector::select(c_inner.at_most(vn_inner), self.primitives(inner), subsonic);
        Vector::select(vn_far.at_most(-c_far), self.primitives(far), not_entering_fast)
    }
}
