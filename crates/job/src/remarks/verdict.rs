//! Whether a result can be trusted, and what to do if not.

use std::fmt::{self, Display};

use mlwg_diagnostics::{MAX_RHAT, MIN_ESS};
use mlwg_pipeline::{Deblurred, Misfit, Summary, Warning};

use super::Remark;

/// The advice for a longer run aims at this ESS, well clear of what convergence asks for.
const WANTED_ESS: f64 = 2.0 * MIN_ESS;

/// How far the chains of all channels can be trusted, and their model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the chains have converged at every pixel.
    pub converged: bool,
    /// Whether they have reached their target ESS. None if their length was fixed.
    pub reached_target: Option<bool>,
    /// How the model fails to explain the data, if it does.
    pub misfit: Option<Remark<Misfit>>,
    /// A warning that the result may be worse than its data, on evidence too weak for a misfit.
    pub doubt: Option<Remark<Warning>>,
    /// The largest R-hat of any pixel. Like the next two, it is NaN if a pixel never moved.
    pub max_rhat: f64,
    /// The smallest bulk ESS.
    pub min_ess_bulk: f64,
    /// The smallest tail ESS.
    pub min_ess_tail: f64,
    /// What would make the chains good enough.
    pub advice: Option<Advice>,
}

/// What to do about chains that fall short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Advice {
    /// Raise the target ESS, and with it the cap on the chains' length.
    #[non_exhaustive]
    RaiseTarget {
        /// Whether the run can be carried on, and need not start again.
        can_resume: bool,
    },
    /// Start again with a longer warm-up.
    LongerWarmup,
    /// Draw more.
    #[non_exhaustive]
    MoreDraws {
        /// The draws of each chain that should do.
        draws: usize,
        /// Whether the run can be carried on, and need not start again.
        can_resume: bool,
    },
}

impl Verdict {
    pub(crate) fn new(
        channels: &[Deblurred],
        doubt: Option<Remark<Warning>>,
        can_resume: bool,
    ) -> Self {
        let misfits = Remark::of_channels(channels.iter(), |channel| channel.misfit.clone());
        let summaries = Vec::from_iter(channels.iter().map(|channel| &channel.summary));
        Self::of_chains(&summaries, (misfits.into_iter().next(), doubt), can_resume)
    }

    /// That on the chains of each channel, and a model with this misfit and this doubt.
    pub(crate) fn of_chains(
        channels: &[&Summary],
        (misfit, doubt): (Option<Remark<Misfit>>, Option<Remark<Warning>>),
        can_resume: bool,
    ) -> Self {
        let summaries = || channels.iter().copied();
        let worst = |value: fn(&Summary) -> f64, pick| extreme(summaries().map(value), pick);
        let max_rhat = worst(|summary| summary.max_rhat, f64::max);
        let min_ess_bulk = worst(|summary| summary.min_ess_bulk, f64::min);
        let min_ess_tail = worst(|summary| summary.min_ess_tail, f64::min);
        let converged = summaries().all(|summary| summary.converged);
        let reached_target =
            summaries().try_fold(true, |all, summary| Some(summary.reached_target? && all));
        let advice = if misfit.is_some() {
            None
        } else if converged {
            (reached_target == Some(false)).then_some(Advice::RaiseTarget { can_resume })
        } else if min_ess_bulk.is_nan() || max_rhat.is_nan() {
            Some(Advice::LongerWarmup)
        } else if reached_target.is_some() {
            // A number of draws would be refused beside the target.
            Some(Advice::RaiseTarget { can_resume })
        } else {
            let factor = (WANTED_ESS / min_ess_bulk.min(min_ess_tail)).ceil().clamp(2.0, 20.0);
            let draws = summaries().map(|summary| summary.draws).max().unwrap_or(0);
            Some(Advice::MoreDraws { draws: factor as usize * draws, can_resume })
        };
        Self {
            converged,
            reached_target,
            misfit,
            doubt,
            max_rhat,
            min_ess_bulk,
            min_ess_tail,
            advice,
        }
    }

    /// Whether the chains have converged on a model that explains the data, and that is not in doubt.
    pub fn is_good(&self) -> bool {
        self.converged && self.misfit.is_none() && self.doubt.is_none()
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { max_rhat, min_ess_bulk, min_ess_tail, .. } = self;
        let figures = format!(
            "the largest R-hat is {max_rhat:.3}, and the smallest ESS is {min_ess_bulk:.0} in the \
             bulk and {min_ess_tail:.0} in the tails"
        );
        if let (None, Some(doubt)) = (&self.misfit, &self.doubt) {
            write!(f, "Doubtful: {doubt}. ")?;
        }
        match (&self.misfit, self.advice) {
            (Some(misfit), _) => {
                let have = if self.converged { "have" } else { "have not" };
                write!(
                    f,
                    "Do not trust this result: {misfit}. The chains {have} converged: {figures}."
                )
            }
            (_, None) => write!(f, "Converged: {figures}."),
            (_, Some(advice @ Advice::RaiseTarget { .. })) if self.converged => write!(
                f,
                "Converged, but the chains stopped at their cap, short of the target: {figures}. {advice}"
            ),
            (_, Some(advice @ Advice::LongerWarmup)) => write!(
                f,
                "Not converged: some pixels never moved. Do not trust the intervals. {advice}"
            ),
            (_, Some(advice)) => write!(
                f,
                "Not converged: {figures}; they should be at most {MAX_RHAT} and at least {MIN_ESS}. \
                 Do not trust the intervals yet. {advice}"
            ),
        }
    }
}

impl Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::RaiseTarget { can_resume } => {
                let how = if can_resume { "with `resume=true`" } else { "in a new run" };
                write!(f, "A higher `target_ess` {how} raises the cap.")
            }
            Self::LongerWarmup => {
                f.write_str("Start again with a longer `warmup`, and drop any `step_size`.")
            }
            Self::MoreDraws { draws, can_resume: true } => {
                write!(f, "Run it again with `resume=true` `draws={draws}`.")
            }
            Self::MoreDraws { draws, .. } => write!(f, "Start a new run with `draws={draws}`."),
        }
    }
}

/// The least or the greatest, or NaN if any is.
pub(crate) fn extreme(values: impl Iterator<Item = f64>, pick: fn(f64, f64) -> f64) -> f64 {
    let keep_nan = |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) };
    values.reduce(keep_nan).unwrap_or(f64::NAN)
}
