//! One picture or one volume in the same terms, with the inputs that its report shows beside the results.

use mlwg_pipeline::tiles::Seam;
use mlwg_pipeline::{Misfit, Options, Psf, Quantity, Region, StarPsf, Warning as ModelWarning};
use ndarray::{Array3, ArrayView2, ArrayView3, Axis, CowArray, Ix3};

use super::{DataSource, Outcome};
use crate::load::Loaded;
use crate::request::Request;
use crate::{NamedSource, Note, Remark, Result, Verdict, VolumeOutcome};

/// What a report shows. Its arrays go by plane, row and column, and those of a picture have one plane.
pub struct Details<'a> {
    outcome: &'a Outcome,
    /// The options of each channel of a picture.
    options: Vec<&'a Options>,
    /// Whether it is a z-stack.
    pub is_volume: bool,
    /// The data of each channel.
    pub data: Vec<ArrayView3<'a, f64>>,
    /// The column, row and plane of the whole input at which the data start.
    pub corner: [f64; 3],
    /// Whether row 0 is the bottom of the picture.
    pub is_bottom_up: bool,
    /// The value that a picture should show as white, if the input has a natural one.
    pub white: Option<f64>,
    /// The PSF of a picture.
    pub psf: Option<&'a Psf>,
    /// The stars in which it was found.
    pub stars: Option<&'a StarPsf>,
    /// How it was found or fitted, if it was.
    pub psf_note: Option<Note>,
    /// The verdict on a posterior. A MAP has none.
    pub verdict: Option<&'a Verdict>,
    /// How the model fails to explain the data, be the result a posterior or a MAP.
    pub misfit: Option<Remark<Misfit>>,
    /// A warning that the result may be worse than its data.
    pub doubt: Option<Remark<ModelWarning>>,
    /// The regions of each channel.
    pub regions: Vec<&'a [Region]>,
    /// The sources of each channel.
    pub sources: Vec<Vec<NamedSource>>,
    /// The seams of each channel, if there are tiles.
    pub seams: Vec<&'a [Seam]>,
}

impl Outcome {
    /// Those of one picture or one volume.
    pub fn details(&self) -> Option<Details<'_>> {
        Some(match self {
            Self::Deblur(found) => {
                let (psf, options) = match &found.origin {
                    DataSource::Runs(runs) => (
                        runs[0].psf_and_options().0,
                        runs.iter().map(|run| run.psf_and_options().1).collect(),
                    ),
                    DataSource::Tiles(loaded) => psf_and_options(loaded),
                };
                Details {
                    is_bottom_up: found.is_bottom_up(),
                    verdict: Some(found.verdict()),
                    misfit: found.verdict().misfit.clone(),
                    regions: found
                        .channels_without_images()
                        .iter()
                        .map(|channel| &channel.regions[..])
                        .collect(),
                    sources: found.sources(),
                    ..Details::of_picture(self, &found.request, found.data(), (psf, options))
                }
            }
            Self::Map(found) => {
                let data = found.loaded.data.channels.iter().map(|one| one.view()).collect();
                let details =
                    Details::of_picture(self, &found.request, data, psf_and_options(&found.loaded));
                Details { is_bottom_up: found.is_bottom_up(), ..details }
            }
            Self::Volume(found) => Details::of_volume(self, found),
            _ => return None,
        })
    }
}

fn psf_and_options(loaded: &Loaded) -> (&Psf, Vec<&Options>) {
    (&loaded.psf, loaded.options.iter().collect())
}

impl<'a> Details<'a> {
    /// What a picture's posterior and its MAP have in common. The caller adds the rest.
    fn of_picture(
        outcome: &'a Outcome,
        request: &'a Request,
        data: Vec<ArrayView2<'a, f64>>,
        (psf, options): (&'a Psf, Vec<&'a Options>),
    ) -> Self {
        // A run of an earlier release has stored its corner only with its sources.
        let [column, row] = request.sources.as_ref().map_or(request.corner, |listed| listed.corner);
        Self {
            outcome,
            options,
            is_volume: false,
            data: data.into_iter().map(|channel| channel.insert_axis(Axis(0))).collect(),
            corner: [column, row, 0.0],
            is_bottom_up: false,
            white: request.white,
            psf: Some(psf),
            stars: request.found.psf_of_stars.as_ref(),
            psf_note: request.found.note().or(request.psf_fitted.clone().map(Note::FittedPsf)),
            verdict: None,
            misfit: Remark::of_channels(outcome.models().into_iter(), |model| model.misfit.clone())
                .into_iter()
                .next(),
            doubt: outcome.doubt(),
            regions: Vec::new(),
            sources: Vec::new(),
            seams: outcome.tiles().iter().map(|tiles| &tiles.seams.each[..]).collect(),
        }
    }

    fn of_volume(outcome: &'a Outcome, found: &'a VolumeOutcome) -> Self {
        let info = &found.info;
        Self {
            outcome,
            options: Vec::new(),
            is_volume: true,
            data: vec![found.data()],
            corner: info.corner,
            is_bottom_up: found.is_bottom_up(),
            white: None,
            psf: None,
            stars: None,
            psf_note: info.beads.map(Note::Beads).or(info.optics.clone().map(Note::Optics)),
            verdict: found.verdict(),
            misfit: found.result.misfit.clone().map(Remark::of_whole),
            doubt: outcome.doubt(),
            regions: vec![found.regions()],
            sources: vec![found.sources()],
            seams: vec![&found.result.seams],
        }
    }

    /// One array of one channel, if the result has that quantity.
    ///
    /// # Errors
    /// If the picture is tiled, and its files cannot be read.
    pub fn array(&self, channel: usize, quantity: Quantity) -> Result<Option<Array3<f64>>> {
        let picture = match self.outcome {
            Outcome::Deblur(found) => found.image(channel, quantity)?,
            Outcome::Map(found) => found.channels.image(channel, quantity)?,
            Outcome::Volume(found) => return Ok(found.image(quantity)),
            _ => None,
        };
        Ok(picture.map(|picture| picture.insert_axis(Axis(0))))
    }

    /// The light of one channel that the data have and the results leave out, be it given or found.
    ///
    /// # Errors
    /// As [`Details::array`].
    pub fn background(&self, channel: usize) -> Result<Option<Array3<f64>>> {
        let (_, rows, columns) = self.data[channel].dim();
        let given = match self.outcome {
            Outcome::Volume(found) => found.result.volume.stack().background.clone(),
            _ => self.options[channel]
                .given_background((rows, columns))
                .map(|map| map.insert_axis(Axis(0))),
        };
        given.map_or_else(|| self.array(channel, Quantity::Background), |given| Ok(Some(given)))
    }

    /// The label of each pixel, if there are regions.
    pub fn region_labels(&self) -> Option<CowArray<'a, f64, Ix3>> {
        match self.outcome {
            Outcome::Volume(found) => {
                Some(found.result.volume.region_labels()?.mapv(f64::from).into())
            }
            _ => Some(self.options[0].region_labels()?.insert_axis(Axis(0)).into()),
        }
    }
}
