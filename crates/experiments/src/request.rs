//! The arguments of `cargo xtask reproduce`.

use std::path::PathBuf;
use std::time::Duration;

use crate::Profile;

/// What to reproduce.
#[derive(Clone, Debug)]
pub struct Request {
    /// How long the studies run.
    pub profile: Profile,
    /// The names of the studies, or none for all.
    pub only: Vec<String>,
    /// The folder that has the paper's two images.
    pub images: Option<PathBuf>,
    /// A folder of photographs that take the place of the free images.
    pub photos: Option<PathBuf>,
    /// The folder of the study files.
    pub studies: PathBuf,
    /// The folder for the results.
    pub out: PathBuf,
    /// The seed of the noise and of the chains.
    pub seed: u64,
    /// The time between a chain's checkpoints.
    pub checkpoint_every: Duration,
}
