//! One cycle or step at 512², against BlackJAX on the same posterior.

use anyhow::Result;
use mlwg_experiments::median;
use mlwg_kernels::VectorLevel;
use mlwg_posterior::Boundary;
use mlwg_samplers::Method;
use serde_json::json;

use super::export::export;
use super::ratio::{Ratio, TURN_SECONDS, nanoseconds};
use super::{Comparison, peak};
use crate::workloads::{DENSE_17, DENSE_41, GAUSSIAN, MOTION, Workload, pool};

const SIDE: usize = 512;
/// The count for one pixel of a cycle with the paper's Gaussian PSF: 66 for `G`, and an
/// estimate for the frame, the prior and the normal numbers.
const MULTIPLY_ADDS_PER_PIXEL: f64 = 100.0;

#[derive(Clone, Copy)]
enum Ours {
    Untuned(Method),
    Tuned,
}

/// A PSF, the peer's kind of step, and the steps of ours that are timed against it.
type Case = (&'static str, &'static str, &'static [(&'static str, Ours)]);
const CASES: [Case; 4] = [
    (
        GAUSSIAN,
        "mala",
        &[
            ("MLwG cycle", Ours::Untuned(Method::Mlwg)),
            ("MALA step", Ours::Untuned(Method::Mala)),
            ("leapfrog step, whole gradient", Ours::Untuned(Method::Hmc)),
            ("leapfrog step, as tuned", Ours::Tuned),
        ],
    ),
    (
        MOTION,
        "mala",
        &[
            ("MLwG cycle, motion PSF", Ours::Untuned(Method::Mlwg)),
            ("MALA step, motion PSF", Ours::Untuned(Method::Mala)),
        ],
    ),
    (
        DENSE_17,
        "leapfrog",
        &[
            ("leapfrog step, whole gradient, dense 17×17", Ours::Untuned(Method::Hmc)),
            ("leapfrog step, as tuned, dense 17×17", Ours::Tuned),
        ],
    ),
    (
        DENSE_41,
        "leapfrog",
        &[
            ("leapfrog step, whole gradient, dense 41×41", Ours::Untuned(Method::Hmc)),
            ("leapfrog step, as tuned, dense 41×41", Ours::Tuned),
        ],
    ),
];

/// Both sides are kept to AVX2 for this case, on a processor that has more.
const AVX2_CASE: Case =
    (GAUSSIAN, "mala", &[("MLwG cycle, AVX2 alone", Ours::Untuned(Method::Mlwg))]);

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let python = comparison.python()?;
    let (one_core, mut ratios, mut forms) = (pool(1), Vec::new(), String::new());
    let avx2 = VectorLevel::all().into_iter().find(|level| level.name() == "AVX2");
    let avx2 = avx2.filter(|_| VectorLevel::best().name() != "AVX2");
    let cases = CASES.map(|case| (case, VectorLevel::best(), python.clone()));
    let limited = avx2.map(|level| (AVX2_CASE, level, python.limited_to_avx2()));
    for ((psf, kind, our_steps), level, python) in cases.into_iter().chain(limited) {
        let workload = Workload { level, ..Workload::new(SIDE, psf, Boundary::Zero) };
        let folder = comparison.scratch()?;
        export(&workload, folder.path())?;
        let (mut peer, version) = python.start("blackjax_steps", folder.path())?;
        let form =
            peer.ask(json!({ "choose": kind, "step_size": workload.step_size(Method::Mala) }))?;
        forms += &format!(
            "- `{psf}` on {}: a {kind} step of {}, with {}.\n",
            level.name(),
            version.as_str().unwrap_or_default(),
            form.as_str().unwrap_or_default()
        );
        for &(work, ours) in our_steps {
            let mut chain = [match ours {
                Ours::Untuned(method) => workload.untuned(method, 0),
                Ours::Tuned => workload.tuned(50, 0),
            }];
            let theirs = || {
                Ok(1e9 * peer.number(json!({ "seconds": TURN_SECONDS }))?
                    / workload.pixels() as f64)
            };
            ratios.push(Ratio::measure(work, theirs, || nanoseconds(&one_core, &mut chain))?);
        }
    }
    let peak = peak::multiply_adds_per_second();
    let floor = 1e9 * MULTIPLY_ADDS_PER_PIXEL / peak;
    Ok(format!(
        "Nanoseconds a pixel at {SIDE}², as medians of turns taken alternately. Tuned local HMC \
         evaluates the blur only every few steps. The peer runs compiled in `f32`, in the fastest of \
         its forms, each of which is checked against our density and gradient:\n\n{forms}\n{}\n\
         One core does at most {:.0} billion multiply-adds a second. An MLwG cycle with the Gaussian PSF \
         takes about {MULTIPLY_ADDS_PER_PIXEL} a pixel, so its floor is {floor:.2} ns, and it runs at {:.1} times that.",
        comparison.table("kernels", &Ratio::table(&ratios, ["blackjax_ns", "our_ns"]))?,
        peak / 1e9,
        median(ratios[0].below.clone()) / floor
    ))
}
