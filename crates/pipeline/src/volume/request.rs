//! A stack with all that is asked about it, its tiles, and what they take.

use mlwg_volume::{Choices, Place, Stack};
use ndarray::{Array3, ArrayView3};

use super::choices::{choices, with_default_target};
use crate::plan::LengthPlan;
use crate::regions::check_count;
use crate::sources::Wanted;
use crate::store::{Coding, fingerprint, sha256};
use crate::tiles::{Goal, Layout};
use crate::{Error, Needs, Options};

/// The pixels by which a tile reaches beyond its core. Light from farther away comes from a coarse estimate.
const HALO: usize = 16;
/// An automatic core has at most this many voxels, unless its side would be below the least one.
const MOST_CORE_VOXELS: usize = 1 << 20;
const MOST_MAP_CORE_VOXELS: usize = 1 << 21;
const LEAST_SIDE: usize = 48;
/// A stack is not cut into tiles unless it has this many times the voxels of a core.
const LEAST_TILES: usize = 2;

// Bytes for each unknown voxel of a tile: its model, and each chain in memory and in its two checkpoints.
const TILE_MEMORY: u64 = 260;
const CHAIN_MEMORY: u64 = 80;
const CHAIN_DISK: u64 = 60;
// Bytes for each voxel of the stack: its data with their survey, and the results of a MAP and of chains.
const STACK_MEMORY: u64 = 40;
const MAP_RESULTS: u64 = 12;
const CHAIN_RESULTS: u64 = 40;

/// The sources to measure.
#[derive(Clone, Debug)]
pub enum VolumeSources {
    /// Those that the stack shows.
    Auto,
    /// Those at these places.
    At(Vec<Place>),
}

/// The sums that are to be taken in each draw.
#[derive(Clone, Debug, Default)]
pub struct Measures {
    /// A label for each voxel, and 0 for none.
    pub regions: Option<Array3<u32>>,
    /// The sources.
    pub sources: Option<VolumeSources>,
}

/// A stack that is ready to be deblurred.
#[derive(Debug)]
pub struct Volume {
    pub(super) stack: Stack,
    pub(super) options: Options,
    pub(super) choices: Choices,
    pub(super) goal: Goal,
    pub(super) layout: Layout,
    pub(super) measures: Measures,
    /// The hot voxels and the fill. They are missing in the stack if the options mask defects.
    pub(super) defects: Vec<[usize; 3]>,
}

impl Volume {
    /// `side` is that of the tiles' cores, which is otherwise automatic. The images among the `options`
    /// are not looked at.
    ///
    /// # Errors
    /// If the stack or an option is refused.
    pub fn new(
        mut stack: Stack,
        options: Options,
        goal: Goal,
        side: Option<usize>,
        measures: Measures,
    ) -> Result<Self, Error> {
        let options = with_default_target(options);
        let choices = choices(&options, stack.noise_map.is_some())?;
        measures.check(&options)?;
        let defects = stack.find_defects(&choices, options.masks_defects())?;
        let [_, rows, columns] = stack.shape();
        let side =
            side.unwrap_or_else(|| automatic_side(stack.shape(), goal)).min(rows.max(columns));
        let layout = Layout { shape: (rows, columns), side, halo: HALO };
        Ok(Self { stack, options, choices, goal, layout, measures, defects })
    }

    /// The same with results that leave out the floor, which they give as their background.
    #[must_use]
    pub fn without_floor(mut self) -> Self {
        self.options.is_background_found = true;
        self
    }

    /// Its data and its PSF.
    pub fn stack(&self) -> &Stack {
        &self.stack
    }

    /// The label of each voxel, if there are regions.
    pub fn region_labels(&self) -> Option<&Array3<u32>> {
        self.measures.regions.as_ref()
    }

    /// The number of its tiles.
    pub fn tiles(&self) -> usize {
        self.layout.count()
    }

    /// The side of their cores.
    pub fn tile_side(&self) -> usize {
        self.layout.side
    }

    /// The threads that one tile keeps busy.
    pub fn threads_per_tile(&self) -> usize {
        if self.goal == Goal::Map { 1 } else { self.options.chains }
    }

    /// The bytes of memory that one tile takes while it is worked on.
    pub fn tile_memory(&self) -> u64 {
        self.unknowns_of_a_tile() * (TILE_MEMORY + self.chains() * CHAIN_MEMORY)
    }

    /// What the run takes with so many tiles under way, if the chains need only their first round.
    pub fn needs(&self, tiles_at_once: usize) -> Needs {
        self.needs_for(
            tiles_at_once,
            LengthPlan::new(&self.options).first(self.core_voxels()).draws,
        )
    }

    /// The same for this many draws of each chain.
    pub(super) fn needs_for(&self, tiles_at_once: usize, draws: usize) -> Needs {
        let (voxels, at_once) =
            (self.stack.data.len() as u64, tiles_at_once.min(self.tiles()) as u64);
        let results =
            voxels * if self.goal == Goal::Map { MAP_RESULTS } else { MAP_RESULTS + CHAIN_RESULTS };
        let images = 1 + self.stack.noise_map.iter().chain(&self.stack.background).count() as u64;
        let draws =
            (draws as u64).saturating_mul((Coding::width(true) * self.core_voxels()) as u64);
        let of_chains = draws
            .saturating_add(CHAIN_DISK * self.unknowns_of_a_tile())
            .saturating_mul(at_once * self.chains());
        let memory =
            voxels * (STACK_MEMORY + 8 * images) + results.max(at_once * self.tile_memory());
        Needs::new(of_chains.saturating_add(results), memory)
    }

    /// A hash of the data and the PSF.
    pub fn fingerprint(&self) -> String {
        sha256(
            [self.stack.data.view(), self.stack.psf.values()]
                .map(fingerprint_of)
                .concat()
                .as_bytes(),
        )
    }

    fn chains(&self) -> u64 {
        if self.goal == Goal::Map { 0 } else { self.options.chains as u64 }
    }

    fn core_voxels(&self) -> usize {
        self.stack.shape()[0] * self.layout.core(0).pixel_count()
    }

    fn unknowns_of_a_tile(&self) -> u64 {
        let ([planes, rows, columns], side) = (self.stack.shape(), self.layout.side + 2 * HALO);
        let grid =
            self.stack.psf.grid([planes, rows.min(side), columns.min(side)], self.choices.boundary);
        grid.scene().iter().product::<usize>() as u64
    }
}

impl Measures {
    fn check(&self, options: &Options) -> Result<(), Error> {
        if let Some(labels) = &self.regions {
            let mut runs = Vec::from_iter(
                labels
                    .as_slice()
                    .expect("labels are contiguous")
                    .chunk_by(u32::eq)
                    .map(|run| run[0]),
            );
            runs.sort_unstable();
            runs.dedup();
            check_count(runs.iter().filter(|&&label| label != 0).count())?;
        }
        let places =
            if let Some(VolumeSources::At(places)) = &self.sources { &places[..] } else { &[] };
        if let Some(index) = places.iter().position(|[z, ..]| !z.is_finite()) {
            return Err(Error::Options(format!(
                "source {} has no place: z is {}",
                index + 1,
                places[index][0]
            )));
        }
        Wanted::check(&options.clone().sources(places.iter().map(|&[_, y, x]| [x, y]).collect()))
    }
}

/// A hash of the shape and the values.
pub(super) fn fingerprint_of(values: ArrayView3<f64>) -> String {
    sha256(String::from_iter(values.outer_iter().map(fingerprint)).as_bytes())
}

/// The largest side that memory allows, evened out over the stack.
fn automatic_side([planes, rows, columns]: [usize; 3], goal: Goal) -> usize {
    let most_voxels = if goal == Goal::Map { MOST_MAP_CORE_VOXELS } else { MOST_CORE_VOXELS };
    if planes * rows * columns <= LEAST_TILES * most_voxels {
        return rows.max(columns);
    }
    let most = (most_voxels / planes).isqrt().max(LEAST_SIDE);
    let even = |len: usize| len.div_ceil(len.div_ceil(most));
    even(rows).max(even(columns))
}
