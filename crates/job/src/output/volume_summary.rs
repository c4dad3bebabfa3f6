//! The `summary.json` of a volume. It has the keys of a picture's wherever they mean the same.

use mlwg_pipeline::volume::NoiseLaw;
use serde_json::{Value, json};

use super::summary::{merged, with_chains};
use crate::{Finding, Front, Remark, VolumeOutcome};

pub(super) fn of(found: &VolumeOutcome, findings: &[Remark<Finding>], front: &Front) -> Value {
    let (info, result) = (&found.info, &found.result);
    let (job, model, stack) = (&info.job, &result.model, result.volume.stack());
    let (noise, gain) = match model.noise {
        NoiseLaw::White(_) => ("white", None),
        NoiseLaw::Map(_) => ("map", None),
        NoiseLaw::Camera { gain, is_counted, .. } => {
            (if is_counted { "poisson" } else { "camera" }, Some(gain))
        }
    };
    let resolved = json!({
        "input": job.inputs[0].to_string(),
        "psf_optics": info.optics,
        "voxel": found.voxel(),
        "boundary": job.settings.boundary,
        "seed": job.settings.seed,
        "noise": noise,
        "noise_std": model.noise_std,
        "gain": gain,
        "positive": model.is_positive,
        "prior": result.prior,
        "delta": model.delta,
        "epsilon": model.epsilon,
    });
    let of_model = json!({
        "command": job.command,
        "settings": merged([job.described().into(), resolved]),
        "volume": {
            "shape": stack.shape(),
            "floor": model.floor,
            "psf_fwhm": stack.psf.widths(),
            "psf_focal_share": stack.psf.focal_share(),
            "beads": info.beads,
            "tiles": result.volume.tiles(),
            "seam_share": result.seam_share,
            "worst_voxel": result.summary.as_ref().map(|_| result.worst_voxel),
        },
        "converged": result.map_converged,
        "map_converged": result.map_converged,
        "fits": result.misfit.is_none(),
        "findings": Vec::from_iter(findings.iter().map(|finding| front.spell(finding))),
    });
    match result.summary.as_ref().zip(found.verdict()) {
        Some((summary, verdict)) => {
            with_chains(of_model, (&[summary], summary), verdict, &job.settings, front)
        }
        None => of_model,
    }
}
