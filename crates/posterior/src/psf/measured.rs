//! PSFs as people measure and save them: noisy, off centre, or a small core in a large field.
//! The thresholds here are choices, not derived.

use mlwg_kernels::{Rect, Span};
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::{Psf, PsfWarning, normalised};
use crate::error::Error;

/// An axis of at most this many pixels is never trimmed.
const LARGEST_UNTRIMMED_SIDE: usize = 64;
/// The share of the light that trimming may lose along each axis, beyond the noise.
const NEGLIGIBLE_LIGHT: f64 = 5e-4;
/// Trimming keeps every value above this share of the peak, beyond the noise.
const NEGLIGIBLE_HEIGHT: f64 = 0.01;
/// A background with a smaller share of the light is left alone.
const NEGLIGIBLE_BACKGROUND: f64 = 0.05;

/// Where an array holds the PSF's centre.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// At index `size / 2` on each axis.
    #[default]
    Centre,
    /// At index 0, with the PSF wrapped around the edges, as FFT code keeps it.
    Corner,
}

impl Psf {
    /// Takes a PSF from a file or a measurement: moves its origin to the centre, cuts a large array
    /// down to the part that holds the light, and says what looks wrong.
    ///
    /// # Errors
    /// As [`Psf::new`], with the limit on the side applied after trimming.
    pub fn from_measured(
        values: ArrayView2<f64>,
        origin: Origin,
    ) -> Result<(Self, Vec<PsfWarning>), Error> {
        let mut values = normalised(values)?;
        let mut warnings = Vec::new();
        if origin == Origin::Corner {
            values = corner_to_centre(&values);
        }
        let in_corners =
            origin == Origin::Centre && spread(&corner_to_centre(&values)) < 0.5 * spread(&values);
        let offset = (centre_of_mass(&values, 0), centre_of_mass(&values, 1));
        if in_corners {
            warnings.push(PsfWarning::InCorners);
        } else if offset.0.hypot(offset.1) > 1.5 {
            warnings.push(PsfWarning::OffCentre { offset });
        }
        let floor = Background::under(&values).filter(|_| !in_corners);
        let above = floor.map_or_else(|| values.clone(), |floor| &values - floor.level);
        let noise = noise_level(&values).max(floor.map_or(0.0, |floor| floor.std));
        let background_error = floor.map_or(0.0, |floor| floor.error);
        let core = Rect {
            rows: core(&above, 0, noise, background_error),
            columns: core(&above, 1, noise, background_error),
        };
        let kept = values.slice(core.slice());
        let share = floor.map_or(0.0, |floor| floor.level * kept.len() as f64 / kept.sum());
        if share > NEGLIGIBLE_BACKGROUND {
            warnings.push(PsfWarning::Background { share });
        }
        if kept.dim() != values.dim() {
            let lost = (1.0 - kept.sum()).max(0.0);
            warnings.push(PsfWarning::Trimmed { from: values.dim(), to: kept.dim(), lost });
        }
        let psf = Self::new(kept).map_err(|error| match error {
            Error::PsfValues(cause) if in_corners => Error::PsfValues(format!(
                "{cause}; its mass is in the corners, so its origin may be too"
            )),
            error => error,
        })?;
        let share = -psf.values.iter().filter(|&&value| value < 0.0).sum::<f64>();
        if share > 1e-9 {
            warnings.push(PsfWarning::Negative { share });
        }
        Ok((psf, warnings))
    }
}

fn corner_to_centre(values: &Array2<f64>) -> Array2<f64> {
    let (rows, columns) = values.dim();
    let source = |index: usize, len: usize| (index + len - len / 2) % len;
    Array2::from_shape_fn(values.dim(), |(i, j)| values[[source(i, rows), source(j, columns)]])
}

/// The mean squared distance from the centre, weighted by squared values so that noise counts little.
fn spread(values: &Array2<f64>) -> f64 {
    let (rows, columns) = values.dim();
    let squared = |index: usize, len: usize| index.abs_diff(len / 2).pow(2) as f64;
    values.indexed_iter().map(|((i, j), v)| v * v * (squared(i, rows) + squared(j, columns))).sum()
}

/// The offset from the centre of the light that stands out from the background.
fn centre_of_mass(values: &Array2<f64>, axis: usize) -> f64 {
    let floor = 0.05 * peak(values.view());
    let profile = values.mapv(|v| if v > floor { v } else { 0.0 }).sum_axis(Axis(1 - axis));
    let moment: f64 = profile.iter().enumerate().map(|(index, mass)| index as f64 * mass).sum();
    moment / profile.sum() - (profile.len() / 2) as f64
}

fn peak(values: ArrayView2<f64>) -> f64 {
    values.fold(0.0, |peak, &value| value.max(peak))
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// A robust standard deviation of the noise, from the differences of neighbours.
fn noise_level(values: &Array2<f64>) -> f64 {
    let steps = values.windows((1, 2)).into_iter().map(|pair| (pair[[0, 1]] - pair[[0, 0]]).abs());
    // The median of |a − b| for two normal numbers is 0.954 of their standard deviation.
    1.05 * median(steps.collect())
}

/// An even background under the peak: one that was never subtracted, or noise that was clipped at
/// zero when it was.
#[derive(Clone, Copy)]
struct Background {
    level: f64,
    /// The standard deviation of one pixel.
    std: f64,
    /// The standard error of the level.
    error: f64,
}

impl Background {
    /// Judged by the edge. In a PSF of a few pixels that is most of the array, and tells nothing.
    fn under(values: &Array2<f64>) -> Option<Self> {
        let (rows, columns) = values.dim();
        let on_edge =
            |(i, j): (usize, usize)| i == 0 || j == 0 || i + 1 == rows || j + 1 == columns;
        let edge = Array1::from_iter(
            values.indexed_iter().filter(|&(at, _)| on_edge(at)).map(|(_, &v)| v),
        );
        let (level, std) = (edge.mean()?, edge.std(0.0));
        let error = std / (edge.len() as f64).sqrt();
        let is_even = median(values.iter().copied().collect()) < 1.2 * level + 4.0 * error;
        let is_there = level > 4.0 * error && level * values.len() as f64 > NEGLIGIBLE_BACKGROUND;
        (rows.min(columns) >= 7 && is_even && is_there && level < 0.2 * peak(values.view()))
            .then_some(Self { level, std, error })
    }
}

/// The narrowest span around the centre outside which there is next to no light. Each pixel is
/// uncertain by `noise`, and all of them together by `background_error`.
fn core(values: &Array2<f64>, axis: usize, noise: f64, background_error: f64) -> Span {
    let len = values.len_of(Axis(axis));
    let all = Span::from(0..len);
    if len <= LARGEST_UNTRIMMED_SIDE {
        return all;
    }
    let lines: Vec<_> = values
        .axis_iter(Axis(axis))
        .map(|line| (line.sum(), peak(line.insert_axis(Axis(0)))))
        .collect();
    let highest = NEGLIGIBLE_HEIGHT * peak(values.view()) + 6.0 * noise;
    let centre = (len / 2) as isize;
    let around = |radius: isize| Span::new(centre - radius, centre + radius + 1);
    let holds_the_light = |span: &Span| {
        let outside = || lines[..span.start as usize].iter().chain(&lines[span.end as usize..]);
        let pixels = (outside().count() * values.len() / len) as f64;
        let light: f64 = outside().map(|(light, _)| light).sum();
        light.abs() <= NEGLIGIBLE_LIGHT + 3.0 * (noise * pixels.sqrt() + background_error * pixels)
            && outside().all(|&(_, height)| height <= highest)
    };
    (0..).map(around).take_while(|span| all.contains(*span)).find(holds_the_light).unwrap_or(all)
}
