//! The regions and sources of a volume, as weighted sums of voxels in each draw.
//!
//! Each tile adds up the voxels of its core. The tiles' chains are independent, so the parts of one sum
//! are added draw by draw.

use std::collections::BTreeMap;

use mlwg_diagnostics::{Summarizer, Summary};
use mlwg_volume::{AddedErrors, Apertures, StackModel, SumError};
use ndarray::{Array1, Array2, Array3, ArrayView3, Axis, Zip, aview1};
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

use super::tile::all_planes_of;
use crate::regions::summarise_sum;
use crate::sources::LEAST_TO_PLACE;
use crate::summarise::summarizer;
use crate::tiles::Area;
use crate::{Error, Options, Region, Source, SourceDoubt};

/// What a sum measures.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum SumOf {
    Region(u32),
    /// A source by its index, with 0 for its flux and 1 to 3 for its moments along the axes.
    Source(usize, usize),
}

/// The part of a sum that one core has, in noise levels above the floor.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Part {
    sum_of: SumOf,
    voxels: usize,
    errors: SumError,
    /// Chain after chain.
    draws: Vec<f64>,
}

impl Part {
    /// Those of its draws, if it is part of a region's sum or of a flux.
    pub(super) fn diagnostics(
        &self,
        chains: usize,
        summarizer: &mut Summarizer,
    ) -> Option<Summary> {
        let is_light = matches!(self.sum_of, SumOf::Region(_) | SumOf::Source(_, 0));
        is_light.then(|| summarise_sum(aview1(&self.draws), chains, summarizer))
    }
}

/// The voxels of one core that are in any sum.
pub(super) struct Terms {
    /// Without their draws.
    parts: Vec<Part>,
    /// Each voxel's place in the core, the index of its part, and its weight. They are in rising order.
    terms: Vec<(u32, u32, f64)>,
}

impl Terms {
    /// `errors` come with the window that they cover.
    pub(super) fn new(
        regions: Option<&Array3<u32>>,
        apertures: &Apertures,
        core: &Area,
        errors: Option<(&AddedErrors, &Area)>,
    ) -> Self {
        let (mut indices, mut parts, mut terms) = (BTreeMap::new(), Vec::new(), Vec::new());
        let mut add = |sum_of, [k, i, j]: [usize; 3], weight: f64| {
            let index = *indices.entry(sum_of).or_insert_with(|| {
                parts.push(Part {
                    sum_of,
                    voxels: 0,
                    errors: SumError::default(),
                    draws: Vec::new(),
                });
                parts.len() - 1
            });
            parts[index].voxels += 1;
            if let Some((errors, window)) = errors {
                parts[index].errors +=
                    errors.of_term([k, i - window.rows.start, j - window.columns.start], weight);
            }
            terms.push((
                (k * core.pixel_count() + core.index_of((i, j))) as u32,
                index as u32,
                weight,
            ));
        };
        if let Some(labels) = regions {
            for ((k, i, j), &label) in
                all_planes_of(labels.view(), core).indexed_iter().filter(|(_, label)| **label != 0)
            {
                add(SumOf::Region(label), [k, core.rows.start + i, core.columns.start + j], 1.0);
            }
        }
        let near = core.grown(apertures.reach() as usize + 1, (usize::MAX, usize::MAX));
        for (source, [_, row, column]) in apertures.places().iter().enumerate() {
            if apertures.is_inside(source) && near.contains((*row as usize, *column as usize)) {
                for (at, weights) in apertures
                    .weights(source)
                    .into_iter()
                    .filter(|(at, _)| core.contains((at[1], at[2])))
                {
                    (0..)
                        .zip(weights)
                        .for_each(|(sum, weight)| add(SumOf::Source(source, sum), at, weight));
                }
            }
        }
        terms.sort_by_key(|&(voxel, part, _)| (voxel, part));
        Self { parts, terms }
    }

    /// The number of sums of one draw.
    pub(super) fn sums(&self) -> usize {
        self.parts.len()
    }

    /// Adds the voxels of one draw from number `first` on to its `sums`. `level` converts each.
    pub(super) fn add(
        &self,
        first: usize,
        draw: &[f32],
        level: impl Fn(f32) -> f64,
        sums: &mut [f64],
    ) {
        let [start, end] = [first, first + draw.len()]
            .map(|limit| self.terms.partition_point(|term| (term.0 as usize) < limit));
        for &(voxel, part, weight) in &self.terms[start..end] {
            sums[part as usize] += weight * level(draw[voxel as usize - first]);
        }
    }

    /// `sums` is shaped (chain, draw, sum).
    pub(super) fn parts(&self, sums: ArrayView3<f64>) -> Vec<Part> {
        let with_draws = self.parts.iter().zip(sums.axis_iter(Axis(2)));
        with_draws
            .map(|(part, draws)| Part { draws: draws.iter().copied().collect(), ..*part })
            .collect()
    }
}

/// The sums of the whole stack.
pub(super) struct Totals<'a> {
    options: &'a Options,
    model: &'a StackModel,
    parts: BTreeMap<SumOf, Vec<Part>>,
}

impl<'a> Totals<'a> {
    pub(super) fn new(options: &'a Options, model: &'a StackModel, all: Vec<Part>) -> Self {
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        all.into_iter().for_each(|part| parts.entry(part.sum_of).or_default().push(part));
        Self { options, model, parts }
    }

    /// By rising label. Each voxel counts from `zero`, in the data's units.
    pub(super) fn regions(&self, labels: &Array3<u32>, zero: f64) -> Result<Vec<Region>, Error> {
        let mut sizes = BTreeMap::<u32, usize>::new();
        labels
            .iter()
            .filter(|&&label| label != 0)
            .for_each(|&label| *sizes.entry(label).or_default() += 1);
        let region = |(region, pixels): (u32, usize)| {
            let parts = self.parts.get(&SumOf::Region(region)).map_or(&[][..], Vec::as_slice);
            // A tile without data has no part of it.
            if parts.iter().map(|part| part.voxels).sum::<usize>() < pixels {
                return Ok(Region::without_figures(region, pixels));
            }
            let (draws, added_std) = self.total(parts);
            let (sum, base) = (self.summarise(&draws, added_std)?, zero * pixels as f64);
            let sum_lower =
                base + sum.lower.max(if self.model.is_positive { 0.0 } else { f64::MIN });
            let (rhat, ess_bulk) = (sum.rhat, sum.ess_bulk);
            Ok(Region {
                region,
                pixels,
                sum: base + sum.mean,
                sum_std: sum.std,
                sum_lower,
                sum_upper: base + sum.upper,
                rhat,
                ess_bulk,
            })
        };
        sizes.into_iter().map(region).collect()
    }

    /// In their order. `has_room` tells whether the prior leaves room for points.
    pub(super) fn sources(
        &self,
        apertures: &Apertures,
        has_room: bool,
    ) -> Result<Vec<Source>, Error> {
        let source = |(index, place): (usize, &[f64; 3])| {
            let of_sum =
                |sum| self.parts.get(&SumOf::Source(index, sum)).map_or(&[][..], Vec::as_slice);
            if !apertures.is_inside(index)
                || of_sum(0).iter().map(|part| part.voxels).sum::<usize>()
                    < apertures.weights(index).len()
            {
                let doubt = if apertures.is_inside(index) {
                    SourceDoubt::NoData
                } else {
                    SourceDoubt::Outside
                };
                return Ok(Source {
                    doubt: Some(doubt),
                    z: Some(f64::NAN),
                    z_std: Some(f64::NAN),
                    ..Source::outside()
                });
            }
            let (fluxes, added_std) = self.total(of_sum(0));
            let flux = self.summarise(&fluxes, added_std)?;
            let along = |axis: usize| {
                let ((moments, added_std), radius) =
                    (self.total(of_sum(axis + 1)), apertures.radii()[axis]);
                let step = |moment: &f64, flux: &f64| {
                    (moment / flux.abs().max(f64::MIN_POSITIVE)).clamp(-radius, radius)
                };
                let steps = Zip::from(&moments).and(&fluxes).map_collect(step);
                let mut found = self.summarise(
                    &(steps + place[axis]),
                    (added_std / flux.mean.abs()).min(radius / 2.0),
                )?;
                // An undetected source may be anywhere in its aperture.
                found.std = found.std.max(if flux.mean < LEAST_TO_PLACE * flux.std {
                    radius / 2.0
                } else {
                    0.0
                });
                Ok::<_, Error>(found)
            };
            let (z, y, x) = (along(0)?, along(1)?, along(2)?);
            let unresolved = apertures.is_unresolved(index).then_some(SourceDoubt::Unresolved);
            Ok(Source {
                x: x.mean,
                y: y.mean,
                x_std: x.std,
                y_std: y.std,
                z: Some(z.mean),
                z_std: Some(z.std),
                flux: flux.mean,
                flux_std: flux.std,
                flux_lower: flux.lower,
                flux_upper: flux.upper,
                rhat: [&x, &y, &z].iter().fold(flux.rhat, |most, own| own.rhat.max(most)),
                ess_bulk: [&x, &y, &z]
                    .iter()
                    .fold(flux.ess_bulk, |least, own| own.ess_bulk.min(least)),
                aperture: Some(apertures.radii()[1]),
                doubt: unresolved
                    .or(apertures.is_at_edge(index).then_some(SourceDoubt::AtEdge))
                    .or((!has_room).then_some(SourceDoubt::NoRoom)),
            })
        };
        apertures.places().iter().enumerate().map(source).collect()
    }

    /// The draws of a sum by chain, and the standard deviation that they lack, in the data's units. Of longer
    /// chains than the shortest, evenly spaced draws are taken.
    fn total(&self, parts: &[Part]) -> (Array2<f64>, f64) {
        let (chains, unit) = (self.options.chains, self.model.noise_std);
        let draws = parts.iter().map(|part| part.draws.len() / chains).min().unwrap_or(0);
        let (mut total, mut errors) = (Array2::zeros((chains, draws)), SumError::default());
        for part in parts {
            let own = part.draws.len() / chains;
            Zip::indexed(&mut total).for_each(|(chain, draw), sum| {
                *sum += unit * part.draws[chain * own + draw * own / draws]
            });
            errors += part.errors;
        }
        (total, unit * errors.std())
    }

    /// The summary of `draws` with an independent Gaussian error of `added_std`.
    fn summarise(&self, draws: &Array2<f64>, added_std: f64) -> Result<Summary, Error> {
        let mut summarizer = summarizer(self.options, draws.ncols())?;
        let mut found = summarise_sum(
            Array1::from_iter(draws.iter().copied()).view(),
            draws.nrows(),
            &mut summarizer,
        );
        let reach = added_std * Normal::standard().inverse_cdf(0.5 + 0.5 * self.options.credible);
        found.std = libm::hypot(found.std, added_std);
        found.lower = found.mean - libm::hypot(found.mean - found.lower, reach);
        found.upper = found.mean + libm::hypot(found.upper - found.mean, reach);
        Ok(found)
    }
}
