//! Where each draw sits in the scratch tables, and the key that takes it through the sort.

/// The low bits of an `f64` that widening an `f32` leaves zero.
const SLOT_MASK: u64 = (1 << (f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS)) - 1;

/// The least number of empty slots after each row, so that a lagged read needs no edge case.
pub(super) const ROW_PADDING: usize = 128;

/// A table with one padded row for each half chain. A slot is an index into it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub(super) chains: usize,
    pub(super) draws: usize,
    /// The number of draws in a row.
    pub(super) half: usize,
    /// The number of slots in a row, a whole number of 64-bit words.
    pub(super) stride: usize,
}

impl Layout {
    /// `None` if a key cannot tell that many slots apart.
    pub(super) fn new(chains: usize, draws: usize) -> Option<Self> {
        let half = draws / 2;
        let stride = half.next_multiple_of(64) + ROW_PADDING;
        let slots = chains.checked_mul(stride)?.checked_mul(2)?;
        (slots as u64 <= SLOT_MASK).then_some(Self { chains, draws, half, stride })
    }

    pub(super) fn rows(&self) -> usize {
        2 * self.chains
    }

    pub(super) fn slots(&self) -> usize {
        self.rows() * self.stride
    }

    /// The slot of every draw, chain by chain. The middle draw of an odd chain is in neither half,
    /// and gets the slot just past the table.
    pub(super) fn slots_of_draws(&self) -> impl Iterator<Item = usize> {
        (0..self.chains).flat_map(|chain| {
            let [first, second] = [2 * chain, 2 * chain + 1].map(|row| row * self.stride);
            let middle = (self.draws % 2 == 1).then_some(self.slots());
            (first..first + self.half).chain(middle).chain(second..second + self.half)
        })
    }
}

/// A finite draw widened to `f64`, with its slot in the spare low bits.
///
/// Keys order as their draws do, so floating-point minima and maxima move both at once.
pub(super) type Key = f64;

/// The parts of a [`Key`].
pub(super) trait KeyParts {
    fn from_parts(draw: f32, slot: u32) -> Self;
    fn draw(self) -> f64;
    fn slot(self) -> usize;
}

impl KeyParts for Key {
    #[inline(always)]
    fn from_parts(draw: f32, slot: u32) -> Self {
        // Adding zero turns −0 into +0, so that equal draws have equal bits.
        Self::from_bits((f64::from(draw) + 0.0).to_bits() | u64::from(slot))
    }

    #[inline(always)]
    fn draw(self) -> f64 {
        Self::from_bits(self.to_bits() & !SLOT_MASK)
    }

    #[inline(always)]
    fn slot(self) -> usize {
        (self.to_bits() & SLOT_MASK) as usize
    }
}
