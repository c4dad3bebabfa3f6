//! A small case of the study `verdicts`.

use anyhow::Result;
use mlwg_pipeline::Control;

use super::Job;
use super::check::Check;
use crate::images::Images;
use crate::trials::{Condition, Judged, Subject, Trial};

const PHOTOGRAPHS: [&str; 4] = ["astronaut", "camera", "coffee", "coins"];
const TRIALS: u64 = 30;
const SIDE: usize = 48;
/// At the 1% that the study allows, more than this many of the trials are warned once in 4000 sets.
const MOST_FALSE_ALARMS: f64 = 3.0;

/// The problems are the same under every seed, and no chain runs.
pub(super) fn job(images: &Images) -> Job<'_> {
    let run = move || {
        let photographs = PHOTOGRAPHS.iter().map(|name| Ok(images.get(name)?.pixels.view()));
        let photographs: Vec<_> = photographs.collect::<Result<_>>()?;
        let judge = |condition| -> Result<Vec<Judged>> {
            let trial =
                |number| Trial { number, subject: Subject::Photograph, condition, side: SIDE };
            (0..TRIALS).map(|number| trial(number).run(&photographs, 0, &Control::new())).collect()
        };
        let warned = |all: &[Judged]| all.iter().filter(|judged| judged.is_warned).count() as f64;
        let (sound, mut worse) = (judge(Condition::Plain)?, judge(Condition::TooWide)?);
        worse.retain(|judged| judged.error_ratio > 1.0);
        Ok(vec![
            Check::within("false alarms", warned(&sound), [0.0, MOST_FALSE_ALARMS]),
            Check::within(
                "the warned share of the results that too wide a PSF makes worse",
                warned(&worse) / worse.len() as f64,
                [0.5, 1.0],
            ),
        ])
    };
    ("verdicts on sound and faulty photographs".to_owned(), Box::new(run))
}
