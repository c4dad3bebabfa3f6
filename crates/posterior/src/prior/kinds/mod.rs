//! The list of priors. A new one is a file with a `Penalty`, and a line here.

use serde::{Deserialize, Serialize};

use crate::prior::definition::Definition;

macro_rules! register {
    ($($(#[$doc:meta])* $file:ident::$kind:ident,)*) => {
        $(mod $file;)*

        /// A form of the prior. Each sums a term over all pixels, in which `dv` and `dh` are the
        /// differences to the pixels below and to the right.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum PriorKind {
            $($(#[$doc])* $kind,)*
        }

        impl PriorKind {
            /// All of them. Later releases may add more.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            pub(crate) fn definition(self) -> &'static dyn Definition {
                match self {
                    $(Self::$kind => &$file::$kind,)*
                }
            }
        }
    };
}

register! {
    /// The paper's total variation, `δ · sqrt(dv² + dh² + ε)`.
    tv::Tv,
    /// `δ · (sqrt(dv² + ε) + sqrt(dh² + ε))`, which favours edges along the axes.
    anisotropic::Anisotropic,
    /// `δ²/2 · (dv² + dh²)`, for scenes without edges.
    gaussian::Gaussian,
    /// `(ν + 2)/2 · ln(1 + δ²(dv² + dh²)/ν)`, for a few sharp edges. It is not log-concave.
    student::Student,
    /// `δ · sqrt(dvv² + 2·dvh² + dhh² + ε)`, of the second differences, for smooth shading.
    hessian::Hessian,
    /// `sqrt(1 + δ²(w₁·dv² + w₂·dh² + w₃·dvv² + w₄·dhh²))`, with four maps of weights.
    steered::Steered,
}

impl PriorKind {
    /// Those that a volume can have.
    #[cfg(feature = "unstable")]
    pub const OF_VOLUMES: [Self; 3] = [Self::Steered, Self::Tv, Self::Gaussian];

    /// Its name in files and on the command line.
    pub fn name(self) -> &'static str {
        self.definition().traits().name
    }

    /// How its `δ` is chosen.
    #[cfg(feature = "unstable")]
    pub fn scaling(self) -> super::penalty::Scaling {
        self.definition().traits().scaling
    }

    /// Whether `ε` is a part of its formula.
    pub fn has_epsilon(self) -> bool {
        self.definition().traits().has_epsilon
    }
}
