//! What [`Options`] mean for a volume.

use mlwg_volume::{Choices, NoiseChoice, NoiseForm};

use crate::plan::{ModelPlan, check_length};
use crate::{Delta, Error, Method, Noise, Options, PriorKind, PsfError};

/// A volume has many more unknowns than an image, so its chains stop once they count as converged.
const DEFAULT_TARGET_ESS: f64 = mlwg_diagnostics::MIN_ESS;

/// The same options with a volume's default target.
pub(super) fn with_default_target(options: Options) -> Options {
    let is_open = options.draws.is_none() && options.thin.is_none() && options.target_ess.is_none();
    if is_open { options.target_ess(DEFAULT_TARGET_ESS) } else { options }
}

/// Refuses what an image would refuse, and what a volume cannot do.
pub(super) fn choices(options: &Options, has_noise_map: bool) -> Result<Choices, Error> {
    check_length(options)?;
    let Options { noise_std, gain, offset, read_noise, .. } = *options;
    let (prior, refuse) =
        (options.prior_kind(), |cause: &str| Err(Error::Options(cause.to_owned())));
    if !PriorKind::OF_VOLUMES.contains(&prior) {
        return refuse("a volume takes `prior=steered`, `prior=tv` or `prior=gaussian`");
    } else if options.sampler != Method::Hmc || options.block.is_some() {
        return refuse(
            "a volume is sampled as one block by `sampler=hmc`: leave out `sampler` and `block`",
        );
    } else if matches!(options.delta, Delta::Marginal | Delta::Adaptive) {
        return refuse("a volume takes a number or auto as `delta`");
    } else if options.psf_error == Some(PsfError::Auto) {
        return refuse("a volume takes only a number as `psf_error`");
    }
    // The checks of an image only ask whether there is a noise map.
    let stand_in = has_noise_map.then(|| options.clone().noise_map(ndarray::Array2::ones((1, 1))));
    ModelPlan::new(stand_in.as_ref().unwrap_or(options))?;
    let form = match options.noise {
        Noise::White => NoiseForm::White,
        Noise::Camera => NoiseForm::Camera,
        Noise::Poisson => NoiseForm::Poisson,
        Noise::Auto => NoiseForm::Auto,
    };
    Ok(Choices {
        noise: NoiseChoice { form, std: noise_std, gain, offset, read_noise },
        psf_error: if let Some(PsfError::Pixels(pixels)) = options.psf_error {
            pixels
        } else {
            0.0
        },
        saturation: options.saturation,
        boundary: options.boundary,
        prior,
        delta: if let Delta::Value(delta) = options.delta { Some(delta) } else { None },
        epsilon: options.epsilon,
        positive: options.positive,
        ..Choices::default()
    })
}
