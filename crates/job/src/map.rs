//! The most probable image of one picture.

use std::path::Path;

use mlwg_pipeline::{MapResult, Needs, store};

use crate::error::ensure;
use crate::folder::Folder;
use crate::load::{Earlier, Loaded};
use crate::output::{self, Directory, FileKind};
use crate::{Front, Job, MapOutcome, Outcome, Result};

/// Finds it, and writes it to the folder or the file `out`.
pub(crate) fn run(job: &Job, out: Option<&Path>, front: &Front) -> Result<Outcome> {
    let loaded = Loaded::new(job, job.picture(), Earlier::default(), front)?;
    let Some(out) = out else { return Ok(outcome(solve(&loaded, front)?, loaded)) };
    if let Some(kind) = FileKind::of(out) {
        kind.check(out, &loaded.data)?;
        let channels = solve(&loaded, front)?;
        let images = Vec::from_iter(channels.iter().map(|found| found.image.clone()));
        kind.write(out, &images, &loaded.data)?;
        return Ok(outcome(channels, loaded));
    }
    output::check_folder_name(out)?;
    ensure!(
        !Folder::holds_a_run(out),
        "{} already holds a run: choose another `out`",
        out.display()
    );
    output::refuse_clashes(out)?;
    output::refuse_background(out, job)?;
    fill(loaded, out, front)
}

/// Finds it, and writes it to the folder `out`.
pub(crate) fn fill(loaded: Loaded, out: &Path, front: &Front) -> Result<Outcome> {
    let outcome = outcome(solve(&loaded, front)?, loaded);
    store::create_folder(out)?;
    outcome.export(front, &mut Directory(out))?;
    Ok(outcome)
}

fn solve(loaded: &Loaded, front: &Front) -> Result<Vec<MapResult>> {
    let Loaded { data, psf, options, .. } = loaded;
    Needs::of(data.file.shape(), psf, &options[0].clone().chains(1).draws(0)).check_memory()?;
    loaded.announce(front);
    let of_channel = |(colour, data, options)| {
        let front = front.about(colour);
        let found = mlwg_pipeline::map(data, psf, options, &front.control())?;
        front.announce(&found.model);
        Ok(found)
    };
    loaded.channels().map(of_channel).collect()
}

fn outcome(channels: Vec<MapResult>, Loaded { data, request, .. }: Loaded) -> Outcome {
    Outcome::Map(Box::new(MapOutcome { request, channels, template: data.file }))
}
