//! `cargo xtask reproduce`, here or through Slurm.

use std::ffi::OsString;
use std::path::{PathBuf, absolute};

use anyhow::Result;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use mlwg_cli::cluster::Cluster;
use mlwg_cli::console::{Console, Saving};
use mlwg_experiments::{Profile, Reproduction, Request};
use mlwg_pipeline::{Needs, Options, Run};

use crate::{Terminal, in_workspace};

fn profile() -> impl TypedValueParser<Value = Profile> {
    PossibleValuesParser::new(Profile::ALL.map(Profile::name)).try_map(|name| {
        Profile::ALL.into_iter().find(|profile| profile.name() == name).ok_or("no such profile")
    })
}

#[derive(Args)]
pub(crate) struct Reproduce {
    /// Tiny; the paper's sizes with short chains; or the full protocol, which takes hours
    #[arg(long, default_value = "quick", value_parser = profile())]
    profile: Profile,
    /// Only these studies; the results of the others stay
    #[arg(long, value_name = "STUDY", value_delimiter = ',')]
    only: Vec<String>,
    /// A folder with the paper's two images [default: free stand-ins]
    #[arg(long, value_name = "DIR")]
    images: Option<PathBuf>,
    /// A folder of sharp photographs, for the studies priors, robustness and varying [default: free images]
    #[arg(long, value_name = "DIR")]
    photos: Option<PathBuf>,
    /// The folder for the results [default: results/PROFILE, or results/photos with --photos]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The folder of the study files [default: experiments]
    #[arg(long, value_name = "DIR")]
    studies: Option<PathBuf>,
    /// The seed of the noise and of the chains
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    cluster: Cluster,
}

impl Reproduce {
    pub(crate) fn run(self, console: &Console) -> Result<u8> {
        let is_slurm = self.cluster.is_slurm()?;
        let usual_out = if self.photos.is_some() { "photos" } else { self.profile.name() };
        let request = Request {
            profile: self.profile,
            only: self.only,
            images: self.images,
            photos: self.photos,
            studies: self.studies.unwrap_or_else(|| in_workspace("experiments")),
            out: self.out.unwrap_or_else(|| in_workspace("results").join(usual_out)),
            seed: self.seed,
            checkpoint_every: self.saving.checkpoint_every,
        };
        console.catch_signals()?;
        let terminal = Terminal(console);
        let reproduction = Reproduction::open(request.clone(), &terminal)?;
        if is_slurm {
            let task =
                |(folder, index): (PathBuf, usize)| self.saving.chain_command(&folder, index);
            let chains = reproduction.set_up_chains()?;
            let (memory, tasks) = (memory(&chains)?, chains.into_iter().map(task).collect());
            let logs = reproduction.work().to_owned();
            drop(reproduction);
            self.cluster.submit(&logs, memory, tasks, local_command(&request)?)?;
        } else {
            reproduction.run()?;
        }
        Ok(0)
    }
}

/// The memory of the largest row. The studies without rows get that of a default run at 512².
fn memory(chains: &[(PathBuf, usize)]) -> Result<u64> {
    let psf = "gaussian:sigma=8".parse()?;
    let mut most = Needs::of((512, 512), &psf, &Options::new()).memory;
    for (folder, _) in chains.iter().filter(|(_, index)| *index == 0) {
        let run = Run::open(folder)?;
        let options = Options::new().chains(run.chains());
        most = most.max(Needs::of(run.data().dim(), &psf, &options).memory);
    }
    Ok(most)
}

/// The arguments that carry out `request` from any folder.
fn local_command(request: &Request) -> Result<Vec<OsString>> {
    let Request { profile, only, images, photos, studies, out, seed, .. } = request;
    let mut words = vec![
        "reproduce".to_owned(),
        format!("--profile={}", profile.name()),
        format!("--seed={seed}"),
    ];
    words.extend(only.iter().map(|study| format!("--only={study}")));
    let mut words: Vec<OsString> = words.into_iter().map(OsString::from).collect();
    for (option, path) in [
        ("--images", images.as_ref()),
        ("--photos", photos.as_ref()),
        ("--studies", Some(studies)),
        ("--out", Some(out)),
    ] {
        if let Some(path) = path {
            words.extend([option.into(), absolute(path)?.into()]);
        }
    }
    Ok(words)
}

#[derive(Args)]
pub(crate) struct Chain {
    /// The row's folder, as the scripts of --print-scripts give it
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The chain, from 0
    index: usize,
    #[command(flatten)]
    saving: Saving,
}

impl Chain {
    pub(crate) fn run(self, console: &Console) -> Result<u8> {
        console.catch_signals()?;
        let control = console.front().control().checkpoint_every(self.saving.checkpoint_every);
        Run::open(self.folder)?.sample_chain(self.index, &control)?;
        Ok(0)
    }
}
