//! From the tiles of a frame to all of its result but the images.

use std::collections::BTreeMap;
use std::mem::discriminant;

use ndarray::{Array2, s};
use serde::Serialize;

use super::seams::{Edges, Seams};
use super::tile::{TileModel, TileSamples};
use super::{TileResult, Tiling, defects};
use crate::example_draws::example_step;
use crate::{
    Clipped, Deblurred, Error, MapResult, Misfit, Model, Seconds, Source, SourceDoubt, Summary,
    Warning,
};

/// A doubt is one about the whole frame if more than this share of its tiles have it, and at least two.
/// Each tile makes the tests anew, so one among many may fail them by chance or for a cause of its own.
/// The share is a round choice.
const LEAST_FRAME_SHARE: f64 = 0.1;

/// A result whose images are empty, since those of a tiled frame are in files.
pub struct Joined<T> {
    /// The result.
    pub result: T,
    /// Its tiles.
    pub tiles: TileSummary,
}

/// The tiles of one channel in a few numbers.
#[derive(Clone, Debug, Serialize)]
pub struct TileSummary {
    /// Their number.
    pub count: usize,
    /// The side of their cores.
    pub side: usize,
    /// How far each reaches beyond its core.
    pub halo: usize,
    /// The number of those without data to deblur.
    pub blank: usize,
    /// How far they differ where they meet.
    pub seams: Seams,
}

impl Tiling<'_> {
    /// Joins the saved tiles of a MAP.
    ///
    /// # Errors
    /// If one is missing, or all are blank.
    pub fn join_map(&self) -> Result<Joined<MapResult>, Error> {
        let Joined { result: model, tiles } = self.join_models(&self.load_all()?)?;
        let background = self.options.is_background_found.then(empty);
        let result =
            MapResult { image: empty(), noise_std: empty(), defects: empty(), background, model };
        Ok(Joined { result, tiles })
    }

    /// Joins the saved tiles of a posterior. The lengths in its summary are those of the tile with the
    /// smallest ESS.
    ///
    /// # Errors
    /// If one is missing, or all are blank.
    pub fn join_posterior(&self) -> Result<Joined<Deblurred>, Error> {
        let tiles = &self.load_all()?;
        let Joined { result: model, tiles: summary } = self.join_models(tiles)?;
        let drawn = Vec::from_iter(
            tiles
                .iter()
                .enumerate()
                .filter_map(|(index, tile)| Some((index, tile.drawn.as_ref()?))),
        );
        let least =
            |(_, drawn): &&(usize, &TileSamples)| drawn.summary.min_ess_bulk.max(f64::NEG_INFINITY);
        let slowest =
            drawn.iter().min_by(|a, b| least(a).total_cmp(&least(b))).ok_or_else(all_blank)?.1;
        let (mut whole, mut parts) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
        for (_, drawn) in &drawn {
            whole.extend(drawn.regions.iter().map(|region| (region.region, region.clone())));
            drawn
                .parts
                .iter()
                .for_each(|(&label, part)| parts.entry(label).or_default().push(part));
        }
        let result = Deblurred {
            mean: empty(),
            std: empty(),
            lower: empty(),
            upper: empty(),
            map: empty(),
            residual: empty(),
            noise_std: empty(),
            defects: empty(),
            background: self.options.is_background_found.then(empty),
            misfit: model.misfit.clone(),
            rhat: empty(),
            ess_bulk: empty(),
            ess_tail: empty(),
            worst_traces: slowest.worst_traces.view().to_owned(),
            glimpses: (0..slowest.examples.len())
                .map(|number| self.example(&drawn, number))
                .collect(),
            regions: self.owners.join(whole, &parts, &self.options)?,
            sources: self.sources(&drawn),
            model,
            summary: joined_summary(
                &Vec::from_iter(drawn.iter().map(|(_, drawn)| &drawn.summary)),
                &slowest.summary,
            ),
        };
        Ok(Joined { result, tiles: summary })
    }

    fn join_models(&self, tiles: &[TileResult]) -> Result<Joined<Model>, Error> {
        let fitted = Vec::from_iter(
            tiles
                .iter()
                .enumerate()
                .filter_map(|(index, tile)| Some((index, tile.fitted.as_ref()?))),
        );
        let all = || fitted.iter().map(|&(_, fitted)| fitted);
        let (layout, no_edges) = (&self.layout, Edges::default());
        let edges =
            tiles.iter().map(|tile| tile.fitted.as_ref().map_or(&no_edges, |own| &own.edges));
        let seams = Seams::new(layout, &Vec::from_iter(edges), self.frame.goal);
        let (count, blank) = (tiles.len(), tiles.len() - fitted.len());
        if blank == count {
            return Err(all_blank());
        }

        let mut model = self.model.model.clone();
        model.map_converged = all().all(|tile| tile.map_converged);
        model.has_rate_map = all().any(|tile| tile.has_rate_map);
        model.findings.masks_defects = all().any(|tile| tile.masks_defects);
        model.findings.defects =
            defects::joined(all().flat_map(|tile| tile.defects.iter().cloned()));
        model.findings.clipped = joined_clipped(all().flat_map(|tile| &tile.clipped));
        let mut warnings = model.typed_warnings();
        warnings.extend(self.doubts(&fitted, &model));
        warnings.extend(seams.warnings(self.frame.goal));
        warnings.extend((blank > 0).then_some(Warning::BlankTiles { count: blank, of: count }));
        let misfit = |warning: &Warning| -> Option<Misfit> {
            if let Warning::Misfit(misfit) = warning { Some(misfit.clone()) } else { None }
        };
        model.misfit = warnings.iter().find_map(misfit);
        let tiles = TileSummary { count, side: layout.side, halo: layout.halo, blank, seams };
        Ok(Joined { result: model.with_warnings(warnings), tiles })
    }

    /// One warning for each kind that the tiles have.
    fn doubts(&self, fitted: &[(usize, &TileModel)], model: &Model) -> Vec<Warning> {
        let mut kinds: Vec<(usize, Warning, usize)> = Vec::new();
        for &(tile, TileModel { warnings, misfit, .. }) in fitted {
            let others = warnings.iter().filter(|warning| !matches!(warning, Warning::Misfit(_)));
            for warning in others.cloned().chain(misfit.clone().map(Warning::Misfit)) {
                match kinds
                    .iter_mut()
                    .find(|(_, first, _)| discriminant(first) == discriminant(&warning))
                {
                    Some((.., count)) => *count += 1,
                    None => kinds.push((tile, warning, 1)),
                }
            }
        }
        let of = fitted.len();
        let of_kind = |(tile, warning, count): (usize, Warning, usize)| match warning {
            Warning::UnmaskedDefects(_) => Warning::UnmaskedDefects(model.findings.defects.clone()),
            _ if count as f64 > LEAST_FRAME_SHARE * of as f64 && count >= of.min(2) => warning,
            _ => Warning::InTiles {
                count,
                of,
                place: self.core(tile).corner(),
                warning: Box::new(warning),
            },
        };
        kinds.into_iter().map(of_kind).collect()
    }

    /// One of the frame's example draws.
    fn example(&self, drawn: &[(usize, &TileSamples)], number: usize) -> Array2<f64> {
        let step = example_step(self.layout.shape);
        let shape = super::Area::of_shape(self.layout.shape).thinned(step).shape();
        let mut example = Array2::from_elem(shape, f64::NAN);
        for &(tile, drawn) in drawn {
            let own = self.core(tile).thinned(step);
            example.slice_mut(s![own.rows, own.columns]).assign(&drawn.examples[number].view());
        }
        example
    }

    /// Each source as the tile has it in whose core it was given.
    fn sources(&self, drawn: &[(usize, &TileSamples)]) -> Vec<Source> {
        let without_figures = |&place| match self.layout.pixel_of(place) {
            Some(_) => Source { doubt: Some(SourceDoubt::NoData), ..Source::outside() },
            None => Source::outside(),
        };
        let mut sources =
            Vec::from_iter(self.options.sources.iter().flatten().map(without_figures));
        for &(tile, drawn) in drawn {
            let own = self.sources_in(tile).zip(&drawn.sources);
            own.filter(|&((_, pixel), _)| self.layout.tile_of(pixel) == tile)
                .for_each(|((number, _), source)| sources[number] = source.clone());
        }
        sources
    }
}

fn empty<T: Default>() -> Array2<T> {
    Array2::default((0, 0))
}

fn all_blank() -> Error {
    mlwg_posterior::Error::NoData.into()
}

fn joined_clipped<'a>(of_cores: impl Iterator<Item = &'a Clipped>) -> Vec<Clipped> {
    let mut all: Vec<Clipped> = Vec::new();
    for &own in of_cores.filter(|own| own.pixels + own.ignored > 0) {
        match all.iter_mut().find(|first| first.bound == own.bound) {
            Some(sum) => {
                (sum.pixels, sum.ignored) = (sum.pixels + own.pixels, sum.ignored + own.ignored)
            }
            None => all.push(own),
        }
    }
    all
}

/// The extremes over all tiles, the medians of their medians, and the means of their rates.
fn joined_summary(all: &[&Summary], slowest: &Summary) -> Summary {
    let values = |of: fn(&Summary) -> f64| all.iter().map(move |summary| of(summary));
    let extreme = |of, pick: fn(f64, f64) -> f64| {
        let keep_nan =
            |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) };
        values(of).reduce(keep_nan).unwrap_or(f64::NAN)
    };
    let (sum, count) = (|of| values(of).sum::<f64>(), all.len());
    let median =
        |of| *Vec::from_iter(values(of)).select_nth_unstable_by(count / 2, f64::total_cmp).1;
    Summary {
        acceptance: sum(|own| own.acceptance) / count as f64,
        min_acceptance: extreme(|own| own.min_acceptance, f64::min),
        step_size: sum(|own| own.step_size) / count as f64,
        gradients_per_cycle: sum(|own| own.gradients_per_cycle) / count as f64,
        divergences: all.iter().map(|own| own.divergences).sum(),
        max_rhat: extreme(|own| own.max_rhat, f64::max),
        median_rhat: median(|own| own.median_rhat),
        median_ess_bulk: median(|own| own.median_ess_bulk),
        min_ess_tail: extreme(|own| own.min_ess_tail, f64::min),
        min_ness: slowest
            .min_ness
            .map(|_| extreme(|own| own.min_ness.unwrap_or(f64::NAN), f64::min)),
        converged: all.iter().all(|own| own.converged),
        reached_target: all.iter().try_fold(true, |all, own| Some(own.reached_target? && all)),
        seconds: Seconds {
            map: sum(|own| own.seconds.map),
            warmup: sum(|own| own.seconds.warmup),
            sampling: sum(|own| own.seconds.sampling),
            diagnostics: sum(|own| own.seconds.diagnostics),
            chains_cpu: sum(|own| own.seconds.chains_cpu),
        },
        ..slowest.clone()
    }
}
