//! The limited slopes of `muscl`, component by component.

use super::{Components, Real};

/// Van Leer's monotonized central slope at a node, from the jumps `before` and `after` it, and its row of
/// [`crate::basis::Basis::slope_factors`].
#[inline(always)]
pub fn limited_slope<V: Real, State: Components<V>>([before, after]: [State; 2], factors: &[V]) -> State {
    let low = before * factors[0];
    let high = after * factors[1];
    let mut slope = (before + after) * factors[2];
    for k in 0..State::LEN {
        let least = slope[k].min(low[k]).min(high[k]);
        let most = slope[k].max(low[k]).max(high[k]);
        slope[k] = least.max(most.min(V::zero()));
    }
    slope
}

/// A node's `own` value plus its `change` up to the face. The slope keeps that from passing the `other` node's value;
/// the clamp keeps rounding from doing so, which beside a vacuum would leave no pressure.
#[inline(always)]
pub fn face_value<V: Real, State: Components<V>>(own: State, change: State, other: State) -> State {
    let mut value = own + change;
    for k in 0..State::LEN {
        value[k] = value[k].max(own[k].min(other[k])).min(own[k].max(other[k]));
    }
    value
}
