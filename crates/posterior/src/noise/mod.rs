//! The noise models: one file each, and a line in the list here.

mod map;
mod model;
mod poisson;
mod white;

use mlwg_kernels::Rect;

pub(crate) use self::map::NoiseMap;
use self::model::NoiseModel;
pub(crate) use self::poisson::Poisson;
pub(crate) use self::white::White;

macro_rules! register {
    ($($(#[$doc:meta])* $variant:ident: $model:ty,)*) => {
        /// A law of the noise.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum NoiseKind {
            $($(#[$doc])* $variant,)*
        }

        impl NoiseKind {
            /// All of them. Later releases may add more.
            pub const ALL: &[Self] = &[$(Self::$variant),*];
        }

        #[derive(Clone, Debug)]
        pub(crate) enum Noise {
            $($variant($model),)*
        }

        impl Noise {
            pub(crate) fn kind(&self) -> NoiseKind {
                match self {
                    $(Self::$variant(_) => NoiseKind::$variant,)*
                }
            }

            pub(crate) fn model(&self) -> &dyn NoiseModel {
                match self {
                    $(Self::$variant(model) => model,)*
                }
            }

            /// The same on a part of the unknown image.
            pub(crate) fn within(&self, window: Rect) -> Self {
                match self {
                    $(Self::$variant(model) => Self::$variant(model.within(window)),)*
                }
            }
        }
    };
}

register! {
    /// Gaussian, of one level.
    White: White,
    /// Gaussian, with a level for each pixel.
    Map: NoiseMap,
    /// The law of counted photons.
    Poisson: Poisson,
}
