//! [`Real`] for the vector types of `fearless_simd`.
//!
//! The wrappers drop that crate's proof of CPU support, so that constants need no token. In exchange a wrapper may
//! only be used once its instruction set is detected; `backend::cpu::select` is the one place that picks them.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::prelude::*;

use super::elementary;
use super::real::{Mask, Real};

/// Exponent and mantissa, for the logarithm and the exponential.
pub trait Binary: Real {
    /// `(m, e)` with `self = m 2^e` and m between the square roots of 1/2 and 2.
    fn split(self) -> (Self, Self);
    /// 2 to the power of a whole number.
    fn power_of_two(self) -> Self;
    fn nearest_whole(self) -> Self;
}

macro_rules! operators {
    ($name:ident, $($operator:ident $method:ident),*) => {$(
        impl $operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

macro_rules! with_constants {
    ($name:ident, $($operator:ident $method:ident),*) => {$(
        impl $operator<f64> for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}

macro_rules! forward {
    ($($method:ident($($argument:ident),*) -> $output:ident = $inner:ident;)*) => {$(
        #[inline(always)]
        fn $method(self $(, $argument: Self)*) -> $output {
            $output(self.0.$inner($($argument.0),*))
        }
    )*};
}

macro_rules! vector {
    ($name:ident, $mask:ident, $scalar:ty, $inner:ident, $inner_mask:ident, $level:ident, $token:expr) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name(fearless_simd::$inner<fearless_simd::$level>);

        #[derive(Clone, Copy)]
        pub struct $mask(fearless_simd::$inner_mask<fearless_simd::$level>);

        // SAFETY: the inner type is an aligned array of floats beside a token of no size, so it has no padding.
        unsafe impl bytemuck::Zeroable for $name {}
        // SAFETY: as above; every bit pattern is a float.
        unsafe impl bytemuck::Pod for $name {}

        operators!($name, Add add, Sub sub, Mul mul, Div div);
        with_constants!($name, Add add, Sub sub, Mul mul, Div div);
        operators!($mask, BitAnd bitand, BitOr bitor);

        impl Neg for $name {
            type Output = Self;
            forward!(neg() -> $name = neg;);
        }

        impl Not for $mask {
            type Output = Self;
            forward!(not() -> $mask = not;);
        }

        impl Mask for $mask {
            #[inline(always)]
            fn bits(self) -> u64 {
                self.0.to_bitmask()
            }

            #[inline(always)]
            fn any(self) -> bool {
                self.0.any_true()
            }
        }

        impl Real for $name {
            type Scalar = $scalar;
            type Mask = $mask;

            forward! {
                sqrt() -> $name = sqrt;
                abs() -> $name = abs;
                min(other) -> $name = min;
                max(other) -> $name = max;
                times_plus(factor, term) -> $name = mul_add;
                below(other) -> $mask = simd_lt;
                at_most(other) -> $mask = simd_le;
            }

            #[inline(always)]
            fn vectorize<R>(work: impl FnOnce() -> R) -> R {
                $token.vectorize(work)
            }

            #[inline(always)]
            fn splat(value: f64) -> Self {
                Self(SimdBase::splat($token, value as $scalar))
            }

            #[inline(always)]
            fn select(mask: $mask, then: Self, otherwise: Self) -> Self {
                Self(mask.0.select(then.0, otherwise.0))
            }

            #[inline(always)]
            fn ln(self) -> Self {
                elementary::ln(self)
            }

            #[inline(always)]
            fn exp(self) -> Self {
                elementary::exponential(self)
            }

            #[inline(always)]
            fn sin_cos(self) -> (Self, Self) {
                elementary::sin_cos(self)
            }
        }

        impl $name {
            const MANTISSA: u32 = <$scalar>::MANTISSA_DIGITS - 1;
            /// Adding this to a whole number leaves its biased exponent in the low bits.
            const CARRIER: $scalar = ((1u64 << Self::MANTISSA) + (<$scalar>::MAX_EXP - 1) as u64) as $scalar;
        }

        impl Binary for $name {
            forward!(nearest_whole() -> $name = round_ties_even;);

            #[inline(always)]
            fn split(self) -> (Self, Self) {
                let (one, low) = (<$scalar>::to_bits(1.0), (std::f64::consts::FRAC_1_SQRT_2 as $scalar).to_bits());
                let shifted = self.0.to_bits() + (one - low);
                let mantissa = SimdFloat::from_bits((shifted & ((1 << Self::MANTISSA) - 1)) + low);
                let carried = (shifted >> Self::MANTISSA) | ((1u64 << Self::MANTISSA) as $scalar).to_bits();
                (Self(mantissa), Self(SimdFloat::from_bits(carried)) - f64::from(Self::CARRIER))
            }

            #[inline(always)]
            fn power_of_two(self) -> Self {
                Self(SimdFloat::from_bits((self.0 + Self::CARRIER).to_bits() << Self::MANTISSA))
            }
        }
    };
}

/// The token of an instruction set, without a test.
macro_rules! detected {
    ($level:ident) => {
        // SAFETY: the token has no size, and the types that call this are only used where it was detected.
        unsafe { std::mem::transmute::<(), fearless_simd::$level>(()) }
    };
}

#[cfg(target_arch = "x86_64")]
pub use x86::*;

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::*;

    vector!(Avx512F32, Avx512Mask32, f32, f32x16, mask32x16, Avx512, detected!(Avx512));
    vector!(Avx512F64, Avx512Mask64, f64, f64x8, mask64x8, Avx512, detected!(Avx512));
    vector!(Avx2F32, Avx2Mask32, f32, f32x8, mask32x8, Avx2, detected!(Avx2));
    vector!(Avx2F64, Avx2Mask64, f64, f64x4, mask64x4, Avx2, detected!(Avx2));
}

#[cfg(target_arch = "aarch64")]
pub use arm::*;

#[cfg(target_arch = "aarch64")]
mod arm {
    use super::*;

    vector!(NeonF32, NeonMask32, f32, f32x4, mask32x4, Neon, detected!(Neon));
    vector!(NeonF64, NeonMask64, f64, f64x2, mask64x2, Neon, detected!(Neon));
}
