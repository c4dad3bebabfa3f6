//! The samplers in `benches/peers/samplers` against the clock, through `entry.py`.

use std::path::Path;

use anyhow::{Context, Result};
use mlwg_problems::ResolvedPosterior;
use ndarray_npy::read_npy;
use serde::Deserialize;
use serde_json::json;
use tempfile::TempDir;

use super::trace::Trace;
use crate::peer::{PEERS_FOLDER, Peer, Python};

/// The name of each file, without its ending.
pub(super) fn names() -> Result<Vec<String>> {
    let files =
        Path::new(PEERS_FOLDER).join("samplers").read_dir()?.collect::<Result<Vec<_>, _>>()?;
    let name =
        |file: &std::fs::DirEntry| Some(file.file_name().to_str()?.strip_suffix(".py")?.to_owned());
    let mut names =
        Vec::from_iter(files.iter().filter_map(name).filter(|name| !name.starts_with(['_', '.'])));
    names.sort();
    Ok(names)
}

/// An interpreter with the peers' packages and ours, and a folder for what goes to it and back.
pub(super) struct Peers {
    python: Python,
    folder: TempDir,
}

/// A peer's chain after its warm-up.
pub(super) struct PeerChain<'a> {
    process: Peer,
    folder: &'a Path,
    /// The sampler and its library, as it names them.
    pub(super) version: String,
    warmup_seconds: f64,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Start {
    Warm { version: String, warmup_seconds: f64 },
    Refused { refusal: String },
}

impl Peers {
    /// Installs what is missing into `work`.
    pub(super) fn install(work: &Path, say: &dyn Fn(&str)) -> Result<Self> {
        std::fs::create_dir_all(work).with_context(|| work.display().to_string())?;
        let folder = tempfile::tempdir_in(work)?;
        Ok(Self { python: Python::install(work, say)?.with_mlwg(folder.path())?, folder })
    }

    /// Starts the peer `sampler` in a process of its own, and warms it up. It fails if that cannot sample the posterior.
    pub(super) fn start(
        &self,
        sampler: &str,
        posterior: &ResolvedPosterior,
        warmup_seconds: f64,
        seed: u64,
    ) -> Result<PeerChain<'_>> {
        // The peer gets the MAP with the posterior, and so does not search for it on one core.
        posterior.map();
        let folder = self.folder.path();
        std::fs::write(folder.join("posterior.bin"), posterior.to_bytes())?;
        let (mut process, _) = self.python.start("entry", folder)?;
        let most_draws = Trace::most_draws(posterior);
        let question = json!({ "sampler": sampler, "warmup": warmup_seconds, "seed": seed, "most_draws": most_draws });
        match Start::deserialize(process.ask(question)?)? {
            Start::Warm { version, warmup_seconds } => {
                Ok(PeerChain { process, folder, version, warmup_seconds })
            }
            Start::Refused { refusal } => anyhow::bail!(refusal),
        }
    }
}

impl PeerChain<'_> {
    /// Goes on until it has drawn for `seconds` in all.
    pub(super) fn draw_until(&mut self, seconds: f64) -> Result<Trace> {
        let costs = Vec::deserialize(&self.process.ask(json!({ "seconds": seconds }))?["costs"])?;
        let draws = read_npy(self.folder.join("draws.npy")).context("the peer's draws")?;
        Ok(Trace { draws, costs, warmup_seconds: self.warmup_seconds })
    }
}
