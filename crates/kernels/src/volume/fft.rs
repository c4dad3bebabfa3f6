//! Fourier transforms of eight signals side by side, in place.
//!
//! The forward transform leaves the frequencies out of order, and the inverse takes them so. A
//! convolution needs no more than that.

use std::f64::consts::TAU;
use std::ops::{Add, Sub};

use bytemuck::{Pod, Zeroable};
use fearless_simd::{f32x8, prelude::*};

/// The signals that are transformed together. A butterfly of them fits the registers of AVX2.
pub(super) const WIDTH: usize = 8;

/// One complex number of each signal, on one cache line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line {
    pub(super) re: [f32; WIDTH],
    pub(super) im: [f32; WIDTH],
}

/// The same in registers.
#[derive(Clone, Copy)]
pub(super) struct Complex<S: Simd> {
    pub(super) re: f32x8<S>,
    pub(super) im: f32x8<S>,
}

impl Line {
    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S) -> Complex<S> {
        Complex {
            re: f32x8::load_array_ref(simd, &self.re),
            im: f32x8::load_array_ref(simd, &self.im),
        }
    }

    #[inline(always)]
    pub(super) fn store<S: Simd>(&mut self, value: Complex<S>) {
        value.re.store_array(&mut self.re);
        value.im.store_array(&mut self.im);
    }
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    pub(super) fn splat(simd: S, [re, im]: [f32; 2]) -> Self {
        Self { re: f32x8::splat(simd, re), im: f32x8::splat(simd, im) }
    }

    #[inline(always)]
    pub(super) fn times(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }

    #[inline(always)]
    pub(super) fn times_conjugate(self, other: Self) -> Self {
        self.swapped().times(other).swapped()
    }

    /// With its parts exchanged. That before and after a transform makes it the inverse one.
    #[inline(always)]
    fn swapped(self) -> Self {
        Self { re: self.im, im: self.re }
    }

    #[inline(always)]
    fn swapped_if<const SWAP: bool>(self) -> Self {
        if SWAP { self.swapped() } else { self }
    }

    #[inline(always)]
    fn scaled(self, factor: f32) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self + factor · other`.
    #[inline(always)]
    fn plus_scaled(self, factor: f32, other: Self) -> Self {
        Self { re: other.re.mul_add(factor, self.re), im: other.im.mul_add(factor, self.im) }
    }

    /// `self − i · other` and `self + i · other`.
    #[inline(always)]
    fn minus_and_plus_i(self, other: Self) -> (Self, Self) {
        (
            Self { re: self.re + other.im, im: self.im - other.re },
            Self { re: self.re - other.im, im: self.im + other.re },
        )
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// The cosine and the sine of this share of a full turn.
pub(super) fn turn(share: f64) -> [f32; 2] {
    let (sin, cos) = libm::sincos(TAU * share);
    [cos as f32, sin as f32]
}

/// The passes of a transform of one length.
#[derive(Debug)]
pub(super) struct Fft {
    pub(super) len: usize,
    passes: Vec<Pass>,
}

/// It splits each run of `radix · stride` values into `radix` runs.
#[derive(Debug)]
struct Pass {
    radix: usize,
    stride: usize,
    /// `radix` factors for each place within a stride.
    twiddles: Vec<[f32; 2]>,
}

impl Fft {
    /// The cheapest of those with at least this length.
    pub(super) fn at_least(least: usize) -> Self {
        let cost = |radices: &[usize]| {
            radices.iter().product::<usize>()
                * radices.iter().fold(12, |sum, radix| sum + radix + 2)
        };
        let radices =
            (least..=2 * least).filter_map(radices_of).min_by_key(|radices| cost(radices));
        let radices = radices.expect("a power of two lies in that range");
        let len = radices.iter().product();
        let pass = |run: &mut usize, &radix: &usize| {
            let angle = |index: usize| -((index / radix * (index % radix)) as f64) / *run as f64;
            let twiddles = (0..*run).map(angle).map(turn).collect();
            *run /= radix;
            Some(Pass { radix, stride: *run, twiddles })
        };
        Self { len, passes: radices.iter().scan(len, pass).collect() }
    }

    #[inline(always)]
    pub(super) fn forward<S: Simd>(&self, simd: S, values: &mut [Line]) {
        for pass in &self.passes {
            pass.run::<S, false>(simd, &mut values[..self.len]);
        }
    }

    /// It leaves the values `len` times too large.
    #[inline(always)]
    pub(super) fn inverse<S: Simd>(&self, simd: S, values: &mut [Line]) {
        for pass in self.passes.iter().rev() {
            pass.run::<S, true>(simd, &mut values[..self.len]);
        }
    }
}

/// Factors of 2 to 5 whose product is `len`, if there are such.
fn radices_of(mut len: usize) -> Option<Vec<usize>> {
    let mut radices = Vec::new();
    for radix in [4, 2, 3, 5] {
        while len.is_multiple_of(radix) {
            radices.push(radix);
            len /= radix;
        }
    }
    (len == 1).then_some(radices)
}

impl Pass {
    #[inline(always)]
    fn run<S: Simd, const INVERSE: bool>(&self, simd: S, values: &mut [Line]) {
        // Each value has a name of its own. In an array they would pass through the stack.
        macro_rules! butterflies {
            ($radix:literal, $transform:ident, $first:ident $(, $value:ident $index:tt)*) => {{
                let twiddles = &self.twiddles.as_chunks::<$radix>().0[..self.stride];
                for run in values.chunks_exact_mut($radix * self.stride) {
                    let ($first, _rest) = run.split_at_mut(self.stride);
                    $(let ($value, _rest) = _rest.split_at_mut(self.stride);)*
                    for (place, twiddles) in twiddles.iter().enumerate() {
                        let lines = (&mut $first[place] $(, &mut $value[place])*);
                        let mut $first = lines.0.load(simd).swapped_if::<INVERSE>();
                        $(let mut $value = lines.$index.load(simd).swapped_if::<INVERSE>();)*
                        if !INVERSE {
                            ($first $(, $value)*) = $transform($first $(, $value)*);
                        }
                        if place > 0 {
                            $($value = $value.times(Complex::splat(simd, twiddles[$index]));)*
                        }
                        if INVERSE {
                            ($first $(, $value)*) = $transform($first $(, $value)*);
                        }
                        lines.0.store($first.swapped_if::<INVERSE>());
                        $(lines.$index.store($value.swapped_if::<INVERSE>());)*
                    }
                }
            }};
        }
        match self.radix {
            2 => butterflies!(2, of_two, a, b 1),
            3 => butterflies!(3, of_three, a, b 1, c 2),
            4 => butterflies!(4, of_four, a, b 1, c 2, d 3),
            _ => butterflies!(5, of_five, a, b 1, c 2, d 3, e 4),
        }
    }
}

type C<S> = Complex<S>;
type Five<T> = (T, T, T, T, T);

#[inline(always)]
fn of_two<S: Simd>(a: C<S>, b: C<S>) -> (C<S>, C<S>) {
    (a + b, a - b)
}

#[inline(always)]
fn of_three<S: Simd>(a: C<S>, b: C<S>, c: C<S>) -> (C<S>, C<S>, C<S>) {
    const SIN_THIRD: f32 = 0.866_025_4;
    let sum = b + c;
    let (first, second) = a.plus_scaled(-0.5, sum).minus_and_plus_i((b - c).scaled(SIN_THIRD));
    (a + sum, first, second)
}

#[inline(always)]
fn of_four<S: Simd>(a: C<S>, b: C<S>, c: C<S>, d: C<S>) -> (C<S>, C<S>, C<S>, C<S>) {
    let (even, odd) = (a + c, b + d);
    let (first, third) = (a - c).minus_and_plus_i(b - d);
    (even + odd, first, even - odd, third)
}

#[inline(always)]
fn of_five<S: Simd>(a: C<S>, b: C<S>, c: C<S>, d: C<S>, e: C<S>) -> Five<C<S>> {
    const COS_FIFTH: f32 = 0.309_017;
    const COS_TWO_FIFTHS: f32 = -0.809_017;
    const SIN_FIFTH: f32 = 0.951_056_54;
    const SIN_TWO_FIFTHS: f32 = 0.587_785_24;
    let (outer_sum, inner_sum, outer_step, inner_step) = (b + e, c + d, b - e, c - d);
    let (first, fourth) =
        (a.plus_scaled(COS_FIFTH, outer_sum).plus_scaled(COS_TWO_FIFTHS, inner_sum))
            .minus_and_plus_i(outer_step.scaled(SIN_FIFTH).plus_scaled(SIN_TWO_FIFTHS, inner_step));
    let (second, third) = (a
        .plus_scaled(COS_TWO_FIFTHS, outer_sum)
        .plus_scaled(COS_FIFTH, inner_sum))
    .minus_and_plus_i(outer_step.scaled(SIN_TWO_FIFTHS).plus_scaled(-SIN_FIFTH, inner_step));
    (a + outer_sum + inner_sum, first, second, third, fourth)
}
