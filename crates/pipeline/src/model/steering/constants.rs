//! The fitted constants of the weights for edges, texture and shading.

use serde::{Deserialize, Serialize};

use crate::options::Edition;

/// `cargo xtask fit-steering` can fit any of them, and has fitted those of `texture`. The formulas are in `extended.rs`, `texture.rs` and `smooth_scene.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(not(feature = "unstable"), allow(unreachable_pub))]
pub struct SteeringConstants {
    /// The share of the weights under which each estimate is made. Full weights would flatten the faint
    /// texture that the next ones are to allow for.
    pub(super) estimate_strengths: [f64; 2],
    /// The widths of the Gaussians over which a squared difference and the roughness are averaged.
    pub(super) squares_width: f64,
    pub(super) roughness_width: f64,
    /// The power of the noise in the floor, beside the image's mean slope.
    pub(super) floor_noise_power: f64,
    /// The power of the roughness in the reference, beside the image's mean slope.
    pub(super) reference_roughness_power: f64,
    /// The weights grow with this power of the resolved share.
    pub(super) resolved_share_power: f64,
    pub(super) first_difference: Rule,
    pub(super) second_difference: Rule,
    pub(super) texture: Option<Texture>,
    /// A photograph has at least this multiple of the faint detail that the weights expect.
    pub(super) photograph_detail: f64,
    /// Below that, the weights of the second differences grow with this power of the shortfall.
    pub(super) stiffening_power: f64,
}

/// `weight = scale² / (energy^power · reference^(1 − power))`. The energy is the difference's own mean
/// square, and these shares of three more terms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Rule {
    pub(super) scale: f64,
    pub(super) power: f64,
    /// Of a first difference: the one across it for a first difference, and along it for a second.
    pub(super) slope: f64,
    pub(super) roughness: f64,
    pub(super) floor: f64,
}

/// The last weights are multiplied by `strength`, and fall with these powers of the density of detail.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Texture {
    pub(super) strength: f64,
    pub(super) nearby_power: f64,
    pub(super) image_power: f64,
    /// Above this multiple of the expected faint detail, the weights of the second differences fall with this power of
    /// the excess.
    pub(super) detail_threshold: f64,
    pub(super) detail_power: f64,
}

impl SteeringConstants {
    /// Those of the second release, which its stored runs keep. They were fitted for a low interval score on photographs,
    /// on smoothed copies of them and on made-up cells, by a program that is not in the repository.
    const EARLIER: Self = Self {
        estimate_strengths: [0.27, 0.68],
        squares_width: 0.8,
        roughness_width: 3.6,
        floor_noise_power: 0.57,
        reference_roughness_power: 0.29,
        resolved_share_power: 0.62,
        first_difference: Rule {
            scale: 0.2,
            power: 0.89,
            slope: 0.06,
            roughness: 0.18,
            floor: 0.12,
        },
        second_difference: Rule {
            scale: 0.26,
            power: 0.79,
            slope: 0.25,
            roughness: 0.21,
            floor: 0.05,
        },
        texture: None,
        photograph_detail: 1.5,
        stiffening_power: 1.66,
    };

    pub(crate) fn of(edition: Edition) -> Self {
        if edition >= Edition::FIFTH { Self::default() } else { Self::EARLIER }
    }
}

impl Default for SteeringConstants {
    fn default() -> Self {
        Self {
            texture: Some(Texture {
                strength: 0.85,
                nearby_power: 1.4,
                image_power: 1.39,
                detail_threshold: 2.1,
                detail_power: 0.714,
            }),
            ..Self::EARLIER
        }
    }
}
