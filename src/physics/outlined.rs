//! The long matches over the kinds of fluxes and of boundaries, compiled once and not into every loop.

use super::{System, Views, vectorized};
use crate::case::{BoundaryKind, Flux};

/// [`System::flux`].
pub fn any_flux<S: System>(
    system: &S,
    kind: Flux,
    pair: [&S::Point; 2],
    normal: &S::Normal,
    levels: &Option<[S::V; 2]>,
) -> Views<S::State> {
    vectorized!(S::V, { system.flux(kind, pair, *normal, *levels) })
}

/// [`System::flux`] for a loop over faces, with the usual kind inlined.
#[inline(always)]
pub fn riemann_flux<S: System>(
    system: &S,
    kind: Flux,
    pair: [&S::Point; 2],
    normal: S::Normal,
    levels: Option<[S::V; 2]>,
) -> Views<S::State> {
    if kind == Flux::LaxFriedrichs {
        return system.lax_friedrichs_views(pair, normal, levels);
    }
    // Copies, so that the usual path can keep its operands in registers.
    let (left, right) = (*pair[0], *pair[1]);
    any_flux(system, kind, [&left, &right], &{ normal }, &{ levels })
}

/// [`System::outer`].
pub fn any_outer<S: System>(
    system: &S,
    kind: BoundaryKind,
    inner: &S::Point,
    given: &S::State,
    outward: &S::Normal,
) -> S::State {
    vectorized!(S::V, { system.outer(kind, inner, *given, *outward) })
}
