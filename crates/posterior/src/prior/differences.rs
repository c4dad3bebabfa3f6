//! The differences between neighbouring pixels, of which every prior is made.

/// One value for each difference at a pixel.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Differences<T> {
    /// To the pixel below.
    pub(crate) dv: T,
    /// To the pixel on the right.
    pub(crate) dh: T,
    /// The second difference of the pixels above, here and below.
    pub(crate) dvv: T,
    /// The second difference of the pixels on the left, here and on the right.
    pub(crate) dhh: T,
    /// The `dh` of the pixel below, less the `dh` here.
    pub(crate) dvh: T,
}

/// Which differences a prior looks at.
pub(crate) type Uses = Differences<bool>;

impl<T: Copy> Differences<T> {
    #[inline(always)]
    pub(crate) const fn all(value: T) -> Self {
        Self { dv: value, dh: value, dvv: value, dhh: value, dvh: value }
    }

    #[inline(always)]
    pub(crate) fn from_array([dv, dh, dvv, dhh, dvh]: [T; 5]) -> Self {
        Self { dv, dh, dvv, dhh, dvh }
    }

    #[inline(always)]
    pub(crate) fn to_array(self) -> [T; 5] {
        [self.dv, self.dh, self.dvv, self.dhh, self.dvh]
    }

    /// Each value times that of `other`.
    #[inline(always)]
    pub(crate) fn times(self, other: Self) -> Self
    where
        T: std::ops::Mul<Output = T>,
    {
        Self {
            dv: self.dv * other.dv,
            dh: self.dh * other.dh,
            dvv: self.dvv * other.dvv,
            dhh: self.dhh * other.dhh,
            dvh: self.dvh * other.dvh,
        }
    }

    /// These values for the differences in use, and `otherwise` for the rest.
    #[inline(always)]
    pub(crate) fn only(self, uses: Uses, otherwise: T) -> Self {
        self.or(uses, Self::all(otherwise))
    }

    /// These values for the differences in use, and those of `other` for the rest.
    #[inline(always)]
    pub(crate) fn or(self, uses: Uses, other: Self) -> Self {
        Self {
            dv: if uses.dv { self.dv } else { other.dv },
            dh: if uses.dh { self.dh } else { other.dh },
            dvv: if uses.dvv { self.dvv } else { other.dvv },
            dhh: if uses.dhh { self.dhh } else { other.dhh },
            dvh: if uses.dvh { self.dvh } else { other.dvh },
        }
    }
}

impl Uses {
    /// `dv` and `dh`.
    pub(crate) const FIRST_ORDER: Self = Self { dv: true, dh: true, ..Self::all(false) };

    /// Whether a pixel's term reads the pixels above it and to its left too.
    #[inline(always)]
    pub(crate) const fn is_centred(self) -> bool {
        self.dvv || self.dhh
    }

    /// How far apart two pixels can be along an axis and still share a term.
    pub(crate) fn halo(self) -> usize {
        1 + usize::from(self.is_centred())
    }

    /// The places in [`Differences::to_array`] of those in use.
    pub(crate) fn places(self) -> impl Iterator<Item = usize> {
        (0..5).filter(move |&place| self.to_array()[place])
    }
}

/// A pixel and the five others that its differences read.
#[derive(Clone, Copy)]
pub(crate) struct Neighbours<T> {
    pub(crate) here: T,
    pub(crate) above: T,
    pub(crate) below: T,
    pub(crate) left: T,
    pub(crate) right: T,
    pub(crate) below_right: T,
}

impl<T: Copy + std::ops::Add<Output = T> + std::ops::Sub<Output = T>> Neighbours<T> {
    /// `D x`.
    #[inline(always)]
    pub(crate) fn differences(self) -> Differences<T> {
        let (dv, dh) = (self.below - self.here, self.right - self.here);
        Differences {
            dv,
            dh,
            dvv: dv - (self.here - self.above),
            dhh: dh - (self.here - self.left),
            dvh: (self.below_right - self.below) - dh,
        }
    }

    /// `Dᵀ flux`: what the fluxes of one term add to the gradient at each of its pixels.
    #[inline(always)]
    pub(crate) fn spread(flux: Differences<T>) -> Self
    where
        T: std::ops::Neg<Output = T>,
    {
        let below = flux.dv + flux.dvv - flux.dvh;
        let right = flux.dh + flux.dhh - flux.dvh;
        // A constant image has no differences, so the six sum to zero.
        let here = -((below + right) + (flux.dvv + flux.dhh) + flux.dvh);
        Self { here, above: flux.dvv, below, left: flux.dhh, right, below_right: flux.dvh }
    }
}
