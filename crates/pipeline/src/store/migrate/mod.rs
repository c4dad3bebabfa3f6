//! The one place where what an earlier release has stored becomes what this one reads.
//!
//! Version 2 stores each field under its name, so a structure grows by a field with a default. Any
//! other change needs a new version, with frozen types like those of [`v1`] and a step here.

mod v1;

use mlwg_diagnostics::is_converged;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// The version of `run.json` and of the checkpoints that this release writes.
pub(super) const VERSION: u32 = 2;

/// What a checkpoint holds.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    /// The data, and the PSF unless it varies.
    Inputs,
    /// A PSF that varies.
    Psf,
    /// The images among the options.
    Planes,
    /// The labels of the regions, which may change while a run goes on.
    Regions,
    /// The sources and their aperture, which may change too.
    Sources,
    Pilot,
    Model,
    /// A chain as last saved.
    Chain(usize),
    /// A chain at the end of its warm-up.
    WarmChain(usize),
    Result,
    /// The model that a frame's tiles share.
    FrameModel,
    /// The places of the sources that its tiles have found.
    FoundSources,
    /// A finished tile.
    Tile(usize),
    /// The round that the chains of a volume's tile are in.
    #[cfg(feature = "unstable")]
    Round,
}

impl Content {
    pub(super) fn name(self) -> String {
        match self {
            Self::Inputs => "inputs".to_owned(),
            Self::Psf => "psf".to_owned(),
            Self::Planes => "planes".to_owned(),
            Self::Regions => "regions".to_owned(),
            Self::Sources => "sources".to_owned(),
            Self::Pilot => "pilot".to_owned(),
            Self::Model => "model".to_owned(),
            Self::Chain(index) => format!("chain-{index}"),
            Self::WarmChain(index) => format!("chain-{index}-warm"),
            Self::Result => "result".to_owned(),
            Self::FrameModel => "frame".to_owned(),
            Self::FoundSources => "found-sources".to_owned(),
            #[cfg(feature = "unstable")]
            Self::Round => "round".to_owned(),
            Self::Tile(index) => format!("tile-{index}"),
        }
    }
}

/// The value in a checkpoint of any version so far. None if the bytes make no such value.
pub(super) fn checkpoint<T: DeserializeOwned>(
    version: u32,
    content: Content,
    bytes: &[u8],
) -> Option<T> {
    match version {
        1 => rmp_serde::from_slice(&from_version_1(content, bytes)?).ok(),
        _ => rmp_serde::from_slice(bytes).ok(),
    }
}

fn from_version_1(content: Content, bytes: &[u8]) -> Option<Vec<u8>> {
    fn recoded<T: Serialize + DeserializeOwned>(bytes: &[u8], mend: fn(&mut T)) -> Option<Vec<u8>> {
        let mut value = postcard::from_bytes(bytes).ok()?;
        mend(&mut value);
        rmp_serde::to_vec_named(&value).ok()
    }
    match content {
        Content::Inputs => recoded::<v1::Inputs>(bytes, |_| ()),
        Content::Psf | Content::Planes | Content::Regions | Content::Sources => None,
        Content::FrameModel | Content::FoundSources | Content::Tile(_) => None,
        #[cfg(feature = "unstable")]
        Content::Round => None,
        Content::Pilot => recoded::<v1::TimedPilot>(bytes, |_| ()),
        Content::Model => recoded::<v1::Prepared>(bytes, |_| ()),
        Content::Chain(_) | Content::WarmChain(_) => recoded::<v1::Saved>(bytes, |_| ()),
        // Its verdict did not count the tail ESS.
        Content::Result => recoded(bytes, |v1::Summarised { summary, .. }| {
            summary.converged &= is_converged(summary.max_rhat, summary.min_ess_tail);
        }),
    }
}

/// Brings a `run.json` of any version so far up to this one.
pub(super) fn manifest(manifest: &mut Value) {
    if manifest["format_version"] == 1 && manifest["options"].is_object() {
        manifest["format_version"] = json!(2);
        manifest["edition"] = json!(1);
        manifest["options"]["prior"] = json!("tv");
    }
}
