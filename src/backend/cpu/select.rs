//! Picks the vector type for this processor. No other place may: see `physics::simd`.

use super::Engine;
use super::kernels::Scheme;
use super::linearise::{Column, linearise};
use crate::backend::{Backend, Setup};
use crate::case::{Precision, SystemKind};
use crate::discretization::Discretization;
use crate::error::Result;
use crate::physics::{Real, simd, with_system};

/// One that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    /// Plain f64, the reference.
    Scalar,
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
}

impl InstructionSet {
    pub const SCALAR: Self = Self(Level::Scalar);

    /// The widest one. `SUBFLUX_SIMD=avx2` or `portable` asks for less.
    pub fn best() -> Self {
        let wanted = std::env::var("SUBFLUX_SIMD").unwrap_or_default().to_lowercase();
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        let level = fearless_simd::Level::new();
        Self(match wanted.as_str() {
            "portable" => Level::Portable,
            #[cfg(target_arch = "x86_64")]
            _ if wanted != "avx2" && level.as_avx512().is_some() => Level::Avx512,
            #[cfg(target_arch = "x86_64")]
            _ if level.as_avx2().is_some() => Level::Avx2,
            #[cfg(target_arch = "aarch64")]
            _ if level.as_neon().is_some() => Level::Neon,
            _ => Level::Portable,
        })
    }
}

fn engine<V: Real>(setup: &Setup, name: &'static str) -> Result<Box<dyn Backend>> {
    let discretization = &setup.discretization;
    with_system!(discretization.case.equations.system, discretization.mesh.dimensions, System => {
        Ok(Box::new(Engine::new(setup, name, Box::new(Scheme::<System<V>>::new(discretization)))?))
    })
}

/// Makes a column's factors, in f64 whatever the run's precision.
pub fn factor_column(
    discretization: &Discretization,
    column: &Column,
    InstructionSet(level): InstructionSet,
    factors: &mut [f64],
) {
    fn with<V: Real>(discretization: &Discretization, column: &Column, factors: &mut [f64]) {
        with_system!(SystemKind::Euler, discretization.mesh.dimensions, System => linearise::<System<V>>(discretization, column, factors))
    }
    match level {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 | Level::Avx2 => with::<simd::Avx2F64>(discretization, column, factors),
        _ => with::<f64>(discretization, column, factors),
    }
}

pub fn build(setup: &Setup, InstructionSet(level): InstructionSet) -> Result<Box<dyn Backend>> {
    match (level, setup.discretization.case.scheme.precision) {
        #[cfg(all(target_arch = "x86_64", quick))]
        (Level::Avx512, _) => build(setup, InstructionSet(Level::Avx2)),
        #[cfg(all(target_arch = "x86_64", not(quick)))]
        (Level::Avx512, Precision::F32) => engine::<simd::Avx512F32>(setup, "AVX-512"),
        #[cfg(all(target_arch = "x86_64", not(quick)))]
        (Level::Avx512, Precision::F64) => engine::<simd::Avx512F64>(setup, "AVX-512"),
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2, Precision::F32) => engine::<simd::Avx2F32>(setup, "AVX2"),
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2, Precision::F64) => engine::<simd::Avx2F64>(setup, "AVX2"),
        #[cfg(target_arch = "aarch64")]
        (Level::Neon, Precision::F32) => engine::<simd::NeonF32>(setup, "NEON"),
        #[cfg(target_arch = "aarch64")]
        (Level::Neon, Precision::F64) => engine::<simd::NeonF64>(setup, "NEON"),
        #[cfg(quick)]
        (_, Precision::F32) => Err(crate::Error::input("a build with SUBFLUX_QUICK needs AVX2 or NEON for f32")),
        #[cfg(not(quick))]
        (_, Precision::F32) => engine::<simd::PortableF32>(setup, "portable vectors"),
        (_, Precision::F64) => engine::<f64>(setup, "scalar"),
    }
}
