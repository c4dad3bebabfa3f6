//! How our own time changes with the threads, the size, the boundary and the noise.

use anyhow::Result;
use mlwg_posterior::Boundary;
use mlwg_samplers::{Chain, Method};

use super::Comparison;
use super::ratio::{Ratio, nanoseconds};
use crate::workloads::{DENSE_41, GAUSSIAN, Workload, pool};

pub(super) fn run(comparison: &Comparison) -> Result<String> {
    let [small, usual, large] =
        [256, 512, 2048].map(|side| Workload::new(side, GAUSSIAN, Boundary::Zero));
    let unknown = Workload::new(512, GAUSSIAN, Boundary::Unknown);
    let (one, two, mut ratios) = (pool(1), pool(2), Vec::new());
    for method in [Method::Hmc, Method::Mlwg, Method::Mala] {
        let chains = |workload: &Workload, count: u64| -> Vec<Chain> {
            (0..count).map(|index| workload.usual_chain(method, index)).collect()
        };
        for (work, count, above, (below, threads)) in [
            ("one thread over two, one chain", 1, &usual, (&usual, &two)),
            ("one thread over two, five chains", 5, &usual, (&usual, &two)),
            ("2048² over 256²", 1, &large, (&small, &one)),
            ("boundary unknown over zero", 1, &unknown, (&usual, &one)),
        ] {
            let (mut above, mut below) = (chains(above, count), chains(below, count));
            let work = format!("{}: {work}", method.name());
            ratios.push(Ratio::measure(
                work,
                || Ok(nanoseconds(&one, &mut above)),
                || nanoseconds(threads, &mut below),
            )?);
        }
    }
    let white = Workload::new(512, DENSE_41, Boundary::Zero);
    let [mut above, mut below] =
        [&white.with_noise_map(), &white].map(|of| [of.usual_chain(Method::Hmc, 0)]);
    ratios.push(Ratio::measure(
        "hmc: a noise map over white noise, dense 41×41",
        || Ok(nanoseconds(&one, &mut above)),
        || nanoseconds(&one, &mut below),
    )?);
    Ok(format!(
        "Nanoseconds of wall time for one cycle or tuned leapfrog step at one unknown pixel; at 512² and \
         on one thread unless stated.\n\n{}",
        comparison.table("scaling", &Ratio::table(&ratios, ["first_ns", "second_ns"]))?
    ))
}
