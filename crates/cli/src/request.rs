//! `request.json`: what the user asked of `mlwg deblur`.

use mlwg_pipeline::{Boundary, Error, store};
use serde::{Deserialize, Serialize};

use crate::source::Source;

pub(crate) const REQUEST_VERSION: u32 = 1;

/// What the user asked for, as far as the results tell of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) format_version: u32,
    #[serde(flatten)]
    pub(crate) source: Source,
    pub(crate) channels: usize,
    /// The value that previews show as white, if the input has a natural one.
    pub(crate) white: Option<f64>,
    pub(crate) boundary: Boundary,
    pub(crate) seed: u64,
    pub(crate) fixed_step_size: Option<f64>,
    pub(crate) credible: f64,
    pub(crate) keep_draws: bool,
    pub(crate) warnings: Vec<String>,
}

impl Request {
    /// Names what has changed among the options that make the data. The runs check the rest.
    pub(crate) fn check_same(&self, new: &Self) -> Result<(), Error> {
        let change =
            store::first_difference(&self.source.part, &new.source.part, &[]).or_else(|| {
                let level =
                    |request: &Self| serde_json::json!({ "saturation": request.source.pixels.saturation });
                store::first_difference(&level(self), &level(new), &[])
            });
        let other = (self.channels != new.channels).then(|| "the input image has changed".into());
        // The draws would be deleted, or stay beside results that they no longer belong to.
        let dropped =
            (self.keep_draws && !new.keep_draws).then(|| "--keep-draws is now left out".into());
        change.or(other).or(dropped).map_or(Ok(()), |change| Err(Error::Changed(change)))
    }
}
