//! The sums over regions, across tiles.
//!
//! A region that one tile can be trusted with is summed there. A larger one is split along the seams,
//! and the draws of its parts are added. Those are independent, unlike the parts themselves. Mostly the
//! parts make up for each other, so that the interval is too wide. Where the data say little they move
//! together instead. Each tile measures that against its halo, and the interval is widened by it.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView2, Zip};
use serde::{Deserialize, Serialize};

use super::Area;
use super::layout::Layout;
use crate::model::LostVariance;
use crate::plane::Plane;
use crate::regions::check_count;
use crate::round::Sampling;
use crate::summarise::summarizer;
use crate::sums::lost_variances;
use crate::{Error, Options, Region};

/// Each part keeps 4 bytes of each draw until the tiles are joined.
const MOST_PARTS: usize = 50_000;

/// Where each region is summed.
#[derive(Default)]
pub(super) struct Owners(BTreeMap<u32, Owner>);

struct Owner {
    pixels: usize,
    /// None if the region is split.
    tile: Option<usize>,
    /// A label that no region has. A tile gives it to the pixels of a split region in its halo.
    halo_label: u32,
}

/// The labels of a split region's pixels in one tile's core, and of those in its halo.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Split {
    pub(super) core: u32,
    pub(super) halo: u32,
}

/// The sum over a region's pixels in one core, in each draw.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RegionPart {
    pixels: usize,
    /// The sum of the first draw.
    origin: f64,
    /// The largest distance of a sum from that.
    unit: f64,
    /// The distance in that unit, for each draw of each chain.
    draws: Vec<Vec<f32>>,
    /// Its covariance with the sum over the region's pixels in the halo.
    covariance: f64,
    lost: Option<LostVariance>,
}

impl Owners {
    pub(super) fn new(options: &Options, layout: &Layout) -> Result<Self, Error> {
        let Some(plane) = &options.regions else { return Ok(Self::default()) };
        let labels = plane.of_shape(layout.shape, "the image of regions")?;
        let mut boxes = BTreeMap::<u32, (usize, Area)>::new();
        for ((i, j), &label) in labels.indexed_iter().filter(|(_, label)| **label != 0.0) {
            let first = (0, Area { rows: i..i, columns: j..j });
            let (pixels, Area { rows, columns }) = boxes.entry(label as u32).or_insert(first);
            (*pixels, rows.end) = (*pixels + 1, i + 1);
            *columns = columns.start.min(j)..columns.end.max(j + 1);
        }
        check_count(boxes.len())?;
        let unused =
            Vec::from_iter((1..).filter(|label| !boxes.contains_key(label)).take(boxes.len()));
        let owner = |((label, (pixels, Area { rows, columns })), halo_label): (
            (u32, (usize, Area)),
            u32,
        )| {
            let (first, last) = ((rows.start, columns.start), (rows.end - 1, columns.end - 1));
            let tile = layout.tile_of((first.0.midpoint(last.0), first.1.midpoint(last.1)));
            let trusted = layout.trusted(tile);
            let tile = (trusted.contains(first) && trusted.contains(last)).then_some(tile);
            (label, Owner { pixels, tile, halo_label })
        };
        let owners = Self(boxes.into_iter().zip(unused).map(owner).collect());
        let parts: usize =
            (0..layout.count()).map(|tile| owners.split_in(labels, &layout.core(tile)).len()).sum();
        if parts > MOST_PARTS {
            return Err(Error::Options(format!(
                "the tiles cut the regions into {parts} parts, of at most {MOST_PARTS}: give fewer \
                 or more compact regions"
            )));
        }
        Ok(owners)
    }

    /// The labels that a tile is to sum, in its window. None if there are none.
    pub(super) fn labels_of(
        &self,
        labels: ArrayView2<f64>,
        layout: &Layout,
        tile: usize,
    ) -> Option<Array2<f64>> {
        let (window, core) = (layout.window(tile), layout.core(tile));
        let split = self.split_in(labels, &core);
        let own = Array2::from_shape_fn(window.shape(), |(i, j)| {
            let pixel = (window.rows.start + i, window.columns.start + j);
            let label = labels[pixel] as u32;
            f64::from(match split.binary_search_by_key(&label, |split| split.core) {
                Ok(index) if !core.contains(pixel) => split[index].halo,
                Ok(_) => label,
                Err(_) if self.0.get(&label).is_some_and(|owner| owner.tile == Some(tile)) => label,
                Err(_) => 0,
            })
        });
        own.iter().any(|&label| label != 0.0).then_some(own)
    }

    /// The split regions that have pixels in a core, by rising label.
    pub(super) fn split_in(&self, labels: ArrayView2<f64>, core: &Area) -> Vec<Split> {
        let mut found = Vec::from_iter(core.of(labels).iter().map(|&label| label as u32));
        found.dedup();
        found.sort_unstable();
        found.dedup();
        let split = |label| {
            let owner = self.0.get(&label).filter(|owner| owner.tile.is_none())?;
            Some(Split { core: label, halo: owner.halo_label })
        };
        found.into_iter().filter_map(split).collect()
    }

    /// All regions by rising label. One that reaches into a tile without data has no figures.
    pub(super) fn join(
        &self,
        mut whole: BTreeMap<u32, Region>,
        parts: &BTreeMap<u32, Vec<&RegionPart>>,
        options: &Options,
    ) -> Result<Vec<Region>, Error> {
        let join = |(&label, &Owner { pixels, .. }): (&u32, &Owner)| {
            let are_all = |parts: &&Vec<&RegionPart>| {
                parts.iter().map(|part| part.pixels).sum::<usize>() == pixels
            };
            match (whole.remove(&label), parts.get(&label).filter(are_all)) {
                (Some(region), _) => Ok(region),
                (_, Some(parts)) => added(label, pixels, parts, options),
                _ => Ok(Region::without_figures(label, pixels)),
            }
        };
        self.0.iter().map(join).collect()
    }
}

impl RegionPart {
    /// `sums` has a row for each chain. So has `in_halo`, if the region has pixels there.
    pub(super) fn new(
        pixels: usize,
        sums: ArrayView2<f64>,
        in_halo: Option<ArrayView2<f64>>,
        lost: Option<LostVariance>,
    ) -> Self {
        let covariance = in_halo.map_or(0.0, |in_halo| covariance(sums, in_halo));
        let origin = sums[[0, 0]];
        let unit = sums.fold(f64::MIN_POSITIVE, |unit, sum| unit.max((sum - origin).abs()));
        let of_chain = |sums: ndarray::ArrayView1<f64>| {
            sums.iter().map(|sum| ((sum - origin) / unit) as f32).collect()
        };
        let draws = sums.rows().into_iter().map(of_chain).collect();
        Self { pixels, origin, unit, draws, covariance, lost }
    }
}

fn covariance(a: ArrayView2<f64>, b: ArrayView2<f64>) -> f64 {
    let count = a.len() as f64;
    let [mean_a, mean_b] = [a.sum() / count, b.sum() / count];
    Zip::from(a).and(b).fold(0.0, |sum, a, b| sum + (a - mean_a) * (b - mean_b)) / count
}

/// The region of these parts. Those with more draws than others are thinned evenly.
fn added(
    label: u32,
    pixels: usize,
    parts: &[&RegionPart],
    options: &Options,
) -> Result<Region, Error> {
    let draws = parts.iter().map(|part| part.draws[0].len()).min().unwrap_or(0);
    let mut sums = Array1::from_shape_fn(options.chains * draws, |index| {
        let of_part = |&RegionPart { origin, unit, draws: own, .. }: &&RegionPart| {
            let of_chain = &own[index / draws];
            origin + unit * f64::from(of_chain[index % draws * of_chain.len() / draws])
        };
        parts.iter().map(of_part).sum()
    });
    let together: f64 = parts.iter().map(|part| part.covariance).sum();
    if together > 0.0 {
        let (mean, factor) =
            (sums.sum() / sums.len() as f64, (1.0 + together / sums.var(0.0)).sqrt());
        sums.mapv_inplace(|sum| mean + factor * (sum - mean));
    }
    let summarizer = &mut summarizer(options, draws)?;
    let mut region = Region::new(label, pixels, sums.view(), options.chains, summarizer);
    if let Some(lost) = parts.iter().filter_map(|part| part.lost).reduce(LostVariance::plus) {
        lost.widen(&mut region, options.credible);
    }
    Ok(region)
}

/// The share of each `split` region's core in the variance that a rate map takes from its sum.
pub(super) fn lost_shares(sampling: Sampling, split: &[Split]) -> BTreeMap<u32, LostVariance> {
    let labels = sampling.options.regions.as_ref();
    let cores = BTreeMap::from_iter(split.iter().map(|split| (split.halo, f64::from(split.core))));
    let merge = |label: f64| cores.get(&(label as u32)).copied().unwrap_or(label);
    let merged = labels.map(|labels| Plane::new(labels.view().mapv(merge)));
    let [apart, together] =
        [labels, merged.as_ref()].map(|labels| lost_variances(sampling, labels));
    let share = |&Split { core, halo }| {
        let in_halo = apart.get(&halo).copied().unwrap_or_default();
        Some((core, apart.get(&core)?.share_in(together[&core], in_halo)))
    };
    split.iter().filter_map(share).collect()
}
