//! From a job's files and settings to what the pipeline takes for one z-stack.

use std::sync::Arc;

use mlwg_formats::{Format, needs_double_precision};
use mlwg_pipeline::volume::{Measures, Stack, Volume};
use ndarray::{Array3, Axis};

use super::companions::Companions;
use super::file::{Planes, StackFile};
use super::psf;
use crate::error::ensure;
use crate::load::{Listed, Picture, optics};
use crate::output::{VolumeLike, is_single_precision_tiff};
use crate::plan::{PROGRAM_MEMORY, result_bytes};
use crate::{Background, Command, Front, Job, Note, Plan, Quantity, Result, Tile, Warning};

/// A smaller stack has no room for a PSF.
const LEAST_SIDE: usize = 4;
/// Tiles run side by side as long as they take no more memory than this, for each pair of threads.
const MEMORY_PER_THREAD_PAIR: u64 = 1_300_000_000;

/// What has been read and decided about a z-stack, besides its values.
#[derive(Clone, Debug)]
pub(crate) struct VolumeInfo {
    /// That of this stack alone.
    pub(crate) job: Job,
    pub(crate) like: VolumeLike,
    /// The column, row and plane of the whole input at which it starts.
    pub(crate) corner: [f64; 3],
    /// The description of the optics, with what the file has filled in.
    pub(crate) optics: Option<String>,
    /// The number of beads that the PSF was found in.
    pub(crate) beads: Option<usize>,
    pub(crate) sources: Option<Listed>,
    pub(crate) notes: Vec<Note>,
    pub(crate) warnings: Vec<Warning>,
}

/// A z-stack, ready to be deblurred.
#[derive(Debug)]
pub(crate) struct LoadedVolume {
    pub(crate) info: VolumeInfo,
    pub(crate) volume: Arc<Volume>,
}

impl VolumeInfo {
    /// Tells what was read.
    pub(crate) fn announce(&self, front: &Front) {
        self.notes.iter().for_each(|note| front.note(note.clone()));
        self.warnings.iter().for_each(|warning| front.warn(warning.clone()));
    }
}

impl LoadedVolume {
    pub(crate) fn new(job: &Job, picture: Picture) -> Result<Self> {
        let is_one_of_many = job.has_frames();
        let (info, stack, mut measures) = read(job, picture)?;
        measures.regions.take_if(|labels| is_one_of_many && labels.iter().all(|&label| label == 0));
        let (job, settings) = (&info.job, &info.job.settings);
        let options = settings
            .saturation
            .into_iter()
            .fold(settings.options(), mlwg_pipeline::Options::saturation);
        let side = match settings.tile {
            Some(Tile::Side(side)) => Some(side),
            Some(Tile::Off) => Some(usize::MAX),
            _ => None,
        };
        let volume = Volume::new(stack, options, job.goal(), side, measures)?;
        let volume = if job.finds_background() { volume.without_floor() } else { volume };
        Ok(Self { info, volume: Arc::new(volume) })
    }

    /// The tiles that are worked on side by side, on so many threads.
    pub(crate) fn tiles_at_once(&self, threads: usize) -> usize {
        let affordable =
            MEMORY_PER_THREAD_PAIR * threads.div_ceil(2) as u64 / self.volume.tile_memory();
        (threads / self.volume.threads_per_tile())
            .min(affordable as usize)
            .clamp(1, self.volume.tiles())
    }

    /// What this many `frames` like it take on so many threads.
    pub(crate) fn plan(&self, frames: usize, threads: usize) -> Plan {
        let needs = self.volume.needs(self.tiles_at_once(threads));
        let arrays = if self.info.job.command == Command::Map {
            Quantity::OF_MAP
        } else {
            Quantity::OF_POSTERIOR
        };
        let per_array = result_bytes(&self.info.like.template);
        let results = (self.volume.stack().data.len() * arrays.len()) as u64 * per_array;
        // Many frames are written once more, as hyperstacks.
        let copies = if frames > 1 { 2 * frames as u64 } else { 1 };
        Plan {
            frames,
            tiles: self.volume.tiles(),
            tile_side: Some(self.volume.tile_side()),
            time: None,
            memory: PROGRAM_MEMORY + needs.memory,
            disk: needs.disk.saturating_add(results.saturating_mul(copies)),
        }
    }
}

/// Reads one z-stack of `job`, with its PSF and all else that goes with it.
pub(super) fn read(job: &Job, picture: Picture) -> Result<(VolumeInfo, Stack, Measures)> {
    let is_one_of_channels = job.settings.channel.is_none() && picture.channel.is_some();
    let (is_one_of_many, job) = (job.has_frames(), picture.job(job));
    let (input, settings) = (&job.inputs[0], &job.settings);
    let file = StackFile::open(input, &job.directory, &settings.plane)?;
    let (axes, depth) = (file.choose(&settings.plane)?, file.depth()?);
    ensure!(
        settings.channel.is_some() || file.channels == 1,
        "{input} has {} channels: choose one with `channel`",
        file.channels
    );
    ensure!(
        axes.iter().filter(|axis| axis.indices().len() > 1).count() == 1,
        "{input} has several z-stacks: choose one with `plane`"
    );
    let channel = [settings.channel.unwrap_or(0), file.channels];
    let Planes { values: mut data, mut template, whole_shape } =
        file.read(&axes, channel[0], settings.crop)?;
    let shape @ [_, rows, columns]: [usize; 3] = data.dim().into();
    ensure!(
        rows.min(columns) >= LEAST_SIDE,
        "a volume needs at least {LEAST_SIDE} rows and columns, but has {rows} and {columns}"
    );
    let mut warnings = Vec::from_iter(template.warnings().iter().cloned().map(Warning::Text));
    let name = &file.axes[depth].0;
    let is_other_axis = ["time", "series", "extension"].iter().any(|other| name.starts_with(other));
    warnings.extend(is_other_axis.then(|| Warning::OtherAxisAsDepth(name.clone())));
    warnings.extend(settings.plane.warning_about(&template).filter(|_| !is_one_of_many));
    if is_single_precision_tiff(&template) {
        template = template.with_single_precision();
    } else if template.format() == Format::Tiff && settings.background.is_none() {
        let middle = data.index_axis(Axis(0), shape[0] / 2).to_owned();
        warnings.extend(needs_double_precision(&[middle]).then_some(Warning::DoublePrecisionTiff));
    }
    match template.type_maximum().filter(|_| settings.unit_range) {
        Some(maximum) => (data, template) = (data / maximum, template.without_unit()),
        None => warnings.extend(settings.unit_range.then_some(Warning::NoIntegers)),
    }
    let companions = Companions { job: &job, file: &file, axes: &axes, whole_shape };
    companions.mask(&mut data)?;
    let (noise_map, noise_map_kind) = companions.noise_map(&mut data)?.unzip();
    mlwg_pipeline::check_magnitude(&data)?;
    let background = match &settings.background {
        Some(Background::Level(level)) => {
            ensure!(level.is_finite(), "the background must be a finite number");
            Some(Array3::from_elem(shape, *level))
        }
        Some(image) if !job.finds_background() => companions.background(&image.clone().into())?,
        _ => None,
    };
    let [plane, row, column] = companions.corner()?.map(|first| first as f64);
    let (sources, listed) = companions.sources(shape)?.unzip();
    let measures = Measures { regions: companions.regions()?, sources };
    let missing = data.iter().filter(|y| y.is_nan()).count() as f64 / data.len() as f64;
    warnings.extend((missing > 0.5).then_some(Warning::MostlyMissing(missing)));

    let voxel = optics::voxel_size(&job, Some(&template));
    let blur = psf::load(
        &job,
        &psf::Target {
            data: Some(data.view()),
            shape,
            file: Some(&template),
            channel,
            is_one_of_channels,
            voxel,
        },
    )?;
    let mut notes = vec![Note::ReadVolume { format: template.format(), shape, voxel }];
    notes.extend(Note::of_noise_map(&job, noise_map_kind).into_iter().chain(blur.notes()));
    warnings.extend(blur.warnings);
    warnings.extend(voxel.is_none().then_some(Warning::NoVoxelSize));
    let aspect =
        voxel.or(blur.voxel).map_or(1.0, |[depth, down, across]| (down * across).sqrt() / depth);
    let like = VolumeLike::new(template, voxel, axes, depth);
    let info = VolumeInfo {
        job: job.clone(),
        like,
        corner: [column, row, plane],
        optics: blur.optics,
        beads: blur.beads,
        sources: listed,
        notes,
        warnings,
    };
    Ok((info, Stack { data, noise_map, background, psf: blur.psf, aspect }, measures))
}
