//! How a draw's pixels become bytes.

use std::sync::Arc;

use half::bf16;

/// All numbers are little-endian.
#[derive(Clone)]
pub(crate) enum Coding {
    /// Each pixel as `f32`.
    Whole,
    /// Its distance from the MAP as `bfloat16`, which rounds by at most 0.4% of that distance.
    Half {
        /// The MAP, row by row, in the units of the draws.
        map: Arc<[f32]>,
        /// Rounding takes no pixel below this.
        least: f32,
    },
}

impl Coding {
    /// The bytes of a pixel.
    pub(crate) fn width(is_half: bool) -> usize {
        if is_half { 2 } else { 4 }
    }

    pub(crate) fn bytes(&self, pixels: usize) -> usize {
        pixels * Self::width(matches!(self, Self::Half { .. }))
    }

    /// Writes the pixels from number `first` on.
    pub(crate) fn encode(&self, first: usize, values: &[f32], bytes: &mut [u8]) {
        let Self::Half { map, .. } = self else {
            let words = bytes.as_chunks_mut().0.iter_mut();
            return words.zip(values).for_each(|(word, value)| *word = value.to_le_bytes());
        };
        for ((word, value), map) in
            bytes.as_chunks_mut().0.iter_mut().zip(values).zip(&map[first..])
        {
            *word = bf16::from_f32(value - map).to_le_bytes();
        }
    }

    /// Reads the pixels from number `first` on.
    pub(crate) fn decode(&self, first: usize, bytes: &[u8], values: &mut [f32]) {
        let Self::Half { map, least } = self else {
            let words = bytes.as_chunks().0.iter();
            return words.zip(values).for_each(|(word, value)| *value = f32::from_le_bytes(*word));
        };
        for ((word, value), map) in bytes.as_chunks().0.iter().zip(values).zip(&map[first..]) {
            // A `bfloat16` is the upper half of an `f32`.
            *value = (map + f32::from_bits(u32::from(u16::from_le_bytes(*word)) << 16)).max(*least);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_a_word_keeps_the_distance_from_the_map_and_the_wall() {
        let coding = Coding::Half { map: [9.0, 1e5, 3.3, 1.005].into(), least: 0.0 };
        let (draw, mut bytes, mut read) = ([1e5 + 0.5, 0.7, 0.0], [0; 6], [f32::NAN; 3]);
        coding.encode(1, &draw, &mut bytes);
        coding.decode(1, &bytes, &mut read);
        assert_eq!([read[0], read[2]], [draw[0], 0.0]);
        assert!((read[1] - draw[1]).abs() <= 2.6 / 256.0);
    }
}
