//! From the tiles of a volume to its result.

use std::collections::BTreeMap;
use std::sync::Arc;

use mlwg_survey::check_fit;
use mlwg_volume::{Stack, StackModel};
use ndarray::{Array2, Array3, Axis, Zip, s};

use super::Volume;
use super::chains::Sampled;
use super::run::Shared;
use super::sums::Totals;
use super::tile::{TileResult, all_planes_of, shaped};
use crate::pixels::Pixel;
use crate::tiles::{Area, Goal, Seam};
use crate::{
    Bound, Cause, Clipped, Error, Misfit, PriorKind, Quantity, Region, Source, Summary, Warning,
};

/// A seam gets a warning from this step on, in posterior standard deviations.
const MOST_STEP: f64 = 0.3;
/// The seams of a MAP get a warning if its tiles differ there by this share of the scene. It is a choice.
const MOST_SEAM_SHARE: f64 = 0.25;
/// Sums are doubted if this share of the light comes from beyond the margin. Phantoms that end near the
/// stack have less, and those that are cut from a deep specimen have more.
const MOST_FAR_SHARE: f64 = 0.1;
/// A region is wide and flat if it is this many foci wide, and this many times as wide as it is deep.
const MOST_FLAT_WIDTH: f64 = 10.0;
const MOST_FLATNESS: f64 = 2.0;
/// A residual is smooth if neighbouring voxels have this correlation.
const LEAST_SMOOTH_CORRELATION: f64 = 0.2;
/// Below this signal-to-noise ratio of a widefield stack, the study `volumes` finds the sums of spots too low.
const LEAST_RATIO_FOR_SUMS: f64 = 3.0;
/// The fit is checked on at most about this many voxels.
const MOST_CHECKED_VOXELS: usize = 4_000_000;
/// A given noise level is doubted if the residual is this many times as large or as small.
const DOUBTFUL_RESIDUAL_RATIO: f64 = 2.0;

/// The MAP of a volume, and its posterior if that was asked for.
#[derive(Debug)]
pub struct VolumeResult {
    /// What was asked for.
    pub volume: Arc<Volume>,
    /// What its tiles share.
    pub model: StackModel,
    /// The form of the prior.
    pub prior: PriorKind,
    /// Whether the search for each tile's MAP met its tolerance.
    pub map_converged: bool,
    /// The chains in a few numbers. Its lengths and its medians are those of the slowest tile.
    pub summary: Option<Summary>,
    /// The plane, row and column with the smallest bulk ESS.
    pub worst_voxel: [usize; 3],
    /// Its draws, with a row for each chain.
    pub worst_traces: Array2<f64>,
    /// The sum over each region, by rising label.
    pub regions: Vec<Region>,
    /// The flux and place of each source.
    pub sources: Vec<Source>,
    /// How the model fails to explain the data, if it does.
    pub misfit: Option<Misfit>,
    /// What is doubtful.
    pub warnings: Vec<Warning>,
    /// The root mean square by which the MAPs of tiles differ where they meet, over that of the scene there.
    pub seam_share: Option<f64>,
    /// Each seam. Its step is in posterior standard deviations or, for a MAP, such a share of the scene.
    pub seams: Vec<Seam>,
    /// The number of defective voxels that are masked.
    pub masked_voxels: usize,
    /// The saturated voxels, if there are any.
    pub saturated: Option<Clipped>,
    /// The value that stands for a scene of 0.
    zero: f64,
    /// In noise levels above the floor, as the tiles have them.
    map: Array3<f32>,
    noise: Array3<f32>,
    residual: Array3<f32>,
    voxels: Option<Array3<Pixel>>,
}

/// A tile's MAP on one line of voxels just outside its core.
struct Rim {
    line: Area,
    /// The row and column at each end of the seam between the core and the line.
    ends: [(usize, usize); 2],
    values: Array3<f32>,
}

pub(super) fn join(
    volume: &Arc<Volume>,
    shared: &Shared,
    tiles: impl Iterator<Item = Result<TileResult, Error>>,
) -> Result<VolumeResult, Error> {
    let (Volume { options, choices, layout, measures, .. }, model) = (&**volume, &shared.model);
    let mut result = VolumeResult::blank(volume, model);
    let (mut rims, mut parts, mut blank_tiles) = (Vec::new(), Vec::new(), 0);
    for (index, tile) in tiles.enumerate() {
        let (tile, core) = (tile?, layout.core(index));
        if tile.map.is_empty() {
            blank_tiles += 1;
            continue;
        }
        let held = core.grown(1, layout.shape);
        let (map, place) =
            (shaped(tile.map, &held), s![.., core.rows.clone(), core.columns.clone()]);
        result.map.slice_mut(place).assign(&all_planes_of(map.view(), &core.relative_to(&held)));
        result.noise.slice_mut(place).assign(&shaped(tile.noise, &core));
        result.residual.slice_mut(place).assign(&shaped(tile.residual, &core));
        result.map_converged &= tile.map_converged;
        let below = Area { rows: core.rows.end..held.rows.end, ..core.clone() };
        let right = Area { columns: core.columns.end..held.columns.end, ..core.clone() };
        let lines = [below, right].into_iter().filter(|line| line.pixel_count() > 0);
        rims.extend(lines.map(|line| {
            let values = all_planes_of(map.view(), &line.relative_to(&held)).to_owned();
            Rim { ends: [line.corner(), (core.rows.end, core.columns.end)], line, values }
        }));
        if let Some(mut sampled) = tile.sampled {
            sampled.summary.seconds.map = tile.map_seconds;
            parts.append(&mut sampled.sums);
            result.add_chains(sampled, &core);
        }
    }
    let totals = Totals::new(options, model, parts);
    if let Some(labels) = &measures.regions {
        result.regions = totals.regions(labels, result.zero)?;
    }
    result.sources = totals.sources(&shared.apertures, choices.prior == PriorKind::Steered)?;
    result.check_seams(&rims);
    result.check_model(blank_tiles);
    Ok(result)
}

impl VolumeResult {
    /// One of its arrays in the data's units, if it has that.
    pub fn get(&self, quantity: Quantity) -> Option<Array3<f64>> {
        let (data, unit) = (&self.volume.stack.data, self.model.noise_std);
        let level = |value: f32| self.zero + unit * f64::from(value);
        let of_voxels =
            |value: &dyn Fn(&Pixel) -> f64| self.voxels.as_ref().map(|voxels| voxels.map(value));
        match quantity {
            Quantity::Mean => of_voxels(&|voxel| level(voxel.mean)),
            Quantity::Std => of_voxels(&|voxel| unit * f64::from(voxel.std)),
            Quantity::Lower => of_voxels(&|voxel| level(voxel.lower)),
            Quantity::Upper => of_voxels(&|voxel| level(voxel.upper)),
            Quantity::Rhat => of_voxels(&|voxel| voxel.rhat.into()),
            Quantity::EssBulk => of_voxels(&|voxel| voxel.ess_bulk.into()),
            Quantity::EssTail => of_voxels(&|voxel| voxel.ess_tail.into()),
            Quantity::Map => Some(self.map.mapv(level)),
            Quantity::NoiseStd => {
                Some(Zip::from(&self.noise).and(data).map_collect(|&std, y| {
                    if y.is_nan() { f64::NAN } else { unit * f64::from(std) }
                }))
            }
            Quantity::Residual => Some(
                Zip::from(&self.residual)
                    .and(&self.noise)
                    .map_collect(|residual, std| unit * f64::from(residual * std)),
            ),
            Quantity::Background => self
                .volume
                .options
                .is_background_found
                .then(|| Array3::from_elem(data.dim(), self.model.floor)),
            Quantity::Defects => {
                let mut marks = Array3::zeros(data.dim());
                self.volume.defects.iter().for_each(|&at| marks[at] = 1.0);
                Some(marks)
            }
        }
    }

    /// That of a volume without finished tiles.
    fn blank(volume: &Arc<Volume>, model: &StackModel) -> Self {
        let Volume { stack, options, choices, defects, .. } = &**volume;
        let saturated = |level| Clipped {
            bound: Bound::AtLeast,
            level,
            pixels: stack.data.iter().filter(|&&y| y >= level).count(),
            ignored: 0,
        };
        let nowhere = || Array3::from_elem(stack.shape(), f32::NAN);
        Self {
            volume: volume.clone(),
            model: model.clone(),
            prior: choices.prior,
            map_converged: true,
            summary: None,
            worst_voxel: [0; 3],
            worst_traces: Array2::default((0, 0)),
            regions: Vec::new(),
            sources: Vec::new(),
            misfit: None,
            warnings: Vec::new(),
            seam_share: None,
            seams: Vec::new(),
            masked_voxels: if options.masks_defects() { defects.len() } else { 0 },
            saturated: model.saturation.map(saturated).filter(|clipped| clipped.pixels > 0),
            zero: if options.is_background_found { 0.0 } else { model.floor },
            map: nowhere(),
            noise: nowhere(),
            residual: nowhere(),
            voxels: (volume.goal == Goal::Posterior)
                .then(|| Array3::from_elem(stack.shape(), [f32::NAN; 8].into())),
        }
    }

    fn add_chains(
        &mut self,
        Sampled { mut summary, voxels, worst_traces, .. }: Sampled,
        core: &Area,
    ) {
        let place = s![.., core.rows.clone(), core.columns.clone()];
        self.voxels
            .iter_mut()
            .for_each(|all| all.slice_mut(place).assign(&shaped(voxels.clone(), core)));
        let (row, column) = summary.worst_pixel;
        summary.worst_pixel =
            (core.rows.start + row % core.rows.len(), core.columns.start + column);
        let is_slowest = self.summary.as_ref().is_none_or(|all| {
            summary.min_ess_bulk.is_nan() || summary.min_ess_bulk < all.min_ess_bulk
        });
        if is_slowest {
            self.worst_voxel =
                [row / core.rows.len(), summary.worst_pixel.0, summary.worst_pixel.1];
            self.worst_traces =
                Array2::from_shape_fn((summary.chains, summary.draws), |(chain, draw)| {
                    self.zero
                        + self.model.noise_std
                            * f64::from(worst_traces[chain * summary.draws + draw])
                });
        }
        self.summary = Some(match self.summary.take() {
            None => summary,
            Some(all) if is_slowest => summary.with_extremes_of(&all),
            Some(all) => all.with_extremes_of(&summary),
        });
    }

    fn check_seams(&mut self, rims: &[Rim]) {
        let (mut all_differences, mut all_scene) = (0.0, 0.0);
        for Rim { line, ends, values } in rims {
            let theirs = all_planes_of(self.map.view(), line);
            let [differences, scene] =
                [(values - &theirs).view(), theirs].map(|part| part.mapv(f64::from).pow2().sum());
            if differences.is_nan() {
                continue;
            }
            (all_differences, all_scene) = (all_differences + differences, all_scene + scene);
            let variance = self.voxels.as_ref().map(|voxels| {
                all_planes_of(voxels.view(), line)
                    .fold(0.0, |sum, voxel| sum + f64::from(voxel.std).powi(2))
            });
            let step = if differences > 0.0 {
                (differences / variance.unwrap_or(scene)).sqrt()
            } else {
                0.0
            };
            let has_failed = step > variance.map_or(MOST_SEAM_SHARE, |_| MOST_STEP);
            self.seams.push(Seam { ends: *ends, step, local_step: None, has_failed });
        }
        self.seam_share = (all_scene > 0.0).then(|| (all_differences / all_scene).sqrt());
        if self.voxels.is_none() {
            // A MAP is judged over all seams together, since the scene may be dark along one of them.
            let too_large = self.seam_share.filter(|&share| share > MOST_SEAM_SHARE);
            self.seams.iter_mut().for_each(|seam| seam.has_failed &= too_large.is_some());
            return self.warnings.extend(too_large.map(Warning::VolumeSeams));
        }
        let failed = || self.seams.iter().filter(|seam| seam.has_failed);
        let worst = failed().max_by(|a, b| a.step.total_cmp(&b.step));
        self.warnings.extend(worst.map(|&Seam { ends: [from, to], step, .. }| Warning::Seams {
            failed: failed().count(),
            step,
            place: (from.0.midpoint(to.0), from.1.midpoint(to.1)),
            is_map: false,
        }));
    }

    fn check_model(&mut self, blank_tiles: usize) {
        let Volume { stack, choices, measures, defects, .. } = &*self.volume;
        let (planes, unit) =
            (s![..;stack.data.len().div_ceil(MOST_CHECKED_VOXELS), .., ..], self.model.noise_std);
        let tall = |values: Array3<f64>| {
            let (planes, rows, columns) = values.dim();
            values.into_shape_with_order((planes * rows, columns)).expect("the same voxels")
        };
        let [noise, residual] =
            [&self.noise, &self.residual].map(|values| tall(values.slice(planes).mapv(f64::from)));
        let data = tall(stack.data.slice(planes).mapv(|y| (y - self.model.floor) / unit));
        let unmasked = defects.len() - self.masked_voxels;
        // Noise is independent from voxel to voxel, while a wrong PSF leaves a smooth residual.
        let [alike, squares] = Zip::from(residual.slice(s![.., 1..]))
            .and(residual.slice(s![.., ..-1]))
            .fold([0.0; 2], |[alike, squares], a, b| {
                if (a * b).is_nan() { [alike, squares] } else { [alike + a * b, squares + a * a] }
            });
        let correlation = alike / squares;
        let is_smooth = correlation > LEAST_SMOOTH_CORRELATION;
        let suspected =
            (unmasked > 0).then_some(Cause::Defects).or(is_smooth.then_some(Cause::PsfWrong));
        // Without its defocused light, a sound scene lies far outside the data's range. So only the residual is judged.
        self.misfit = check_fit(
            data.view(),
            noise.view(),
            data.view(),
            (&residual * &noise).view(),
            suspected,
        );

        let squares = Vec::from_iter(
            residual.iter().filter(|value| !value.is_nan()).map(|value| value * value),
        );
        let ratio = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
        let is_given = choices.noise.std.is_some() || stack.noise_map.is_some();
        let wide_regions = measures
            .regions
            .as_ref()
            .filter(|_| stack.psf.has_missing_cone())
            .map_or(0, |labels| count_wide_regions(labels, stack));
        let has_sums = !(self.regions.is_empty() && self.sources.is_empty());
        let has_widefield_sums = has_sums && stack.psf.has_missing_cone();
        let StackModel { signal_to_noise, far_share, haze_share, .. } = self.model;
        let is_uncalibrated = self.summary.is_some() && !choices.is_calibrated();
        let warnings = [
            self.misfit.clone().map(Warning::Misfit),
            (is_smooth && self.misfit.is_none()).then_some(Warning::SmoothResidual(correlation)),
            (is_given && ratio.max(ratio.recip()) > DOUBTFUL_RESIDUAL_RATIO).then(|| {
                Warning::DoubtfulNoise {
                    given: unit,
                    shown: unit * ratio,
                    is_map: stack.noise_map.is_some(),
                }
            }),
            (!self.map_converged).then_some(Warning::UnconvergedMap {
                iterations: mlwg_volume::MOST_MAP_ITERATIONS,
            }),
            (unmasked > 0).then_some(Warning::UnmaskedVoxels(unmasked)),
            (wide_regions > 0).then_some(Warning::MissingCone(wide_regions)),
            (has_widefield_sums && signal_to_noise < LEAST_RATIO_FOR_SUMS)
                .then_some(Warning::FaintSums),
            (has_widefield_sums && far_share > MOST_FAR_SHARE)
                .then_some(Warning::FarLight(far_share)),
            haze_share.map(Warning::UnexplainedHaze),
            is_uncalibrated.then_some(Warning::UncalibratedVolumePrior),
            (blank_tiles > 0)
                .then(|| Warning::BlankTiles { count: blank_tiles, of: self.volume.tiles() }),
        ];
        self.warnings.extend(warnings.into_iter().flatten());
    }
}

/// The number of regions that fill more than half of some plane, or are wide and flat.
fn count_wide_regions(labels: &Array3<u32>, stack: &Stack) -> usize {
    // Each region has its largest area in a plane, and the number of its planes.
    let mut extents = BTreeMap::<u32, [f64; 2]>::new();
    for plane in labels.axis_iter(Axis(0)) {
        let mut areas = BTreeMap::<u32, f64>::new();
        plane
            .iter()
            .filter(|&&label| label != 0)
            .for_each(|&label| *areas.entry(label).or_default() += 1.0);
        for (label, area) in areas {
            let [largest, planes] = extents.entry(label).or_default();
            (*largest, *planes) = (largest.max(area), *planes + 1.0);
        }
    }
    let ([_, rows, columns], focus) = (stack.shape(), stack.psf.widths()[1]);
    let is_wide = |&&[area, planes]: &&[f64; 2]| {
        let is_flat = area.sqrt() > MOST_FLAT_WIDTH * focus
            && area.sqrt() * stack.aspect > MOST_FLATNESS * planes;
        is_flat || 2.0 * area > (rows * columns) as f64
    };
    extents.values().filter(is_wide).count()
}

impl Summary {
    /// The same with the extremes, the counts and the times of both.
    fn with_extremes_of(mut self, other: &Self) -> Self {
        let worse = |a: f64, b: f64, pick: fn(f64, f64) -> f64| {
            if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) }
        };
        self.max_rhat = worse(self.max_rhat, other.max_rhat, f64::max);
        self.min_ess_tail = worse(self.min_ess_tail, other.min_ess_tail, f64::min);
        self.min_acceptance = self.min_acceptance.min(other.min_acceptance);
        self.divergences += other.divergences;
        self.converged &= other.converged;
        self.reached_target =
            self.reached_target.zip(other.reached_target).map(|(own, other)| own && other);
        let (own, other) = (&mut self.seconds, other.seconds);
        own.map += other.map;
        own.warmup += other.warmup;
        own.sampling += other.sampling;
        own.diagnostics += other.diagnostics;
        own.chains_cpu += other.chains_cpu;
        self
    }
}
