//! A workload in files, for the peers.

use std::path::Path;

use anyhow::Result;
use ndarray_npy::write_npy;
use serde_json::json;

use crate::workloads::Workload;

/// Writes the posterior for `posterior.py`, with the values that it must reproduce.
pub(super) fn export(workload: &Workload, folder: &Path) -> Result<()> {
    let (posterior, draw) = (&workload.posterior, workload.draw.view());
    let (likelihood, prior) = (posterior.likelihood(), posterior.prior());
    let gradient = posterior.gradient(draw);
    for (name, array) in [
        ("data", likelihood.data()),
        ("psf", likelihood.psf().values()),
        ("draw", draw),
        ("gradient", gradient.view()),
    ] {
        write_npy(folder.join(format!("{name}.npy")), &array)?;
    }
    let numbers = json!({
        "noise_std": likelihood.noise_std(),
        "delta": prior.delta(),
        "epsilon": prior.epsilon(),
        "potential": posterior.potential(draw),
    });
    Ok(std::fs::write(folder.join("model.json"), numbers.to_string())?)
}
