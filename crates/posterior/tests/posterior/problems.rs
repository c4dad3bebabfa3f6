//! Random problems: any shape, boundary and mask, with PSFs that lead to each plan.

use mlwg_posterior::fast::{Rect, Span, Stream, VectorLevel};
use mlwg_posterior::{Boundary, Likelihood, Posterior, Prior, Psf};
use ndarray::Array2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub(crate) fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Separable,
    Streak,
    Thin,
    Dense,
}

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) shape: (usize, usize),
    pub(crate) psf_shape: (usize, usize),
    pub(crate) kind: Kind,
    pub(crate) boundary: Boundary,
    pub(crate) missing: usize,
    pub(crate) seed: u64,
}

pub(crate) fn problems(side: usize) -> impl Strategy<Value = Problem> {
    let kind =
        prop_oneof![Just(Kind::Separable), Just(Kind::Streak), Just(Kind::Thin), Just(Kind::Dense)];
    let boundary = prop_oneof![Just(Boundary::Zero), Just(Boundary::Unknown)];
    let missing = prop_oneof![2 => Just(0), 1 => 1..20usize];
    ((1..side, 1..side), (1..22usize, 1..22usize), kind, boundary, missing, any::<u64>()).prop_map(
        |(shape, psf_shape, kind, boundary, missing, seed)| Problem {
            shape,
            psf_shape,
            kind,
            boundary,
            missing,
            seed,
        },
    )
}

pub(crate) const NOISE: f64 = 0.05;

impl Problem {
    pub(crate) fn stream(&self, purpose: u64) -> Stream {
        Stream::new([self.seed, purpose, 0, 0])
    }

    pub(crate) fn normals(&self, purpose: u64, shape: (usize, usize)) -> Array2<f64> {
        self.stream(purpose).normals(VectorLevel::best(), shape).mapv(f64::from)
    }

    /// An asymmetric PSF, whose light need not surround its centre.
    pub(crate) fn psf(&self) -> Psf {
        let (rows, columns) = self.psf_shape;
        let mut stream = self.stream(1);
        let mut values = Array2::from_shape_simple_fn(self.psf_shape, || stream.uniform());
        match self.kind {
            Kind::Dense => {}
            Kind::Separable => {
                values =
                    Array2::from_shape_fn(self.psf_shape, |(i, j)| values[[i, 0]] * values[[0, j]])
            }
            Kind::Streak => {
                let (len, rises) = (rows.min(columns), stream.uniform() < 0.5);
                let column = |i: usize| if rises { columns - 1 - i } else { i };
                values = Array2::from_shape_fn(self.psf_shape, |(i, j)| {
                    f64::from(i < len && j == column(i))
                });
            }
            Kind::Thin => {
                let least = values.fold(1.0, |least: f64, &value| least.min(value));
                values.mapv_inplace(|value| {
                    if value < least + 5.0 / (rows * columns) as f64 { value } else { 0.0 }
                });
            }
        }
        Psf::new(values.view()).unwrap()
    }

    /// A posterior, and an image near which its gradient is of the usual size.
    pub(crate) fn posterior(&self) -> (Posterior, Array2<f64>) {
        let likelihood = |data: &Array2<f64>| {
            Likelihood::new(data.view(), self.psf(), NOISE, self.boundary).unwrap()
        };
        let empty = likelihood(&Array2::zeros(self.shape));
        let x = self.normals(2, empty.shape()) * 0.1 + 0.5;
        let mut data =
            &empty.crop(self.psf().convolve(x.view()).view()) + self.normals(3, self.shape) * NOISE;
        let (mut stream, len) = (self.stream(4), data.len());
        for _ in 0..self.missing.min(len - 1) {
            let at = (stream.uniform() * len as f64) as usize;
            data[[at / self.shape.1, at % self.shape.1]] = f64::NAN;
        }
        (Posterior::new(likelihood(&data), Prior::new(12.0, 1e-3).unwrap()), x)
    }
}

/// Any rectangle of an image, often one that touches its edges.
pub(crate) fn any_block(stream: &mut Stream, (rows, columns): (usize, usize)) -> Rect {
    let mut span = |len: usize| {
        let mut index =
            || ((1.4 * stream.uniform() - 0.2) * len as f64).clamp(0.0, len as f64 - 1.0) as usize;
        let (a, b) = (index(), index());
        Span::from(a.min(b)..a.max(b) + 1)
    };
    Rect { rows: span(rows), columns: span(columns) }
}

pub(crate) fn range(span: Span) -> std::ops::Range<usize> {
    span.start as usize..span.end as usize
}

/// The largest magnitude, or NaN if there is one.
pub(crate) fn largest(values: &Array2<f64>) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap()
}
