//! The sum over each labelled region, draw by draw.

use mlwg_diagnostics::{Summarizer, Summary};
use ndarray::{Array2, ArrayView1, ArrayView2};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{Error, Options};

/// Each takes 8 bytes of memory for each draw.
const MOST_REGIONS: usize = 100_000;

/// The posterior of the scene's sum over the pixels of one label, in the data's units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Region {
    /// The label.
    pub region: u32,
    /// How many pixels have it.
    pub pixels: usize,
    /// The posterior mean of their sum.
    pub sum: f64,
    /// Its standard deviation.
    pub sum_std: f64,
    /// The lower end of its equal-tailed credible interval.
    pub sum_lower: f64,
    /// The upper end.
    pub sum_upper: f64,
    /// The rank-normalised split R-hat of the sum.
    pub rhat: f64,
    /// Its bulk effective sample size.
    pub ess_bulk: f64,
}

impl Region {
    /// `sums` has that of each draw, chain after chain.
    pub(crate) fn new(
        label: u32,
        pixels: usize,
        sums: ArrayView1<f64>,
        chains: usize,
        summarizer: &mut Summarizer,
    ) -> Self {
        let found = summarise_sum(sums, chains, summarizer);
        Self {
            region: label,
            pixels,
            sum: found.mean,
            sum_std: found.std,
            sum_lower: found.lower,
            sum_upper: found.upper,
            rhat: found.rhat,
            ess_bulk: found.ess_bulk,
        }
    }

    pub(crate) fn without_figures(label: u32, pixels: usize) -> Self {
        let [sum, sum_std, sum_lower, sum_upper, rhat, ess_bulk] = [f64::NAN; 6];
        Self { region: label, pixels, sum, sum_std, sum_lower, sum_upper, rhat, ess_bulk }
    }
}

/// Neighbouring pixels of one region, by their places in the image read row by row.
struct Stretch {
    pixels: std::ops::Range<usize>,
    /// The region's place among the labels.
    index: usize,
}

/// Where the regions lie.
#[derive(Default)]
pub(crate) struct Regions {
    /// In rising order.
    labels: Vec<u32>,
    stretches: Vec<Stretch>,
}

impl Regions {
    /// Those of the options, for data of this shape. There are none if none are set.
    pub(crate) fn new(options: &Options, shape: (usize, usize)) -> Result<Self, Error> {
        let Some(plane) = &options.regions else { return Ok(Self::default()) };
        let image = plane.of_shape(shape, "the image of regions")?;
        let image = Vec::from_iter(image.iter().map(|&label| label as u32));
        let runs = || image.chunk_by(|a, b| a == b);
        let mut labels = Vec::from_iter(runs().map(|run| run[0]).filter(|&label| label != 0));
        labels.sort_unstable();
        labels.dedup();
        check_count(labels.len())?;
        let mut end = 0;
        let stretches = runs().filter_map(|run| {
            end += run.len();
            let index = labels.binary_search(&run[0]).ok()?;
            Some(Stretch { pixels: end - run.len()..end, index })
        });
        Ok(Self { stretches: stretches.collect(), labels })
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    /// Adds the pixels of one draw from number `first` on to its `sums`. `value` converts each.
    pub(crate) fn add(
        &self,
        first: usize,
        draw: &[f32],
        value: impl Fn(f32) -> f64,
        sums: &mut [f64],
    ) {
        let skipped = self.stretches.partition_point(|stretch| stretch.pixels.end <= first);
        let last = first + draw.len();
        for Stretch { pixels, index } in &self.stretches[skipped..] {
            if pixels.start >= last {
                break;
            }
            let part = &draw[pixels.start.max(first) - first..pixels.end.min(last) - first];
            sums[*index] = part.iter().fold(sums[*index], |sum, &stored| sum + value(stored));
        }
    }

    /// `sums` has a row for each draw, chain after chain.
    pub(crate) fn summarise(
        &self,
        sums: ArrayView2<f64>,
        chains: usize,
        summarizer: &Summarizer,
    ) -> Vec<Region> {
        let mut sizes = vec![0; self.len()];
        self.stretches.iter().for_each(|stretch| sizes[stretch.index] += stretch.pixels.len());
        let summarise = |summarizer: &mut Summarizer, index: usize| {
            Region::new(self.labels[index], sizes[index], sums.column(index), chains, summarizer)
        };
        (0..self.len())
            .into_par_iter()
            .with_min_len(64)
            .map_init(|| summarizer.clone(), summarise)
            .collect()
    }
}

pub(crate) fn check_count(regions: usize) -> Result<(), Error> {
    if (1..=MOST_REGIONS).contains(&regions) {
        return Ok(());
    }
    Err(Error::Options(format!(
        "there must be from 1 to {MOST_REGIONS} regions, but there are {regions}: a label of 0 is none"
    )))
}

/// The summary of one number of each draw, chain after chain.
pub(crate) fn summarise_sum(
    sums: ArrayView1<f64>,
    chains: usize,
    summarizer: &mut Summarizer,
) -> Summary {
    // `f32` resolves the spread of a sum, but perhaps not beside the sum itself.
    let (origin, draws) = (sums[0], sums.len() / chains);
    let unit = sums.fold(f64::MIN_POSITIVE, |unit, sum| unit.max((sum - origin).abs()));
    let scaled = Array2::from_shape_fn((chains, draws), |(chain, draw)| {
        ((sums[chain * draws + draw] - origin) / unit) as f32
    });
    let mut found = summarizer.summarize(scaled.view());
    for level in [&mut found.mean, &mut found.lower, &mut found.upper] {
        *level = origin + unit * *level;
    }
    found.std *= unit;
    found
}
