//! The number type of the physics: a plain number, or a SIMD vector with one element in each lane.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use bytemuck::Pod;

/// What one lane holds.
pub trait Scalar:
    Pod + Send + Sync + Into<f64> + PartialOrd + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    const EPSILON: f64;
    /// Large, yet far from overflow when it is added to.
    const HUGE: f64;
    const TINY: f64;

    fn from_f64(value: f64) -> Self;
}

impl Scalar for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;
    const HUGE: f64 = 1e37;
    const TINY: f64 = 1e-37;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Scalar for f64 {
    const EPSILON: f64 = f64::EPSILON;
    const HUGE: f64 = 1e300;
    const TINY: f64 = 1e-300;

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    /// A bit for each lane that is set.
    fn bits(self) -> u64;

    #[inline(always)]
    fn any(self) -> bool {
        self.bits() != 0
    }

    #[inline(always)]
    fn all(self) -> bool {
        !(!self).any()
    }
}

pub trait Arithmetic<T>:
    Sized + Add<T, Output = Self> + Sub<T, Output = Self> + Mul<T, Output = Self> + Div<T, Output = Self>
{
}

impl<A: Add<T, Output = A> + Sub<T, Output = A> + Mul<T, Output = A> + Div<T, Output = A>, T> Arithmetic<T> for A {}

/// Code that is generic over this must be `#[inline(always)]` up to a [`Real::vectorize`], and free of closures
/// that are not: only there may the compiler use the vector instructions.
pub trait Real: Pod + Send + Sync + Arithmetic<Self> + Arithmetic<f64> + Neg<Output = Self> {
    type Scalar: Scalar;
    type Mask: Mask;
    const LANES: usize = size_of::<Self>() / size_of::<Self::Scalar>();
    const EPSILON: f64 = Self::Scalar::EPSILON;
    const HUGE: f64 = Self::Scalar::HUGE;
    const TINY: f64 = Self::Scalar::TINY;
    const IS_SINGLE: bool = size_of::<Self::Scalar>() == 4;
    /// Whether it only serves processors whose vectors we have no type for.
    const IS_FALLBACK: bool = false;

    /// Runs `work` with this type's instruction set turned on.
    fn vectorize<R>(work: impl FnOnce() -> R) -> R;
    fn splat(value: f64) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// `self * factor + term`, fused where the hardware can.
    fn times_plus(self, factor: Self, term: Self) -> Self;
    fn below(self, other: Self) -> Self::Mask;
    fn at_most(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self;
    /// For positive, normal numbers.
    fn ln(self) -> Self;
    fn exp(self) -> Self;
    fn sin_cos(self) -> (Self, Self);

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    #[inline(always)]
    fn one() -> Self {
        Self::splat(1.0)
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        Self::one() / self
    }

    #[inline(always)]
    fn is_positive(self) -> Self::Mask {
        Self::zero().below(self)
    }

    #[inline(always)]
    fn within(self, low: f64, high: f64) -> Self {
        self.max(Self::splat(low)).min(Self::splat(high))
    }

    /// The polynomial with these coefficients, lowest power first.
    #[inline(always)]
    fn polynomial(self, coefficients: &[f64]) -> Self {
        let mut sum = Self::splat(coefficients[coefficients.len() - 1]);
        for k in (0..coefficients.len() - 1).rev() {
            sum = sum.times_plus(self, Self::splat(coefficients[k]));
        }
        sum
    }

    /// Reads the lanes from memory of any alignment.
    #[inline(always)]
    fn load(scalars: &[Self::Scalar]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&scalars[..Self::LANES]))
    }

    #[inline(always)]
    fn lanes(&self) -> &[Self::Scalar] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [Self::Scalar] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = Self::Scalar::from_f64(value);
    }
}

/// Runs a block with the vector instructions of `$real`. The block becomes a function of the calling file's own, so
/// that the files are compiled in parallel.
macro_rules! vectorized {
    ($real:ty, $body:block) => {{
        #[inline(never)]
        fn outlined<V: $crate::physics::Real, R>(work: impl FnOnce() -> R) -> R {
            V::vectorize(work)
        }
        outlined::<$real, _>(
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use vectorized;
