//! Saturated stars, measured from their wings before any weight is set.
//!
//! In the data such a star is a wide, flat disk. Weights from that would never let its light draw
//! together, and it would pass for an extended object.

use mlwg_posterior::{Bound, Likelihood, Psf};
use mlwg_survey::clipping::regions;
use mlwg_survey::filters::bridged;
use ndarray::{Array2, Zip, s};

use crate::Error;
use crate::sources::Place;

// These three constants are choices.
/// The wings are the pixels up to this far beyond the rectangle around a saturated region.
const WING_PIXELS: usize = 3;
/// A point on level ground must explain this share of their variance.
const LEAST_EXPLAINED_SHARE: f64 = 0.8;
/// The search for its place starts with steps of half a pixel, and halves them this often.
const HALVINGS: i32 = 7;

type Pixel = (usize, usize);

/// The data, split into saturated stars and the rest.
pub(super) struct Split {
    /// The data without those stars. Any other bound has its level.
    pub(super) rest: Array2<f64>,
    /// The sharp stars, on the grid of the unknown image.
    pub(super) stars: Array2<f64>,
    /// Their columns and rows in the data.
    pub(super) places: Vec<Place>,
    /// The data as they would be if each of those stars just reached the level of saturation.
    pub(super) dimmed: Likelihood,
}

/// None unless the likelihood has bounds.
pub(super) fn split(likelihood: &Likelihood) -> Result<Option<Split>, Error> {
    if !likelihood.has_bounds() {
        return Ok(None);
    }
    let (plain, psf) = (likelihood.without_bounds(), likelihood.psf());
    let (noise, (rows, columns)) = (plain.noise_map(), likelihood.frame());
    let [mut stars, mut dimmed] = [(); 2].map(|()| Array2::zeros(likelihood.shape()));
    let (mut grounds, mut places) = (Vec::new(), Vec::new());
    for region in saturated_regions(likelihood) {
        let Some(star) = Wings::around(&region, likelihood, &noise).and_then(|wings| wings.star())
        else {
            continue;
        };
        places.push([star.place[1], star.place[0]]);
        let own = psf.at(star.place[0], star.place[1]);
        let peak = own.values().fold(0.0, |peak: f64, &value| peak.max(value));
        let unsaturated = ((plain.data()[region[0]] - star.ground) / peak).clamp(0.0, star.flux);
        for ([i, j], share) in corners(star.place) {
            let at = (rows.start.wrapping_add_signed(i), columns.start.wrapping_add_signed(j));
            if let Some((whole, dimmed)) = stars.get_mut(at).zip(dimmed.get_mut(at)) {
                *whole += share * star.flux;
                *dimmed += share * unsaturated;
            }
        }
        // A trail may have left the star's very peak missing.
        let bounding = |axis: usize| {
            let places = region.iter().map(|&(i, j)| [i, j][axis]);
            places.clone().min().unwrap_or(0)..places.max().map_or(0, |last| last + 1)
        };
        let core = bounding(0).flat_map(|i| bounding(1).map(move |j| (i, j)));
        let unmeasured = core.filter(|&pixel| likelihood.data()[pixel].is_nan());
        grounds.extend(unmeasured.map(|pixel| (pixel, star.ground)));
    }
    let seen = |scene: &Array2<f64>| {
        likelihood.crop(likelihood.blur().apply(scene.view()).view()).to_owned()
    };
    let mut rest = &plain.data() - seen(&stars);
    grounds.into_iter().for_each(|(pixel, ground)| rest[pixel] = ground);
    // Bridging may overshoot.
    let least = noise.fold(f64::MAX, |least, std| std.min(least));
    let noise = bridged(noise.view()).mapv_into(|std| std.max(least));
    let dimmed = &rest + seen(&dimmed);
    let dimmed = Likelihood::with_noise_map(
        dimmed.view(),
        psf.clone(),
        noise.view(),
        likelihood.boundary(),
    )?;
    Ok(Some(Split { rest, stars, places, dimmed }))
}

/// The regions of saturated pixels. A missing pixel joins those beside it, as in a mosaic's colour.
fn saturated_regions(likelihood: &Likelihood) -> Vec<Vec<Pixel>> {
    let is_saturated = likelihood.bounds().mapv(|bound| bound == Some(Bound::AtLeast));
    let marks = Zip::indexed(likelihood.data()).map_collect(|(i, j), y| {
        let mut near = (0..9).map(|n| ((i + n / 3).wrapping_sub(1), (j + n % 3).wrapping_sub(1)));
        y.is_nan() && near.any(|at| is_saturated.get(at) == Some(&true))
    });
    let mut regions = regions(marks.view());
    regions.iter_mut().for_each(|region| region.retain(|&at| is_saturated[at]));
    regions
}

/// A point on level ground.
#[derive(Clone, Copy)]
struct Star {
    /// Its row and column in the data.
    place: [f64; 2],
    flux: f64,
    ground: f64,
    /// The share of the wings' variance that it explains.
    explained: f64,
}

/// The measured pixels around a saturated region.
struct Wings {
    /// Each one's place, value and weight.
    pixels: Vec<(Pixel, f64, f64)>,
    /// The middle of the region.
    middle: [f64; 2],
    /// The PSF there.
    psf: Psf,
}

impl Wings {
    /// None if the region is larger than any point could light.
    fn around(region: &[Pixel], likelihood: &Likelihood, noise: &Array2<f64>) -> Option<Self> {
        let (data, psf) = (likelihood.data(), likelihood.psf());
        let span = |axis: usize| {
            let places = region.iter().map(|&(i, j)| [i, j][axis]);
            let (first, last) = (places.clone().min()?, places.clone().max()?);
            let wings =
                first.saturating_sub(WING_PIXELS)..data.shape()[axis].min(last + 1 + WING_PIXELS);
            let middle = places.sum::<usize>() as f64 / region.len() as f64;
            (last - first <= psf.values().shape()[axis]).then_some((wings, middle))
        };
        let ((rows, row), (columns, column)) = (span(0)?, span(1)?);
        let (window, mut pixels) = (s![rows.clone(), columns.clone()], Vec::new());
        Zip::indexed(data.slice(window)).and(noise.slice(window)).for_each(|(i, j), &y, std| {
            if !y.is_nan() {
                pixels.push(((rows.start + i, columns.start + j), y, std.powi(-2)));
            }
        });
        Some(Self { pixels, middle: [row, column], psf: psf.at(row, column) })
    }

    /// The point that explains them best, if any does.
    fn star(&self) -> Option<Star> {
        let mut best = self.star_at(self.middle)?;
        // The first step is taken twice, since the region's middle may be a pixel off.
        for step in (0..=HALVINGS).map(|times| 0.5f64.powi(times.max(1))) {
            let [row, column] = best.place;
            let moves = (0..9).map(|n| [n / 3 - 1, n % 3 - 1].map(|way| step * f64::from(way)));
            let stars =
                moves.filter_map(|[down, right]| self.star_at([row + down, column + right]));
            best = stars.max_by(|a, b| a.explained.total_cmp(&b.explained))?;
        }
        (best.explained >= LEAST_EXPLAINED_SHARE).then_some(best)
    }

    /// The flux and the ground for one place, by weighted least squares. None unless it is bright.
    fn star_at(&self, place: [f64; 2]) -> Option<Star> {
        let (corners, psf) = (corners(place), self.psf.values());
        let (rows, columns) = psf.dim();
        let light = |(i, j): Pixel| -> f64 {
            let of = |&([row, column], share): &([isize; 2], f64)| {
                let at = (
                    (i + rows / 2).wrapping_add_signed(-row),
                    (j + columns / 2).wrapping_add_signed(-column),
                );
                share * psf.get(at).unwrap_or(&0.0)
            };
            corners.iter().map(of).sum()
        };
        let pairs =
            Vec::from_iter(self.pixels.iter().map(|&(at, y, weight)| (light(at), y, weight)));
        let sum = |of: &dyn Fn(f64, f64) -> f64| -> f64 {
            pairs.iter().map(|&(light, y, weight)| weight * of(light, y)).sum()
        };
        let total = sum(&|_, _| 1.0);
        let (mean_light, mean) = (sum(&|light, _| light) / total, sum(&|_, y| y) / total);
        let covariance = sum(&|light, y| (light - mean_light) * (y - mean));
        let flux = covariance / sum(&|light, _| (light - mean_light).powi(2));
        let explained = flux * covariance / sum(&|_, y| (y - mean).powi(2));
        (flux > 0.0 && flux.is_finite()).then_some(Star {
            place,
            flux,
            ground: mean - flux * mean_light,
            explained,
        })
    }
}

/// The four pixels around a place, and the share of a point there that each one gets.
fn corners([row, column]: [f64; 2]) -> [([isize; 2], f64); 4] {
    [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(|[down, right]| {
        let (i, j) = (row.floor() + down, column.floor() + right);
        ([i as isize, j as isize], (1.0 - (i - row).abs()) * (1.0 - (j - column).abs()))
    })
}
