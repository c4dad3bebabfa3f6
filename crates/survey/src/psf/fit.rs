//! The parameters of a PSF's description that are given as `auto`, fitted to the image's spectrum.

use mlwg_posterior::Psf;
use ndarray::ArrayView2;
use rayon::prelude::*;

use super::description::{Description, Range};
use crate::spectrum::{Fit, Periodogram, Terms};
use crate::stop::{Stop, or_stopped};
use crate::{Error, Survey};

/// Defects are first sought under this PSF.
const FIRST_PSF: &str = "gaussian:sigma=1";
const TILE_SIDE: usize = 128;
/// On smaller images the spectrum often has too few frequencies to show a blur.
const USUAL_LEAST_SIDE: usize = 64;
/// The first search of one parameter has this many values. With two or more it has fewer for each.
const GRID_VALUES: [usize; 3] = [48, 30, 10];
/// That search uses about this many frequencies.
const QUICK_BINS: usize = 1200;
/// This many of its best points are refined, by steps that are halved this many times.
const FINALISTS: usize = 3;
const HALVINGS: usize = 5;

/// `description` with each `auto` replaced by the value that suits `data` best.
///
/// # Errors
/// If the description is refused, a parameter cannot be fitted, or the image does not show it.
pub fn fit_psf(data: ArrayView2<f64>, description: &str) -> Result<String, Error> {
    fit_psf_until(data, description, &|| false)
}

/// As [`fit_psf`], but ends soon after `stop` says so.
///
/// # Errors
/// As [`fit_psf`], or [`Error::Stopped`].
pub fn fit_psf_until(
    data: ArrayView2<f64>,
    description: &str,
    stop: Stop,
) -> Result<String, Error> {
    let parsed = Description::parse(description, data.nrows().min(data.ncols()))?;
    if parsed.free.is_empty() {
        description.parse::<Psf>()?;
        return Ok(description.to_owned());
    }
    parsed.at(&vec![0.5; parsed.free.len()]).parse::<Psf>()?;
    let search = Search { description: &parsed, stop };
    let refusal = |cause: &str| {
        let advice = match data.dim() {
            (rows, columns) if rows.min(columns) < USUAL_LEAST_SIDE => format!(
                "; a fit usually needs {USUAL_LEAST_SIDE} rows and columns or more, and the image has {rows} and \
                 {columns}: fit the PSF on a larger part of it, or give a number"
            ),
            _ => String::new(),
        };
        Error::Refused(format!("cannot fit the PSF {description}: {cause}{advice}"))
    };
    let periodogram = |psf: &str| {
        let found = Survey::new_until(data, &psf.parse()?, stop)?
            .and_then(|survey| survey.periodogram(TILE_SIDE));
        found.ok_or_else(|| refusal("the image is too flat, small or heavily masked"))
    };
    let first = search.on_grid(&periodogram(FIRST_PSF)?)?;
    let periodogram = periodogram(&parsed.at(&first.place))?;
    let mut best =
        search.refine(&periodogram, search.fit(&periodogram, first.place, Terms::default()));

    // Coloured noise makes the blur look smaller than it is.
    let colour = Terms { colour: true, ..Terms::default() };
    let coloured = search.fit(&periodogram, best.place.clone(), colour);
    let coloured = search.rescan(&periodogram, coloured, colour)?;
    if periodogram.prefers(&coloured.fit, &best.fit) {
        best = search.refine(&periodogram, coloured);
    }
    let sharp =
        Fit::new(&periodogram, &periodogram.transfer(ndarray::aview2(&[[1.0]])), Terms::default());
    if !or_stopped(periodogram.prefers(&best.fit, &sharp), stop)? {
        return Err(refusal("the image shows no blur of this kind"));
    }
    Ok(parsed.at(&best.place))
}

/// The search among the PSFs that a description allows.
struct Search<'a> {
    description: &'a Description<'a>,
    stop: Stop<'a>,
}

struct Candidate {
    place: Vec<f64>,
    fit: Fit,
}

impl Search<'_> {
    fn transfer(&self, periodogram: &Periodogram, place: &[f64]) -> Vec<f64> {
        // A PSF too large to be made is one that passes nothing.
        let psf = self.description.at(place).parse::<Psf>();
        periodogram.transfer(psf.as_ref().map_or(ndarray::aview2(&[[0.0]]), Psf::values))
    }

    fn fit(&self, periodogram: &Periodogram, place: Vec<f64>, terms: Terms) -> Candidate {
        let transfer = self.transfer(periodogram, &place);
        let white = Fit::new(periodogram, &transfer, Terms::default());
        let fit = if terms.colour { white.with(periodogram, &transfer, terms) } else { white };
        Candidate { place, fit }
    }

    fn grid_values(&self) -> usize {
        GRID_VALUES[self.description.free.len().min(GRID_VALUES.len()) - 1]
    }

    /// Tries an even grid, and refines its best points.
    fn on_grid(&self, periodogram: &Periodogram) -> Result<Candidate, Error> {
        let (count, axes) = (self.grid_values(), self.description.free.len() as u32);
        let place = |index: usize| {
            Vec::from_iter(
                (0..axes).map(|axis| (index / count.pow(axis) % count) as f64 / count as f64),
            )
        };
        let places = (0..count.pow(axes)).map(place).collect();
        let finalists = self.finalists(periodogram, places, Terms::default()).into_par_iter();
        self.best_of(finalists.map(|start| self.refine(periodogram, start)).collect())
    }

    /// Tries every other size of the grid, for one parameter at a time.
    fn rescan(
        &self,
        periodogram: &Periodogram,
        start: Candidate,
        terms: Terms,
    ) -> Result<Candidate, Error> {
        let sizes = (0..self.description.free.len())
            .filter(|&axis| matches!(self.description.free[axis], Range::Size(..)));
        let moves = sizes
            .flat_map(|axis| (0..self.grid_values()).step_by(2).map(move |index| (axis, index)));
        let places = moves.map(|(axis, index)| {
            let mut place = start.place.clone();
            place[axis] = index as f64 / self.grid_values() as f64;
            place
        });
        let mut finalists = self.finalists(periodogram, places.collect(), terms);
        finalists.push(start);
        self.best_of(finalists)
    }

    /// Full fits at those of `places` that fit a part of the periodogram best.
    fn finalists(
        &self,
        periodogram: &Periodogram,
        places: Vec<Vec<f64>>,
        terms: Terms,
    ) -> Vec<Candidate> {
        let part = periodogram.thinned(QUICK_BINS);
        let mut all: Vec<_> = places
            .into_par_iter()
            .filter(|_| !(self.stop)())
            .map(|place| self.fit(&part, place, terms))
            .collect();
        all.sort_by(|a, b| a.fit.misfit.total_cmp(&b.fit.misfit));
        all.into_par_iter()
            .take(FINALISTS)
            .filter(|_| !(self.stop)())
            .map(|quick| self.fit(periodogram, quick.place, terms))
            .collect()
    }

    /// Steps along one parameter at a time for as long as that helps, with ever smaller steps.
    fn refine(&self, periodogram: &Periodogram, mut best: Candidate) -> Candidate {
        for halvings in 1..=HALVINGS {
            let step = 1.0 / (self.grid_values() << halvings) as f64;
            for _ in 0..8 {
                let moves =
                    (0..self.description.free.len()).flat_map(|axis| [(axis, step), (axis, -step)]);
                let mut tried = moves.filter(|_| !(self.stop)()).map(|(axis, step)| {
                    let mut place = best.place.clone();
                    place[axis] += step;
                    let fit =
                        best.fit.clone().improved(periodogram, &self.transfer(periodogram, &place));
                    Candidate { place, fit }
                });
                match tried.find(|next| next.fit.misfit < best.fit.misfit - 1e-6) {
                    Some(better) => best = better,
                    None => break,
                }
            }
        }
        best
    }

    fn best_of(&self, candidates: Vec<Candidate>) -> Result<Candidate, Error> {
        let best = candidates.into_iter().min_by(|a, b| a.fit.misfit.total_cmp(&b.fit.misfit));
        Ok(or_stopped(best, self.stop)?.expect("only a stop leaves no candidate"))
    }
}
