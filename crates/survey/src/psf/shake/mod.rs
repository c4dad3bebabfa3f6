//! The kernel of a camera's shake, from the shaken picture alone.
//!
//! The search goes from coarse to fine with a [cartoon] of the scene, and the kernel's array grows as it
//! needs to. Several such searches are made. The most probable result is then [refined](refine) under a
//! prior that allows for texture.
//!
//! The constants here were chosen by trial, on real and simulated shake. The study `psfs` tests them on
//! other pictures.

mod cartoon;
mod kernel;
mod picture;
mod quadratic;
mod refine;
mod scene;

use std::f64::consts::SQRT_2;
use std::ops::Range;

use mlwg_posterior::Psf;
use ndarray::ArrayView2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::cartoon::{Estimate, Search};
use self::kernel::Kernel;
use self::picture::{Area, Picture};
use self::refine::{Data, Fit};
use crate::stop::Stop;
use crate::{Error, ShakeDoubt};

/// The picture's shorter side is at least this.
const LEAST_SIDE: usize = 64;
/// The search starts where that side has about this many pixels, but on pixels at most this wide.
const COARSEST_SIDE: f64 = 40.0;
const MOST_SCALE: f64 = 16.0;
/// At the first level and at each later one, the kernel may grow by this many pixels on each side.
const FIRST_MARGIN: usize = 3;
const MARGIN: usize = 5;
/// It is at most this share of the picture's shorter side, and at most this many pixels.
const MOST_SHARE_OF_SIDE: f64 = 0.4;
const MOST_SIDE: usize = 255;
/// Each scale looks at a square whose side is this, or the second number times the kernel's if that is more.
const WINDOW_SIDE: usize = 640;
const WINDOW_OVER_KERNEL: usize = 7;
/// A picture is sharp if its cartoon needs a kernel whose [length](Kernel::length) is less than this.
const LEAST_LENGTH: f64 = 3.5;
/// The searches that are tried: from one that keeps faint tracks to one that cuts the most noise.
const SEARCHES: [Search; 3] = [
    Search { first_penalty: 0.008, least_height: 0.09, least_light: 0.03 },
    Search { first_penalty: 0.02, least_height: 0.15, least_light: 0.015 },
    Search { first_penalty: 0.012, least_height: 0.22, least_light: 0.05 },
];
/// A picture of large smooth shapes passes for a widely shaken one at the coarse levels. So one more search
/// makes these choices, and skips those levels.
const SHORT_SEARCH: Search = Search { first_penalty: 0.012, least_height: 0.15, least_light: 0.03 };
/// It goes through this share of the levels.
const SHORT_SHARE_OF_LEVELS: f64 = 0.5;
/// Its kernel counts only if it is at most this long, in the pixels of its coarsest level.
const MOST_SHORT_LENGTH: f64 = 8.0;
/// A later search can lose most of a long track, and the free energy does not always show that. So it is
/// dropped if the first two agree and it differs, by these [correlations](Kernel::correlation).
const AGREEING_CORRELATION: f64 = 0.95;
const DIFFERING_CORRELATION: f64 = 0.8;
/// At the end the kernel is [cleaned](Kernel::cleaned) with this for both shares.
const NEGLIGIBLE_SHARE: f64 = 0.005;
/// With fewer edge pixels in the weakest direction there is no kernel. With fewer than the second number
/// for each pixel of its length it is doubtful.
const LEAST_EDGES: f64 = 4.0;
const EDGES_FOR_A_PIXEL: f64 = 12.0;
/// A corner of the picture has this share of each side. Its own kernel is sought if it is at least the
/// second number times as large as the shake is long.
const CORNER_SHARE: f64 = 0.4;
const LEAST_CORNER_OVER_LENGTH: f64 = 8.0;
/// That search ends where the shake has this length or the corner this side, and starts so many levels before.
const COMPARED_LENGTH: f64 = 12.0;
const COMPARED_SIDE: f64 = 320.0;
const CORNER_LEVELS: usize = 1;
/// One kernel fits the picture if its mean [correlation](Kernel::correlation) to the corners' own is at least this.
const LEAST_CORRELATION: f64 = 0.89;
/// A shake is one track. This share of the light must hang together, over gaps of twice the second number.
const LEAST_CONNECTED_SHARE: f64 = 0.75;
const BRIDGED_REACH: usize = 3;
/// Its [thickness](Kernel::thickness) is at most this.
const MOST_THICKNESS: f64 = 0.36;

/// The shake that a picture shows. It is stored with a run, so a new field needs a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shake {
    /// Its kernel, which is one pixel if the picture is sharp.
    pub psf: Psf,
    /// The length in pixels of a straight streak with the same spread, or 0 if the picture is sharp.
    pub length: f64,
    /// Why the kernel may be wrong.
    pub doubt: Option<ShakeDoubt>,
}

impl Shake {
    /// The share of the restored detail that a found kernel leaves uncertain, for intervals that hold.
    pub const UNCERTAIN_SHARE: f64 = 0.4;

    /// Whether the picture shows no shake.
    pub fn is_sharp(&self) -> bool {
        self.length == 0.0
    }
}

/// Finds the shake in the brightness `values`, which are NaN at missing pixels. Edges near `clipped`
/// pixels are ignored.
///
/// # Errors
/// If the picture is too small or has no edges, or `stop` says so.
pub fn psf_of_shake(
    values: ArrayView2<f64>,
    clipped: ArrayView2<bool>,
    stop: Stop,
) -> Result<Shake, Error> {
    let (rows, columns) = values.dim();
    if rows.min(columns) < LEAST_SIDE {
        return Err(Error::Refused(format!(
            "that needs {LEAST_SIDE} by {LEAST_SIDE} pixels, but the picture has {rows} by {columns}"
        )));
    }
    let no_edges = || Error::Refused("the picture has too few edges to show it".to_owned());
    let picture = Picture::new(values, clipped).ok_or_else(no_edges)?;
    let mut searches = plausible_searches(&picture, stop)?;
    if searches[0].iter().all(|found| found.edges < LEAST_EDGES) {
        return Err(no_edges());
    }
    let (best, kernel) =
        best_refined(&picture, searches.iter().map(|by_level| &by_level[0].kernel), stop)?;
    let by_level = searches.swap_remove(best);
    let Estimate { kernel: rough, edges, .. } = &by_level[0];
    let length = kernel.length();
    let doubt = if *edges < EDGES_FOR_A_PIXEL * rough.length() {
        Some(ShakeDoubt::FewEdges)
    } else if correlation_of_corners(&picture, &by_level, stop)?
        .is_some_and(|of| of < LEAST_CORRELATION)
    {
        Some(ShakeDoubt::Varies)
    } else {
        let is_track = kernel.connected_share(BRIDGED_REACH) >= LEAST_CONNECTED_SHARE
            && kernel.thickness() <= MOST_THICKNESS;
        (!is_track).then_some(ShakeDoubt::NoTrack)
    };
    Ok(Shake { psf: Psf::new(kernel.values())?, length, doubt })
}

/// The estimates at each level, for each of the searches whose kernel may be the right one.
fn plausible_searches(picture: &Picture, stop: Stop) -> Result<Vec<Vec<Estimate>>, Error> {
    let coarsest = 2.0 * libm::log2((shorter_side(picture) / COARSEST_SIDE).min(MOST_SCALE));
    let short_level = (SHORT_SHARE_OF_LEVELS * coarsest) as usize;
    let mut plans = Vec::from(SEARCHES.map(|search| (search, coarsest as usize)));
    plans.push((SHORT_SEARCH, short_level));
    let search = |(search, level)| {
        coarse_to_fine(picture, &picture.area(), Estimate::new(search), 0..level + 1, stop)
    };
    let mut searches = plans.into_par_iter().map(search).collect::<Result<Vec<_>, Error>>()?;
    searches.pop_if(|short| short[0].kernel.length() > MOST_SHORT_LENGTH * scale_of(short_level));
    let first = searches[0][0].kernel.clone();
    if first.correlation(&searches[1][0].kernel) >= AGREEING_CORRELATION {
        searches.retain(|by_level| first.correlation(&by_level[0].kernel) >= DIFFERING_CORRELATION);
    }
    Ok(searches)
}

/// The width of the pixels at a level of the search.
fn scale_of(level: usize) -> f64 {
    libm::exp2(0.5 * level as f64)
}

/// Improves the `estimate` on `area` at each of the `levels`, from the last to the first. It gives them in
/// the order of the levels.
fn coarse_to_fine(
    picture: &Picture,
    area: &Area,
    mut estimate: Estimate,
    levels: Range<usize>,
    stop: Stop,
) -> Result<Vec<Estimate>, Error> {
    let mut by_level = Vec::new();
    for scale in levels.rev().map(scale_of) {
        let (kernel, margin) = match by_level.is_empty() {
            true => (estimate.kernel.clone(), FIRST_MARGIN),
            false => (estimate.cleaned(&estimate.kernel.enlarged(SQRT_2)), MARGIN),
        };
        estimate.kernel = kernel.centred(margin, most_side(picture, scale));
        estimate.improve(&window(picture, area, &estimate.kernel, scale), stop)?;
        by_level.insert(0, estimate.clone());
    }
    Ok(by_level)
}

/// Refines the most probable of the `rough` kernels, unless it is that of a sharp picture. It gives its index too.
fn best_refined<'a>(
    picture: &Picture,
    rough: impl Iterator<Item = &'a Kernel>,
    stop: Stop,
) -> Result<(usize, Kernel), Error> {
    let starts =
        Vec::from_iter(rough.map(|kernel| kernel.centred(MARGIN, most_side(picture, 1.0))));
    let shape = starts
        .iter()
        .map(Kernel::shape)
        .fold((1, 1), |most, own| (most.0.max(own.0), most.1.max(own.1)));
    let data = Data::new(&window(picture, &picture.area(), &starts[0], 1.0), shape);
    let fits = starts
        .into_iter()
        .map(|start| Fit::new(&data, start, stop).map(|fit| (fit.free_energy(), fit)));
    let fits = fits.collect::<Result<Vec<_>, Error>>()?.into_iter().enumerate();
    let (best, (_, fit)) = fits.min_by(|(_, a), (_, b)| a.0.total_cmp(&b.0)).expect("a search");
    if fit.kernel.length() < LEAST_LENGTH {
        return Ok((best, Kernel::point()));
    }
    Ok((best, fit.refine(stop)?.cleaned(NEGLIGIBLE_SHARE, NEGLIGIBLE_SHARE).centred(0, MOST_SIDE)))
}

/// How like the whole picture's kernel those are that its corners lead to. Each counts by its edges. There
/// is no answer if the corners are too small to tell.
fn correlation_of_corners(
    picture: &Picture,
    by_level: &[Estimate],
    stop: Stop,
) -> Result<Option<f64>, Error> {
    let (length, side) = (by_level[0].kernel.length(), CORNER_SHARE * shorter_side(picture));
    if side < LEAST_CORNER_OVER_LENGTH * length.max(COMPARED_LENGTH) {
        return Ok(None);
    }
    let scale = (length / COMPARED_LENGTH).max(side / COMPARED_SIDE);
    let coarsest = by_level.len() - 1;
    let level = ((2.0 * libm::log2(scale)).round() as usize).min(coarsest);
    let start = (level + CORNER_LEVELS).min(coarsest);
    let [rows, columns] = picture.area().map(|Range { end, .. }| {
        let len = (CORNER_SHARE * end as f64) as usize;
        [0..len, end - len..end]
    });
    let of_corner = |corner: usize| {
        let area = [rows[corner / 2].clone(), columns[corner % 2].clone()];
        let own =
            &coarse_to_fine(picture, &area, by_level[start].clone(), level..start + 1, stop)?[0];
        Ok((own.edges, own.kernel.correlation(&by_level[level].kernel)))
    };
    let corners = (0..4).into_par_iter().map(of_corner).collect::<Result<Vec<_>, Error>>()?;
    let total: f64 = corners.iter().map(|(edges, _)| edges).sum();
    let mean = corners.iter().map(|(edges, correlation)| edges * correlation / total).sum();
    Ok((total >= EDGES_FOR_A_PIXEL * COMPARED_LENGTH).then_some(mean))
}

/// The part of `area` on which a kernel at this `scale` is fitted.
fn window(picture: &Picture, area: &Area, kernel: &Kernel, scale: f64) -> Picture {
    let side = WINDOW_SIDE.max(WINDOW_OVER_KERNEL * kernel.side());
    picture.window(&picture.richest(area, (side as f64 * scale) as usize), scale)
}

fn shorter_side(picture: &Picture) -> f64 {
    picture.values.nrows().min(picture.values.ncols()) as f64
}

fn most_side(picture: &Picture, scale: f64) -> usize {
    ((MOST_SHARE_OF_SIDE * shorter_side(picture)).min(MOST_SIDE as f64) / scale) as usize
}
