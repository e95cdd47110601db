//! [`Real`] for plain numbers, with one lane: the reference in f64, and f32 on processors whose vectors we do not use.

use std::ops::{Add, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable, cast};

use super::real::{Mask, Real};

/// An f32 that takes constants in f64, as the vectors do.
#[derive(Clone, Copy, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(transparent)]
pub struct Single(f32);

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Single {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl $operator<f64> for Single {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(other as f32))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Single {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Mask for bool {
    #[inline(always)]
    fn bits(self) -> u64 {
        self.into()
    }
}

macro_rules! functions {
    ($scalar:ty, $($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            cast(<$scalar>::$name(cast(self)))
        }
    )*};
}

macro_rules! plain {
    ($name:ty, $scalar:ty, $is_fallback:literal) => {
        impl Real for $name {
            type Scalar = $scalar;
            type Mask = bool;
            const IS_FALLBACK: bool = $is_fallback;

            functions!($scalar, sqrt, abs, ln, exp);

            #[inline(always)]
            fn vectorize<R>(work: impl FnOnce() -> R) -> R {
                work()
            }

            #[inline(always)]
            fn splat(value: f64) -> Self {
                cast(value as $scalar)
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                if self < other { self } else { other }
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                if self > other { self } else { other }
            }

            #[inline(always)]
            fn times_plus(self, factor: Self, term: Self) -> Self {
                self * factor + term
            }

            #[inline(always)]
            fn below(self, other: Self) -> bool {
                self < other
            }

            #[inline(always)]
            fn at_most(self, other: Self) -> bool {
                self <= other
            }

            #[inline(always)]
            fn select(mask: bool, then: Self, otherwise: Self) -> Self {
                if mask { then } else { otherwise }
            }

            #[inline(always)]
            fn sin_cos(self) -> (Self, Self) {
                let (sine, cosine) = <$scalar>::sin_cos(cast(self));
                (cast(sine), cast(cosine))
            }
        }
    };
}

plain!(f64, f64, false);
plain!(Single, f32, true);
