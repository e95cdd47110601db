//! The two-point fluxes that a case can name, and what the rest of the code must know of each.

use super::Choice;

/// The means that a flux takes of the two states.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mean {
    Logarithmic,
    Arithmetic,
}

/// How a flux damps a jump.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Damping {
    Undamped,
    /// Every wave at about the speed of the fastest.
    Uniform,
    /// Each wave at its own speed.
    ByWave,
}

macro_rules! fluxes {
    ($($variant:ident = $name:literal: $mean:ident, $damping:ident;)*) => {
        /// Its WGSL function has its name, with `_` for `-`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Flux { $($variant),* }

        impl Choice for Flux {
            const ALL: &'static [Self] = &[$(Self::$variant),*];
            const NAMES: &'static [&'static str] = &[$($name),*];
        }

        impl Flux {
            #[inline(always)]
            const fn mean(self) -> Mean {
                match self { $(Self::$variant => Mean::$mean),* }
            }

            #[inline(always)]
            const fn damping(self) -> Damping {
                match self { $(Self::$variant => Damping::$damping),* }
            }
        }
    };
}

fluxes! {
    Chandrashekar = "chandrashekar": Logarithmic, Undamped;
    Ranocha = "ranocha": Logarithmic, Undamped;
    KennedyGruber = "kennedy-gruber": Arithmetic, Undamped;
    Central = "central": Arithmetic, Undamped;
    LaxFriedrichs = "lax-friedrichs": Arithmetic, Uniform;
    Hll = "hll": Arithmetic, Uniform;
    Hllc = "hllc": Arithmetic, ByWave;
    ChandrashekarEs = "chandrashekar-es": Logarithmic, Uniform;
    ChandrashekarLf = "chandrashekar-lf": Logarithmic, Uniform;
    Matrix = "matrix": Logarithmic, ByWave;
}

impl Flux {
    /// The names of those that [`Self::is_symmetric`].
    pub const SYMMETRIC_NAMES: &[&str] = {
        const FOUND: &([&str; Flux::ALL.len()], usize) = &{
            let mut names = [""; Flux::ALL.len()];
            let mut count = 0;
            let mut index = 0;
            while index < names.len() {
                if Flux::ALL[index].is_symmetric() {
                    names[count] = Flux::NAMES[index];
                    count += 1;
                }
                index += 1;
            }
            (names, count)
        };
        FOUND.0.split_at(FOUND.1).0
    };

    /// Whether it may serve in the volume.
    #[inline(always)]
    pub const fn is_symmetric(self) -> bool {
        matches!(self.damping(), Damping::Undamped)
    }

    /// Whether it needs the [`crate::physics::Means`].
    #[inline(always)]
    pub fn takes_logarithmic_means(self) -> bool {
        self.mean() == Mean::Logarithmic
    }

    /// Whether it meets Tadmor's condition exactly.
    pub fn conserves_entropy(self) -> bool {
        self.takes_logarithmic_means() && self.is_symmetric()
    }

    /// Whether it damps a jump in the tangential velocity at the speed of sound.
    pub fn damps_shear(self) -> bool {
        self.damping() == Damping::Uniform
    }
}
