//! Random numbers, in streams that are named by a key and so need no stored state.

use fearless_simd::{dispatch, prelude::*, u32x16};
use ndarray::Array2;

use crate::functions::{float, minus_two_ln, sin_cos};
use crate::lanes::{LANES, Lanes, Vector, VectorLevel, splat};
use crate::rect::Rect;
use crate::tile::{self, Tile};

/// The random numbers for one key, such as (seed, chain, cycle, block).
///
/// The key is hashed to 128 bits, from which two SplitMix64 counters give single numbers. These
/// also seed the 16 xoshiro128++ generators that give normal numbers by the Box-Muller transform.
#[derive(Clone, Debug)]
pub struct Stream {
    counters: [u64; 2],
}

/// The increment of SplitMix64: 2⁶⁴ over the golden ratio.
const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}

impl Stream {
    /// The stream of this key.
    pub fn new(key: [u64; 4]) -> Self {
        let hash = |salt: u64| {
            key.iter().fold(salt, |hash, &word| mix(hash.wrapping_add(GOLDEN_GAMMA) ^ word))
        };
        Self { counters: [hash(1), hash(GOLDEN_GAMMA)] }
    }

    fn bits(&mut self) -> u64 {
        self.counters = self.counters.map(|counter| counter.wrapping_add(GOLDEN_GAMMA));
        mix(self.counters[0]) ^ mix(self.counters[1]).rotate_left(32)
    }

    /// A uniform number strictly between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Standard normal numbers, the same that a block of this shape draws.
    pub fn normals(&mut self, level: VectorLevel, shape: (usize, usize)) -> Array2<f32> {
        let mut tile = Tile::zeros(Rect::of_shape(shape));
        self.fill_tile(level, &mut tile);
        tile.view().to_owned()
    }

    /// Fills a tile with standard normal numbers, its dead lanes too.
    pub fn fill_tile(&mut self, level: VectorLevel, tile: &mut Tile) {
        self.fill_normal(level, tile.rect(), &mut tile.vectors);
    }

    /// The same for vectors that are laid out like a tile that covers `rect`.
    pub fn fill_normal(&mut self, level: VectorLevel, rect: Rect, out: &mut [Lanes]) {
        let mut seeds = [[0; LANES]; 4];
        for pair in seeds.as_flattened_mut().as_chunks_mut().0 {
            let bits = self.bits();
            *pair = [bits as u32, (bits >> 32) as u32];
        }
        dispatch!(level.simd(), simd => fill_normal(simd, &seeds, rect, out));
    }
}

/// Goes down each strip in turn.
#[inline(always)]
fn fill_normal<S: Simd>(simd: S, seeds: &[[u32; LANES]; 4], rect: Rect, out: &mut [Lanes]) {
    let mut state = [u32x16::splat(simd, 0); 4];
    for (word, seed) in state.iter_mut().zip(seeds) {
        *word = u32x16::load_array_ref(simd, seed);
    }
    let (rows, stride) = (rect.rows.len(), tile::stride(rect));
    let mut left_over = None;
    for strip in 0..stride - 1 {
        let mut places = out[strip..].iter_mut().step_by(stride).take(rows);
        if let Some(normals) = left_over.take()
            && let Some(place) = places.next()
        {
            place.store(normals);
        }
        while let Some(place) = places.next() {
            let (first, second) = box_muller(simd, xoshiro(&mut state), xoshiro(&mut state));
            place.store(first);
            match places.next() {
                Some(place) => place.store(second),
                None => left_over = Some(second),
            }
        }
    }
}

/// One step of xoshiro128++ (Blackman and Vigna) in each lane.
#[inline(always)]
fn xoshiro<S: Simd>([a, b, c, d]: &mut [u32x16<S>; 4]) -> u32x16<S> {
    let bits = rotate(*a + *d, 7) + *a;
    let shifted = *b << 9;
    *c ^= *a;
    *d ^= *b;
    *b ^= *c;
    *a ^= *d;
    *c ^= shifted;
    *d = rotate(*d, 11);
    bits
}

#[inline(always)]
fn rotate<S: Simd>(bits: u32x16<S>, by: u32) -> u32x16<S> {
    (bits << by) | (bits >> (32 - by))
}

/// Two independent normal numbers from two words. The radius reaches 6.66.
#[inline(always)]
fn box_muller<S: Simd>(
    simd: S,
    for_radius: u32x16<S>,
    for_angle: u32x16<S>,
) -> (Vector<S>, Vector<S>) {
    const SIGN: u32 = 1 << 31;
    let unit = splat(simd, 1.0 / SIGN as f32);
    let uniform = float((for_radius & !SIGN).bitcast()).mul_add(unit, unit * 0.5);
    let radius = minus_two_ln(simd, uniform).sqrt();
    // The angle covers half a turn, and the radius's spare bit picks the half.
    let radius: Vector<S> = (radius.bitcast::<u32x16<S>>() ^ (for_radius & SIGN)).bitcast();
    let (sin, cos) =
        sin_cos(simd, float(for_angle.bitcast()) * (unit * std::f32::consts::FRAC_PI_2));
    (radius * cos, radius * sin)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn box_muller_equals_its_formula_in_f64() {
        let mut stream = Stream::new([1, 2, 3, 4]);
        for level in VectorLevel::all() {
            for round in 0..2000 {
                // Shifts reach the far tail; the first rounds hold the extreme words.
                let mut words = [[0; LANES]; 2].map(|w| w.map(|_| stream.bits() as u32));
                words[0][0] = [0, u32::MAX, 1 << 31][round % 3];
                words[0][1] >>= round % 32;
                let (a, b) = dispatch!(level.simd(), simd => {
                    let [r, t] = words.map(|w| u32x16::load_array(simd, w));
                    let (a, b) = box_muller(simd, r, t);
                    (a.to_array(), b.to_array())
                });
                for lane in 0..LANES {
                    let (r, t) = (words[0][lane], words[1][lane]);
                    let uniform = f64::from(((r << 1 >> 1) as f32 + 0.5) / 2f32.powi(31));
                    let radius =
                        (-2.0 * uniform.ln()).sqrt() * if r >> 31 == 1 { -1.0 } else { 1.0 };
                    let angle = f64::from(t as i32) * std::f64::consts::PI / 2f64.powi(32);
                    let gap = (f64::from(a[lane]) - radius * angle.cos())
                        .hypot(f64::from(b[lane]) - radius * angle.sin());
                    assert!(
                        gap <= 4.0 * f64::from(f32::EPSILON) * radius.abs(),
                        "{gap} at radius {radius}"
                    );
                }
            }
        }
    }
}
