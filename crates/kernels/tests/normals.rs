//! The normal generator. Each check allows five standard errors.

use mlwg_kernels::{Stream, VectorLevel};
use ndarray::{Array2, ArrayView2, s};
use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

fn draw(key: [u64; 4], level: VectorLevel, shape: (usize, usize)) -> Array2<f64> {
    Stream::new(key).normals(level, shape).mapv(f64::from)
}

#[track_caller]
fn assert_mean(what: &str, mean: f64, expected: f64, variance: f64, count: usize) {
    let errors = (mean - expected) / (variance / count as f64).sqrt();
    assert!(errors.abs() < 5.0, "{what}: {mean} is {errors:.1} standard errors from {expected}");
}

/// Neither the values nor their squares are correlated.
#[track_caller]
fn assert_independent(what: &str, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    assert_mean(what, (&a * &b).mean().unwrap(), 0.0, 1.0, a.len());
    assert_mean(what, ((&a * &a - 1.0) * (&b * &b - 1.0)).mean().unwrap(), 0.0, 4.0, a.len());
}

#[test]
fn moments_and_shape_are_normal_on_every_level() {
    let moments = [1.0, 0.0, 1.0, 0.0, 3.0, 0.0, 15.0, 0.0, 105.0, 0.0, 945.0, 0.0, 10395.0];
    for (level, number) in VectorLevel::all().into_iter().zip(0..) {
        let values = draw([1, number, 0, 0], level, (2048, 1024));
        for k in 1..=6 {
            let mean = values.mapv(|x| x.powi(k as i32)).mean().unwrap();
            assert_mean(
                &format!("moment {k}"),
                mean,
                moments[k],
                moments[2 * k] - moments[k].powi(2),
                values.len(),
            );
        }
        let mut bins = [0.0; 200];
        values.for_each(|&x| bins[(Normal::standard().cdf(x) * 200.0) as usize] += 1.0);
        let expected = values.len() as f64 / 200.0;
        let misfit = bins.iter().map(|count| (count - expected).powi(2) / expected).sum();
        assert!(ChiSquared::new(199.0).unwrap().sf(misfit) > 1e-6, "χ² = {misfit}");
    }
}

#[test]
fn both_tails_are_normal_to_five_sigma() {
    // Streams of a block's size, as the samplers use them. About 150 values a side pass 5.
    const STREAMS: usize = 1 << 17;
    let mut far = Vec::new();
    for block in 0..STREAMS as u64 {
        let values =
            Stream::new([2, 0, block / 64, block % 64]).normals(VectorLevel::best(), (256, 16));
        far.extend(values.iter().copied().filter(|x| x.abs() > 3.0));
    }
    for (limit, sign) in
        [3.0, 3.5, 4.0, 4.5, 5.0].into_iter().flat_map(|limit| [(limit, 1.0), (limit, -1.0)])
    {
        let share =
            far.iter().filter(|&&x| sign * x > limit).count() as f64 / (STREAMS * 4096) as f64;
        let expected = Normal::standard().sf(limit.into());
        assert_mean(&format!("beyond {}", sign * limit), share, expected, expected, STREAMS * 4096);
    }
}

#[test]
fn lanes_and_successive_vectors_are_independent() {
    let values = draw([3, 0, 0, 0], VectorLevel::best(), (100_000, 16));
    for (a, b) in (0..16).flat_map(|a| (0..a).map(move |b| (a, b))) {
        assert_independent(
            &format!("lanes {a} and {b}"),
            values.slice(s![.., a..=a]),
            values.slice(s![.., b..=b]),
        );
    }
    for lag in 1..=8 {
        assert_independent(
            &format!("lag {lag}"),
            values.slice(s![lag.., ..]),
            values.slice(s![..-lag, ..]),
        );
    }
}

#[test]
fn streams_with_neighbouring_keys_are_independent() {
    for word in 0..4 {
        // The first numbers of each stream, with its uniform one for the Metropolis test.
        let mut firsts = Array2::zeros((40_000, 33));
        for (mut row, value) in firsts.outer_iter_mut().zip(0..) {
            let mut key = [4; 4];
            key[word] = value;
            let mut stream = Stream::new(key);
            let normals = stream.normals(VectorLevel::best(), (1, 32));
            row.slice_mut(s![..32]).assign(&normals.row(0).mapv(f64::from));
            row[32] = Normal::standard().inverse_cdf(stream.uniform());
        }
        assert_independent("streams", firsts.slice(s![1.., ..]), firsts.slice(s![..-1, ..]));
        assert_independent("the uniform", firsts.slice(s![.., ..1]), firsts.slice(s![.., 32..]));
    }
}

#[test]
fn all_levels_draw_the_same_numbers_up_to_rounding() {
    let best = draw([5, 0, 0, 0], VectorLevel::best(), (33, 47));
    for level in VectorLevel::all() {
        assert!((draw([5, 0, 0, 0], level, (33, 47)) - &best).iter().all(|gap| gap.abs() < 2e-6));
    }
}
