//! What a job has read or chosen.

use std::fmt::{self, Display};
use std::path::PathBuf;

use mlwg_formats::Format;
use mlwg_pipeline::{Extension, Model};

use super::{Finding, Verdict, figure};

/// News that asks nothing of the user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Note {
    /// The input has been read.
    #[non_exhaustive]
    Read {
        /// Its format.
        format: Format,
        /// Its rows and columns.
        shape: (usize, usize),
        /// Whether it has three channels.
        is_colour: bool,
        /// The share of its pixels that have no value.
        missing: f64,
    },
    /// The PSF's description, with the values that were fitted.
    FittedPsf(String),
    /// So many of the PSF file's pixels, down and across, make one of the image's.
    RebinnedPsf([f64; 2]),
    /// This folder was to be resumed, but holds no run.
    NothingToResume(PathBuf),
    /// The model has been chosen.
    Model(Box<Model>),
    /// What the image has shown.
    Found(Finding),
    /// The chains go on.
    FurtherRound(Extension),
    /// The result can be used.
    Verdict(Verdict),
}

impl Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Read { format, shape: (rows, columns), is_colour, missing } => {
                let colour = if *is_colour { "colour" } else { "grey" };
                write!(f, "{format} {colour} image, {rows} rows by {columns} columns")?;
                if *missing > 0.0 { write!(f, ", {:.2}% missing", 100.0 * missing) } else { Ok(()) }
            }
            Self::FittedPsf(description) => write!(f, "fitted `psf={description}`"),
            Self::RebinnedPsf(factors) => {
                let [down, across] = factors.map(figure);
                write!(
                    f,
                    "rebinned the PSF, of which {down} by {across} pixels make one of the image's"
                )
            }
            Self::NothingToResume(out) => {
                write!(f, "{} holds no run to resume, so this one starts", out.display())
            }
            Self::Model(model) => {
                let [noise, delta, epsilon] =
                    [model.noise_std, model.delta, model.epsilon].map(figure);
                write!(f, "`noise_std={noise}`, prior {}, delta {delta}", model.prior.name())?;
                if model.prior.has_epsilon() { write!(f, ", epsilon {epsilon}") } else { Ok(()) }
            }
            Self::Found(finding) => finding.fmt(f),
            Self::FurtherRound(round) => {
                let Extension { least_ess, slowest_pixel: (row, column), cycles_done, .. } = round;
                let plan = match round.starts_again {
                    true => "starts again with a longer warm-up, for",
                    false => "goes on for",
                };
                write!(
                    f,
                    "the smallest ESS is {least_ess:.0} after {cycles_done} cycles, and mixing is \
                     slowest around row {row}, column {column}: each chain {plan} {} cycles",
                    round.cycles_left
                )
            }
            Self::Verdict(verdict) => verdict.fmt(f),
        }
    }
}
