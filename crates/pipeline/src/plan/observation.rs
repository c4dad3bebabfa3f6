//! What is given about how the data were recorded.

use std::sync::Arc;

use mlwg_posterior::Boundary;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::{ClippingPlan, NoisePlan, refuse};
use crate::model::{FrameModel, SteeringConstants};
use crate::options::Edition;
use crate::plane::{Plane, Role};
use crate::{Defects, Error, Noise, Options, Transfer};

/// All that the likelihood depends on, apart from the data and the PSF.
#[derive(Clone, Debug)]
pub(crate) struct ObservationPlan {
    pub(crate) noise: NoisePlan,
    /// What the file says of its camera, unless something that is given overrules it.
    pub(crate) stated: Option<StatedCamera>,
    pub(crate) background: Background,
    /// Whether the background comes from the data themselves.
    pub(crate) is_background_found: bool,
    /// The mean light of all colours, if the data are one of them and they are joined.
    pub(crate) brightness: Option<Plane>,
    pub(crate) transfer: Transfer,
    pub(crate) boundary: Boundary,
    /// The value that the scene is said never to fall below. Counts have their own: the offset.
    pub(crate) wall: Option<f64>,
    pub(crate) masks_defects: bool,
    pub(crate) clipping: ClippingPlan,
    /// A run that an earlier release set up finds only what that release found.
    pub(crate) edition: Edition,
    pub(crate) steering: SteeringConstants,
    pub(crate) scope: Scope,
}

/// What the data are of their frame.
#[derive(Clone, Debug)]
pub(crate) enum Scope {
    /// All of it.
    Whole,
    /// Patches with missing pixels between them, from which the frame's model is to be found.
    Sample,
    /// A tile, which takes over that model.
    Tile(Arc<FrameModel>),
}

/// A camera's numbers as a file states them, in the data's units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StatedCamera {
    pub(crate) gain: f64,
    pub(crate) read_noise: Option<f64>,
}

impl StatedCamera {
    fn new(options: &Options) -> Option<Self> {
        let is_open = options.edition >= Edition::THIRD
            && !options.is_noise_given()
            && options.gain.or(options.offset).is_none()
            && options.noise != Noise::White
            && options.transfer == Transfer::Linear;
        let stated = options.stated_camera.filter(|_| is_open)?;
        Some(Self { read_noise: options.read_noise.or(stated.read_noise), ..stated })
    }
}

/// The light that is added after the blur.
#[derive(Clone, Debug)]
pub(crate) enum Background {
    Level(f64),
    Map(Plane),
}

impl ObservationPlan {
    pub(crate) fn new(options: &Options) -> Result<Self, Error> {
        let Options { transfer, boundary, .. } = *options;
        if let Transfer::Srgb { white } = transfer
            && !(white.is_normal() && white > 0.0)
        {
            return refuse(format!("the white of sRGB must be a positive number, but is {white}"));
        }
        if let Some(level) = options.saturation.filter(|level| !level.is_finite()) {
            return refuse(format!("`saturation` must be a number, but is {level}"));
        }
        Ok(Self {
            noise: NoisePlan::new(options)?,
            stated: StatedCamera::new(options),
            background: Background::new(options)?,
            is_background_found: options.is_background_found,
            brightness: options.planes.get(&Role::Brightness).cloned(),
            transfer,
            boundary,
            wall: options.positive.then_some(options.offset.unwrap_or(0.0)),
            masks_defects: options.masks_defects(),
            clipping: ClippingPlan::new(options),
            edition: options.edition,
            steering: SteeringConstants::of(options.edition),
            scope: Scope::Whole,
        })
    }

    /// The model of the frame, if the data are one of its tiles.
    pub(crate) fn frame_model(&self) -> Option<&FrameModel> {
        if let Scope::Tile(frame) = &self.scope { Some(frame) } else { None }
    }

    /// The background that the results leave out, if it comes from the data.
    pub(crate) fn found_background(&self) -> Option<Array2<f64>> {
        match &self.background {
            Background::Map(map) if self.is_background_found => Some(map.view().to_owned()),
            _ => None,
        }
    }
}

impl Background {
    fn new(options: &Options) -> Result<Self, Error> {
        match (options.background, options.planes.get(&Role::Background)) {
            (None, None) => Ok(Self::Level(0.0)),
            (Some(level), _) if !level.is_finite() => {
                refuse("the background must be a finite number")
            }
            (Some(_), Some(_)) => refuse("give `background` as a number or as a map, not both"),
            _ if options.transfer != Transfer::Linear => refuse(
                "a background is light, which sRGB values do not add up: leave out `background` or `transfer`",
            ),
            (Some(level), None) => Ok(Self::Level(level)),
            (None, Some(map)) if options.is_background_found => {
                // Results keep a given offset, and photons only add.
                let least = if options.noise == Noise::Poisson { 0.0 } else { f64::MIN };
                let is_kept = options.noise == Noise::Poisson || !options.is_offset_shared;
                let offset = options.offset.filter(|_| is_kept).unwrap_or(0.0);
                Ok(Self::Map(Plane::new(map.view().mapv(|level| (level - offset).max(least)))))
            }
            (None, Some(map)) => Ok(Self::Map(map.clone())),
        }
    }

    /// Its value at each pixel of data of this shape.
    pub(crate) fn image(&self, shape: (usize, usize)) -> Result<Array2<f64>, Error> {
        match self {
            Self::Level(level) => Ok(Array2::from_elem(shape, *level)),
            Self::Map(map) => Ok(map.of_shape(shape, Role::Background.in_words())?.to_owned()),
        }
    }
}

impl Options {
    /// A given noise level keeps the meaning that it had in the first release: nothing is masked.
    pub(crate) fn masks_defects(&self) -> bool {
        self.defects.map_or(self.noise_std.is_none(), |defects| defects == Defects::Mask)
    }
}
