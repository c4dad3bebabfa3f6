//! The likelihood `l(x)`: a sum over the observed pixels, of `λ/2 · (y − A x)²` for white noise.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use mlwg_kernels::{Rect, Span};
use ndarray::{Array2, ArrayView2, Zip};

use crate::boundary::Boundary;
use crate::bounds::{self, Clipped};
use crate::error::{Error, not_negative, positive};
use crate::noise::{Noise, NoiseKind, NoiseMap, Poisson, White};
use crate::operator::Blur;
use crate::psf::Psf;

/// Blurred and noisy data.
///
/// Methods that take an unknown image `x` panic unless it has [`Likelihood::shape`].
#[derive(Clone, Debug)]
pub struct Likelihood {
    /// `y` on the grid of the unknown image, NaN where no value was observed.
    pub(crate) data: Array2<f64>,
    /// The pixels that are bounds, row by row.
    pub(crate) clipped: Vec<Clipped>,
    pub(crate) frame: Rect,
    pub(crate) blur: Blur,
    pub(crate) noise_std: f64,
    pub(crate) boundary: Boundary,
    pub(crate) noise: Noise,
    pub(crate) diagonal: OnceLock<Arc<Array2<f32>>>,
}

impl Likelihood {
    /// Models `data` (`y`) as an image blurred by `psf`, plus noise of standard deviation
    /// `noise_std` (`σ`). Pixels that are not finite count as missing.
    ///
    /// # Errors
    /// If `noise_std` is not positive, or no pixel is observed.
    pub fn new(
        data: ArrayView2<f64>,
        psf: Psf,
        noise_std: f64,
        boundary: Boundary,
    ) -> Result<Self, Error> {
        Blur::from(psf).with_white_noise(data, noise_std, boundary)
    }

    /// As [`Likelihood::new`], with a standard deviation for each pixel. A pixel whose `noise_std`
    /// is NaN or infinite counts as missing. [`Likelihood::noise_std`] is then the median level.
    ///
    /// # Errors
    /// If `noise_std` has another shape than `data`, is zero or negative at an observed pixel, or
    /// leaves no pixel observed.
    pub fn with_noise_map(
        data: ArrayView2<f64>,
        psf: Psf,
        noise_std: ArrayView2<f64>,
        boundary: Boundary,
    ) -> Result<Self, Error> {
        Blur::from(psf).with_noise_map(data, noise_std, boundary)
    }

    /// Models `data` as `gain` times a count of photons, whose mean is the blurred image plus a
    /// known `background` of the data's shape. All are in the data's units, with 0 for no light.
    /// Under this law the scene cannot be negative.
    ///
    /// `read_noise` is the standard deviation of Gaussian noise on top. It is treated as more
    /// photons of the same variance, and data that are still negative then count as none.
    ///
    /// # Errors
    /// If `gain` is not positive, `read_noise` or the background is negative, the background has
    /// another shape, or no pixel is observed.
    pub fn poisson(
        data: ArrayView2<f64>,
        psf: Psf,
        gain: f64,
        read_noise: f64,
        background: ArrayView2<f64>,
        boundary: Boundary,
    ) -> Result<Self, Error> {
        Blur::from(psf).with_counts(data, gain, read_noise, background, boundary)
    }

    /// The rows and columns of the unknown image.
    pub fn shape(&self) -> (usize, usize) {
        self.data.dim()
    }

    /// The rows and columns of the unknown image that the data cover.
    pub fn frame(&self) -> (Range<usize>, Range<usize>) {
        let range = |span: Span| span.start as usize..span.end as usize;
        (range(self.frame.rows), range(self.frame.columns))
    }

    /// The part of an unknown image that the data cover.
    pub fn crop<'a, T>(&self, x: ArrayView2<'a, T>) -> ArrayView2<'a, T> {
        assert_eq!(x.dim(), self.shape(), "not the shape of the unknown image");
        x.slice_move(self.frame.slice())
    }

    /// The data, with NaN at missing pixels and at bounds.
    pub fn data(&self) -> ArrayView2<'_, f64> {
        self.crop(self.data.view())
    }

    /// The PSF. If it varies, its positions count from the first pixel of the data, not of the
    /// unknown image. For an operator that is no PSF, it is that in the middle of the data.
    pub fn psf(&self) -> &Psf {
        &self.blur.psf
    }

    /// The blur `A`.
    #[cfg(feature = "unstable")]
    pub fn blur(&self) -> &Blur {
        &self.blur
    }

    /// The standard deviation `σ` of the noise, or its median if it differs between pixels.
    pub fn noise_std(&self) -> f64 {
        self.noise_std
    }

    /// Each pixel's standard deviation, in the shape of the data, with NaN at missing pixels. For
    /// counts it is that of the mean count near the pixel.
    pub fn noise_map(&self) -> Array2<f64> {
        let level =
            |weight: f64| if weight > 0.0 { self.noise_std / weight.sqrt() } else { f64::NAN };
        self.crop(self.weights().view()).mapv(level)
    }

    /// The same if the scene is `x`. For counts it is that of the photons which the pixel then expects.
    pub fn noise_map_given(&self, x: ArrayView2<f64>) -> Array2<f64> {
        match self.noise {
            Noise::Poisson(_) => self.noise_map_given_blurred(self.blur.apply(x).view()),
            _ => self.noise_map(),
        }
    }

    /// The same for a scene that is already `blurred`.
    pub fn noise_map_given_blurred(&self, blurred: ArrayView2<f64>) -> Array2<f64> {
        let Noise::Poisson(counts) = &self.noise else { return self.noise_map() };
        let levels = Zip::indexed(&self.data).and(blurred).map_collect(|at, y, &blurred| {
            if y.is_nan() { f64::NAN } else { counts.level(at, blurred) }
        });
        self.crop(levels.view()).to_owned()
    }

    /// The law of the noise.
    pub fn noise_kind(&self) -> NoiseKind {
        self.noise.kind()
    }

    /// The gain, the read noise and the background that [`Likelihood::poisson`] was given, if the noise is that.
    #[cfg(feature = "unstable")]
    pub fn counts(&self) -> Option<(f64, f64, Array2<f64>)> {
        let Noise::Poisson(counts) = &self.noise else { return None };
        let (read_noise, background) = counts.read_noise_and_background();
        Some((counts.gain, read_noise, self.crop(background.view()).to_owned()))
    }

    /// The precision `λ = 1/σ²` of the noise.
    pub fn precision(&self) -> f64 {
        self.noise_std.powi(-2)
    }

    /// What lies outside the frame.
    pub fn boundary(&self) -> Boundary {
        self.boundary
    }

    /// `l(x)`, which is `λ/2 · ‖y − A x‖²` for white noise.
    pub fn potential(&self, x: ArrayView2<f64>) -> f64 {
        self.potential_of_blurred(&self.blur.apply(x))
    }

    /// `∇l(x)`, which is `−λ Aᵀ(y − A x)` for white noise.
    pub fn gradient(&self, x: ArrayView2<f64>) -> Array2<f64> {
        self.gradient_of_blurred(self.blur.apply(x))
    }

    pub(crate) fn potential_of_blurred(&self, blurred: &Array2<f64>) -> f64 {
        let of_values = self.precision() * self.noise.model().misfit(&self.data, blurred);
        let terms = self.clipped.iter().map(|pixel| bounds::term(pixel.clearance(blurred)));
        terms.fold(of_values, |sum, term| sum + term)
    }

    pub(crate) fn gradient_of_blurred(&self, mut blurred: Array2<f64>) -> Array2<f64> {
        let pull = |pixel: &Clipped| pixel.slope * bounds::push(pixel.clearance(&blurred));
        let pulls = Vec::from_iter(self.clipped.iter().map(pull));
        self.noise.model().turn_into_pull(&self.data, &mut blurred);
        for (pixel, pull) in self.clipped.iter().zip(pulls) {
            blurred[pixel.at] = pull / self.precision();
        }
        self.blur.adjoint(blurred.view()) * -self.precision()
    }

    /// Each pixel's precision over `λ` on the grid of the unknown image, and 0 where nothing was
    /// observed.
    pub(crate) fn weights(&self) -> Array2<f64> {
        self.noise.model().weights(&self.data)
    }

    /// The same with the largest curvature that each bound can have.
    pub(crate) fn weights_with_bounds(&self) -> Array2<f64> {
        let mut weights = self.weights();
        for pixel in &self.clipped {
            weights[pixel.at] = (pixel.slope * self.noise_std).powi(2);
        }
        weights
    }

    /// The second derivative of each pixel's term over `λ`, for a scene that is already `blurred`.
    pub(crate) fn curvatures(&self, blurred: &Array2<f64>) -> Array2<f32> {
        let mut curvatures = self.noise.model().curvatures(&self.data, blurred);
        for pixel in &self.clipped {
            curvatures[pixel.at] = (pixel.curvature(blurred) / self.precision()) as f32;
        }
        curvatures
    }

    /// The [`Blur::diagonal`] for the weights with bounds. None for white noise and a shift-invariant blur.
    pub(crate) fn diagonal(&self) -> Option<Arc<Array2<f32>>> {
        let is_uniform =
            self.noise.kind() == NoiseKind::White && self.blur.operator().is_shift_invariant();
        if !is_uniform && self.diagonal.get().is_none() {
            // Not inside the lock: a thread that waits for parallel work may come here again.
            let diagonal = self.blur.diagonal(self.weights_with_bounds().view());
            self.diagonal.set(Arc::new(diagonal.mapv(|entry| entry.max(0.0) as f32))).ok();
        }
        self.diagonal.get().cloned()
    }

    /// The likelihood of the unknown pixels `window` alone, from the data at the pixels `seen`.
    pub(crate) fn within(&self, window: Rect, seen: Rect) -> Self {
        let mut data = Array2::from_elem(window.shape(), f64::NAN);
        let seen = seen.intersect(window);
        if seen.area() > 0 {
            data.slice_mut(seen.relative_to(window).slice()).assign(&self.data.slice(seen.slice()));
        }
        Self {
            data,
            clipped: self.clipped.iter().filter_map(|pixel| pixel.within(window, seen)).collect(),
            frame: Rect::of_shape(window.shape()),
            blur: self.blur.within(window),
            noise: self.noise.within(window),
            diagonal: OnceLock::new(),
            ..*self
        }
    }
}

/// The constructors of a [`Likelihood`] for any operator, with the same arguments and errors.
impl Blur {
    /// See [`Likelihood::new`].
    pub fn with_white_noise(
        self,
        data: ArrayView2<f64>,
        noise_std: f64,
        boundary: Boundary,
    ) -> Result<Likelihood, Error> {
        positive("the noise standard deviation", noise_std)?;
        if !data.iter().any(|value| value.is_finite()) {
            return Err(Error::NoData);
        }
        let frame = Rect::of_shape(data.dim());
        let domain = match boundary {
            Boundary::Zero => frame,
            Boundary::Unknown if self.operator().has_own_margin() => frame,
            Boundary::Unknown => frame.plus(self.operator().offsets().mirrored()).hull(frame),
        };
        let frame = frame.relative_to(domain);
        let mut padded = Array2::from_elem(domain.shape(), f64::NAN);
        padded.slice_mut(frame.slice()).zip_mut_with(&data, |to, &y| {
            *to = if y.is_finite() { y } else { f64::NAN };
        });
        let (blur, noise, diagonal) = (self.within(domain), Noise::White(White), OnceLock::new());
        let clipped = Vec::new();
        Ok(Likelihood { data: padded, clipped, frame, blur, noise_std, boundary, noise, diagonal })
    }

    /// See [`Likelihood::with_noise_map`].
    pub fn with_noise_map(
        self,
        data: ArrayView2<f64>,
        noise_std: ArrayView2<f64>,
        boundary: Boundary,
    ) -> Result<Likelihood, Error> {
        let median = NoiseMap::median_level(data, noise_std)?;
        let data = Zip::from(data)
            .and(noise_std)
            .map_collect(|&y, std| if std.is_finite() { y } else { f64::NAN });
        let white = self.with_white_noise(data.view(), median, boundary)?;
        let map = NoiseMap::new(&white.data, white.frame, noise_std, median);
        Ok(Likelihood { noise: map.map_or(Noise::White(White), Noise::Map), ..white })
    }

    /// See [`Likelihood::poisson`].
    pub fn with_counts(
        self,
        data: ArrayView2<f64>,
        gain: f64,
        read_noise: f64,
        background: ArrayView2<f64>,
        boundary: Boundary,
    ) -> Result<Likelihood, Error> {
        let detector = [positive("the gain", gain)?, not_negative("the read noise", read_noise)?];
        if background.dim() != data.dim() {
            let (given, needed) = (background.dim(), data.dim());
            let shapes = format!("has {given:?} rows and columns, but the image has {needed:?}");
            return Err(Error::Background(shapes));
        }
        let white = self.with_white_noise(data, gain, boundary)?;
        let mut padded = Array2::zeros(white.shape());
        for ((at, &light), to) in
            background.indexed_iter().zip(padded.slice_mut(white.frame.slice()))
        {
            match light {
                _ if !data[at].is_finite() => {}
                0.0..f64::INFINITY => *to = light,
                _ => {
                    return Err(Error::Background(format!(
                        "is {light} at row {}, column {}, but light must be zero or more",
                        at.0, at.1
                    )));
                }
            }
        }
        let model = Poisson::new(&white.data, &padded, white.psf().stencil(), detector);
        Ok(Likelihood { noise_std: model.reference_level(), noise: Noise::Poisson(model), ..white })
    }
}
