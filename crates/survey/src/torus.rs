//! Images that wrap around at their edges, on which a blur is a product of Fourier transforms.

use std::f32::consts::TAU;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, s};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::local::Pixel;

pub(crate) type Image = Array2<f32>;
/// Half of a real image's transform. Its first axis is the horizontal frequency.
pub(crate) type Spectrum = Array2<Complex32>;
/// The rows and columns from one pixel to another.
pub(crate) type Step = (isize, isize);

pub(crate) struct Torus {
    pub(crate) shape: Pixel,
    across: (Arc<dyn RealToComplex<f32>>, Arc<dyn ComplexToReal<f32>>),
    down: (Arc<dyn Fft<f32>>, Arc<dyn Fft<f32>>),
}

impl Torus {
    /// One whose transform is quick, with room for an image and a gap of `gap` between its far edges.
    pub(crate) fn around(image: Pixel, gap: Pixel) -> Self {
        let shape = (quick_length(image.0 + gap.0), quick_length(image.1 + gap.1));
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        Self {
            shape,
            across: (real.plan_fft_forward(shape.1), real.plan_fft_inverse(shape.1)),
            down: (complex.plan_fft_forward(shape.0), complex.plan_fft_inverse(shape.0)),
        }
    }

    pub(crate) fn transform(&self, image: &Image) -> Spectrum {
        let (plan, mut image) = (&self.across.0, image.clone());
        let mut half = Spectrum::zeros((self.shape.0, plan.complex_len()));
        let mut scratch = plan.make_scratch_vec();
        let rows = all(&mut image).chunks_mut(self.shape.1);
        for (row, to) in rows.zip(all(&mut half).chunks_mut(plan.complex_len())) {
            plan.process_with_scratch(row, to, &mut scratch).expect("rows of the plan's lengths");
        }
        let mut spectrum = transposed(half);
        self.down.0.process(all(&mut spectrum));
        spectrum
    }

    pub(crate) fn inverse(&self, mut spectrum: Spectrum) -> Image {
        self.down.1.process(all(&mut spectrum));
        let (plan, mut half) = (&self.across.1, transposed(spectrum));
        let (mut image, mut scratch) = (Image::zeros(self.shape), plan.make_scratch_vec());
        let rows = all(&mut half).chunks_mut(plan.complex_len());
        for (row, to) in rows.zip(all(&mut image).chunks_mut(self.shape.1)) {
            // These two are real, but for rounding.
            (row[0].im, row[self.shape.1 / 2].im) = (0.0, 0.0);
            plan.process_with_scratch(row, to, &mut scratch).expect("rows of the plan's lengths");
        }
        image * ((self.shape.0 * self.shape.1) as f32).recip()
    }

    /// The image with each frequency multiplied by its `gain`.
    pub(crate) fn filtered(&self, image: &Image, gain: &Array2<f32>) -> Image {
        self.inverse(self.transform(image) * gain)
    }

    /// The transform of a kernel whose centre is its origin.
    pub(crate) fn response(&self, kernel: ArrayView2<f64>) -> Spectrum {
        let mut image = Image::zeros(self.shape);
        for (at, &value) in kernel.indexed_iter() {
            image[self.wrapped(at, kernel.dim())] += value as f32;
        }
        self.transform(&image)
    }

    /// The part of a correlation around its origin, from its transform. `shape` has odd sides.
    pub(crate) fn lags(&self, correlation: Spectrum, shape: Pixel) -> Array2<f64> {
        let image = self.inverse(correlation);
        Array2::from_shape_fn(shape, |at| image[self.wrapped(at, shape)].into())
    }

    /// A function of the vertical and the horizontal frequency, in radians a pixel.
    pub(crate) fn at_frequencies<T>(&self, value: impl Fn(f32, f32) -> T) -> Array2<T> {
        let (rows, columns) = self.shape;
        Array2::from_shape_fn((columns / 2 + 1, rows), |(j, i)| {
            let down = i as f32 / rows as f32 - f32::from(2 * i > rows);
            value(TAU * down, TAU * j as f32 / columns as f32)
        })
    }

    /// The power that the vertical and the horizontal difference pass together.
    pub(crate) fn gradient_power(&self) -> Array2<f32> {
        self.at_frequencies(|down, across| 4.0 - 2.0 * (libm::cosf(down) + libm::cosf(across)))
    }

    /// `image` in the first rows and columns, and 0 in the gap.
    pub(crate) fn padded(&self, image: ArrayView2<f32>) -> Image {
        let mut padded = Image::zeros(self.shape);
        padded.slice_mut(s![..image.nrows(), ..image.ncols()]).assign(&image);
        padded
    }

    /// As [`Torus::padded`], with a straight slope across the gap from each edge to the far one.
    pub(crate) fn extended(&self, image: ArrayView2<f32>) -> Image {
        let mut extended = self.padded(image);
        for (axis, len) in [image.nrows(), image.ncols()].into_iter().enumerate() {
            for mut line in extended.lanes_mut(ndarray::Axis(axis)) {
                let (from, to, gap) = (line[len - 1], line[0], line.len() - len);
                for n in 0..gap {
                    line[len + n] = from + (to - from) * (n + 1) as f32 / (gap + 1) as f32;
                }
            }
        }
        extended
    }

    fn wrapped(&self, (i, j): Pixel, (rows, columns): Pixel) -> Pixel {
        let wrap = |at: usize, len: usize, period: usize| (at + period - len / 2 % period) % period;
        (wrap(i, rows, self.shape.0), wrap(j, columns, self.shape.1))
    }
}

/// Adds to each pixel of `sum` a multiple of the pixel of `image` that lies `step` from it.
pub(crate) fn add_shifted(sum: &mut Image, factor: f32, image: &Image, (down, right): Step) {
    let (rows, columns) = image.dim();
    let [down, right] =
        [(down, rows), (right, columns)].map(|(by, len)| by.rem_euclid(len as isize) as usize);
    let values = image.as_slice().expect("an image in row order");
    for (i, row) in all(sum).chunks_mut(columns).enumerate() {
        let (first, last) = values[(i + down) % rows * columns..][..columns].split_at(right);
        let (before, after) = row.split_at_mut(last.len());
        for (to, from) in [(before, last), (after, first)] {
            to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
        }
    }
}

/// The pixel that lies `step` from each, less its own.
pub(crate) fn difference(image: &Image, step: Step) -> Image {
    let mut difference = -image;
    add_shifted(&mut difference, 1.0, image, step);
    difference
}

/// The least multiple of 4 from `len` on that has no prime factor above 5.
fn quick_length(len: usize) -> usize {
    let without = |mut rest: usize, factor: &usize| {
        while rest.is_multiple_of(*factor) {
            rest /= factor;
        }
        rest
    };
    let mut lengths = (len.next_multiple_of(4)..).step_by(4);
    lengths.find(|&len| [2, 3, 5].iter().fold(len, without) == 1).expect("a power of 2 at most")
}

fn all<T>(array: &mut Array2<T>) -> &mut [T] {
    array.as_slice_mut().expect("an array in row order")
}

fn transposed(mut array: Spectrum) -> Spectrum {
    let (rows, columns) = array.dim();
    let mut turned = Spectrum::zeros((columns, rows));
    transpose::transpose(all(&mut array), all(&mut turned), columns, rows);
    turned
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_of_transforms_is_the_plain_convolution() {
        let torus = Torus::around((9, 14), (3, 5));
        let image = Image::from_shape_fn(torus.shape, |(i, j)| ((7 * i + j * j) % 11) as f32);
        let kernel = Array2::from_shape_fn((3, 5), |(i, j)| ((i + 3 * j) % 4) as f64);
        let found = torus.inverse(torus.transform(&image) * torus.response(kernel.view()));
        let mut plain = Image::zeros(torus.shape);
        for ((i, j), &value) in kernel.indexed_iter() {
            add_shifted(&mut plain, value as f32, &image, (1 - i as isize, 2 - j as isize));
        }
        assert!((found - plain).iter().all(|error| error.abs() < 1e-3));
        let back = torus.lags(torus.response(kernel.view()), kernel.dim());
        assert!((back - kernel).iter().all(|error| error.abs() < 1e-5));
    }
}
