//! A z-stack in 3-D, tile by tile.
//!
//! **This module is internal.** It needs the feature `unstable`, serves `mlwg-job` and changes
//! without notice. The files that it writes are stable.
//!
//! A [`Volume`] is what is asked for. A [`VolumeRun`] works on it in a folder, where each tile goes
//! through the same sampler, rounds and diagnostics as an image. Joining them gives a [`VolumeResult`].

mod chains;
mod choices;
mod join;
mod request;
mod resolve;
mod run;
mod sums;
mod tile;

pub use mlwg_volume::{
    Description, NoiseLaw, Optics, Place, Stack, StackModel, VolumePsf, Voxel, blur_mirrored,
    pile_up, with_counts, with_white_noise,
};

pub use self::join::VolumeResult;
pub use self::request::{Measures, Volume, VolumeSources};
pub use self::run::VolumeRun;
