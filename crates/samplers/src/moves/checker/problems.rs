//! Random problems: any shape, boundary, mask, prior and noise, with PSFs that lead to each plan.

use mlwg_kernels::{Rect, Span, Stream, VectorLevel};
use mlwg_posterior::operator::Blur;
use mlwg_posterior::{Bound, Boundary, NoiseKind, Posterior, PriorKind, Psf};
use ndarray::Array2;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::formulas::{self, NOISE};
use super::operators::OPERATORS;

pub(super) fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Separable,
    Streak,
    Thin,
    Dense,
}

#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub(super) shape: (usize, usize),
    pub(super) psf_shape: (usize, usize),
    pub(super) kind: Kind,
    pub(super) boundary: Boundary,
    pub(super) missing: usize,
    /// The number of patches of clipped pixels.
    pub(super) clipped: usize,
    pub(super) prior: PriorKind,
    pub(super) noise: NoiseKind,
    /// Its place in [`OPERATORS`].
    pub(super) operator: usize,
    pub(super) seed: u64,
}

pub(super) fn problems(side: usize) -> impl Strategy<Value = Problem> {
    let kind =
        prop_oneof![Just(Kind::Separable), Just(Kind::Streak), Just(Kind::Thin), Just(Kind::Dense)];
    let boundary = prop_oneof![Just(Boundary::Zero), Just(Boundary::Unknown)];
    let missing = prop_oneof![2 => Just(0), 1 => 1..20usize];
    let missing = (missing, prop_oneof![2 => Just(0), 1 => 1..6usize]);
    let model = (select(PriorKind::ALL), select(NoiseKind::ALL));
    ((1..side, 1..side), (1..22usize, 1..22usize), kind, boundary, missing, model, any::<u64>())
        .prop_map(|(shape, psf_shape, kind, boundary, (missing, clipped), (prior, noise), seed)| {
            Problem {
                shape,
                psf_shape,
                kind,
                boundary,
                missing,
                clipped,
                prior,
                noise,
                operator: 0,
                seed,
            }
        })
}

impl Problem {
    /// The paper's model, with nothing missing.
    pub(super) fn new(
        shape: (usize, usize),
        psf_shape: (usize, usize),
        kind: Kind,
        boundary: Boundary,
    ) -> Self {
        let (prior, noise) = (PriorKind::Tv, NoiseKind::White);
        Self {
            shape,
            psf_shape,
            kind,
            boundary,
            missing: 0,
            clipped: 0,
            prior,
            noise,
            operator: 0,
            seed: 1,
        }
    }

    /// One for each operator, prior, noise model and boundary, and one with bounds, whatever the
    /// random ones reach.
    pub(super) fn of_every_model() -> impl Iterator<Item = Self> {
        let models = PriorKind::ALL
            .iter()
            .flat_map(|&prior| NoiseKind::ALL.iter().map(move |&noise| (prior, noise)));
        let models = (0..OPERATORS.len())
            .flat_map(move |operator| models.clone().map(move |model| (operator, model)));
        models.zip(1..).flat_map(|((operator, (prior, noise)), seed)| {
            let cases = [(Boundary::Zero, 0), (Boundary::Unknown, 0), (Boundary::Unknown, 12)];
            cases.map(|(boundary, clipped)| Self {
                missing: 2,
                clipped,
                prior,
                noise,
                operator,
                seed,
                ..Self::new((37, 50), (2, 3), Kind::Dense, boundary)
            })
        })
    }

    pub(super) fn stream(&self, purpose: u64) -> Stream {
        Stream::new([self.seed, purpose, 0, 0])
    }

    pub(super) fn normals(&self, purpose: u64, shape: (usize, usize)) -> Array2<f64> {
        self.stream(purpose).normals(VectorLevel::best(), shape).mapv(f64::from)
    }

    /// An asymmetric PSF, whose light need not surround its centre.
    pub(super) fn psf(&self) -> Psf {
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

    pub(super) fn blur(&self) -> Blur {
        OPERATORS[self.operator](self)
    }

    /// Patches of either bound, which spare the first observed pixel.
    fn bounds(&self, data: &Array2<f64>) -> Array2<Option<Bound>> {
        let (mut bounds, mut stream) = (Array2::from_elem(self.shape, None), self.stream(9));
        for bound in [Bound::AtLeast, Bound::AtMost].into_iter().cycle().take(self.clipped) {
            let [i, j] = [self.shape.0, self.shape.1].map(|len| stream.uniform() * len as f64);
            let patch = Rect::pixel(i as usize, j as usize).grown(2);
            bounds.slice_mut(patch.intersect(Rect::of_shape(self.shape)).slice()).fill(Some(bound));
        }
        bounds[data.indexed_iter().find(|(_, y)| !y.is_nan()).unwrap().0] = None;
        bounds
    }

    /// A posterior, and an image near which its gradient is of the usual size.
    pub(super) fn posterior(&self) -> (Posterior, Array2<f64>) {
        let empty = self
            .blur()
            .with_white_noise(Array2::zeros(self.shape).view(), NOISE, self.boundary)
            .unwrap();
        let x = (self.normals(2, empty.shape()) * 0.1 + 0.5).abs();
        let mut data =
            &empty.crop(empty.blur().apply(x.view()).view()) + self.normals(3, self.shape) * NOISE;
        if self.noise == NoiseKind::Poisson {
            data += 0.2;
        }
        let (mut stream, len) = (self.stream(4), data.len());
        for _ in 0..self.missing.min(len - 1) {
            let at = (stream.uniform() * len as f64) as usize;
            data[[at / self.shape.1, at % self.shape.1]] = f64::NAN;
        }
        let (likelihood, _) = formulas::likelihood(self.noise, &data, self.blur(), self.boundary);
        let likelihood = likelihood.with_bounds(self.bounds(&data).view()).unwrap();
        let posterior = Posterior::new(likelihood, formulas::prior(self.prior, x.dim()).0);
        let rates = self.has_rates().then(|| Array2::from_shape_fn(x.dim(), formulas::rate));
        (rates.map_or(posterior.clone(), |rates| posterior.with_rates(rates).unwrap()), x)
    }

    /// Half of the problems with counts have a rate map.
    pub(super) fn has_rates(&self) -> bool {
        self.noise == NoiseKind::Poisson && self.boundary == Boundary::Unknown
    }
}

/// Any rectangle of an image, often one that touches its edges.
pub(super) fn any_block(stream: &mut Stream, (rows, columns): (usize, usize)) -> Rect {
    let mut span = |len: usize| {
        let mut index =
            || ((1.4 * stream.uniform() - 0.2) * len as f64).clamp(0.0, len as f64 - 1.0) as usize;
        let (a, b) = (index(), index());
        Span::from(a.min(b)..a.max(b) + 1)
    };
    Rect { rows: span(rows), columns: span(columns) }
}

pub(super) fn range(span: Span) -> std::ops::Range<usize> {
    span.start as usize..span.end as usize
}

/// The largest magnitude, or NaN if there is one.
pub(super) fn largest(values: &Array2<f64>) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap()
}
