//! Sums over regions.

use mlwg_diagnostics::{equal_tailed_interval, ess_bulk};
use mlwg_pipeline::{Control, Options, Run, Stage, deblur};
use ndarray::Array2;

use crate::scene;

#[test]
fn regions_are_those_of_the_joint_draws_and_kept_draws_answer_for_new_ones() {
    let ((_, psf, data), folder) = (scene(21), tempfile::tempdir().unwrap());
    let options = Options::new().chains(2).target_ess(100.0);
    let kept = options.clone().keep_draws(true);
    assert!(
        Run::create(&folder, data.view(), &psf, &kept)
            .unwrap()
            .finish(&Control::new())
            .unwrap()
            .regions
            .is_empty()
    );

    // They are scattered, and wrap around the ends of rows.
    let labels =
        Array2::from_shape_fn(data.dim(), |(i, j)| [0, 7, 4_000_000_000][(i * 24 + j) / 17 % 3]);
    let run = Run::resume(&folder, data.view(), &psf, &kept.regions(labels.clone())).unwrap();
    let result = run
        .finish(
            &Control::new().on_progress(|progress| assert_eq!(progress.stage, Stage::Diagnostics)),
        )
        .unwrap();
    let draws = Vec::from_iter(
        (0..2).map(|chain| Vec::from_iter(run.draws(chain).unwrap().map(Result::unwrap))),
    );
    assert_eq!(
        Vec::from_iter(result.regions.iter().map(|region| region.region)),
        [7, 4_000_000_000]
    );
    for region in &result.regions {
        let inside = labels.mapv(|label| f64::from(label == region.region));
        let sums = Array2::from_shape_fn((2, result.summary.draws), |(chain, draw)| {
            (&draws[chain][draw] * &inside).sum()
        });
        let interval = equal_tailed_interval(sums.view(), 0.9);
        let found = [
            region.pixels as f64,
            region.sum,
            region.sum_std,
            region.sum_lower,
            region.sum_upper,
            region.ess_bulk,
        ];
        let exact = [
            inside.sum(),
            sums.mean().unwrap(),
            sums.std(1.0),
            interval.lower,
            interval.upper,
            ess_bulk(sums.view()),
        ];
        assert!(
            found.iter().zip(exact).all(|(found, exact)| (found / exact - 1.0).abs() < 1e-5),
            "{found:?} {exact:?}"
        );
    }
    assert_eq!(
        deblur(data.view(), &psf, &options.regions(labels)).unwrap().regions,
        result.regions
    );
}
