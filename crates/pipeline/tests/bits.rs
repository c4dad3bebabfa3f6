//! Small runs keep their pinned bits: here with a given model, and in
//! [`default_model`] with the model that is found from the image.
//!
//! Moving code changes none of them. A change of method may renew them, in a commit that says why:
//! the failing test prints the new lines of `bits.txt`. The chains are far too short to converge.

#[path = "bits/default_model.rs"]
mod default_model;
#[path = "pipeline/fingerprint.rs"]
mod fingerprint;

use fingerprint::{bits_are_promised, fingerprint};
use mlwg_pipeline::{Boundary, Delta, Method, Options, Psf, Scatter, StepSize, deblur};
use ndarray::{Array2, s};

/// A line for each run: its name and its fingerprint.
const RELEASED: &str = include_str!("bits.txt");
const NOISE_STD: f64 = 0.02;
/// With [`BLOCK`], at least three blocks a side, of which the last is cut short.
const SHAPE: (usize, usize) = (53, 61);
const BLOCK: usize = 20;

/// A PSF for each kind of filter. None is symmetric under every flip, so a flip shows.
fn psf(filter: &str) -> Psf {
    let lumpy = |(i, j): (usize, usize)| (1 + (3 * i + j * j + i * j) % 7) as f64;
    let values = match filter {
        "separable" => Array2::from_shape_fn((5, 6), |(i, j)| ((1 + i % 3) * (2 + j % 4)) as f64),
        "streak" => Array2::eye(9),
        "taps" => Array2::from_shape_fn((3, 3), lumpy),
        "spectral" => Array2::from_shape_fn((11, 9), lumpy),
        // Spectral within the frame, and taps at its borders.
        "mixed" => Array2::from_shape_fn((7, 7), lumpy),
        // More taps than the `f64` blur sums directly, so it goes through the FFT.
        "wide-spectral" => Array2::from_shape_fn((13, 14), lumpy),
        _ => panic!("no PSF is named {filter}"),
    };
    Psf::new(values.view()).unwrap()
}

/// Random numbers that are the same on every platform and with every version of every library.
struct Random(u64);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        f64::from((self.0 >> 40) as u32) / f64::from(1 << 24)
    }

    /// Nearly a standard normal.
    fn normal(&mut self) -> f64 {
        (0..12).map(|_| self.uniform()).sum::<f64>() - 6.0
    }
}

/// The blur of `sharp`, which reaches past the frame by the PSF's size. Only sums and products go
/// into it, which are the same on every platform.
fn light(psf: &Psf, shape: (usize, usize), sharp: impl Fn(usize, usize) -> f64) -> Array2<f64> {
    let values = psf.values();
    let (rows, columns) = values.dim();
    Array2::from_shape_fn(shape, |(i, j)| {
        values.indexed_iter().map(|((a, b), w)| w * sharp(i + rows - a, j + columns - b)).sum()
    })
}

/// Blurred squares on a ramp, with noise.
fn blurred(psf: &Psf, shape: (usize, usize)) -> Array2<f64> {
    let sharp = |i: usize, j: usize| {
        0.5 * f64::from((i / 13 + j / 17).is_multiple_of(2)) + j as f64 / 256.0
    };
    let mut random = Random(1);
    light(psf, shape, sharp).mapv(|light| light + NOISE_STD * random.normal())
}

/// A patch, a corner and a single pixel go missing, so that some blocks see none of them.
fn masked(mut data: Array2<f64>) -> Array2<f64> {
    data.slice_mut(s![17..23, 18..22]).fill(f64::NAN);
    data.slice_mut(s![..2, ..3]).fill(f64::NAN);
    data[[30, 7]] = f64::NAN;
    data
}

/// All is given but the prior.
fn chains(sampler: Method) -> Options {
    let (warmup, thin) = if sampler == Method::Hmc { (40, 1) } else { (200, 10) };
    let options = Options::new().noise_std(NOISE_STD).sampler(sampler).seed(7);
    options.chains(2).warmup(warmup).draws(12).thin(thin)
}

fn given(sampler: Method) -> Options {
    chains(sampler).delta(Delta::Value(20.0)).epsilon(4e-5)
}

fn line(name: &str, data: &Array2<f64>, psf: &Psf, options: &Options) -> String {
    let result = deblur(data.view(), psf, options).unwrap();
    assert!(result.summary.acceptance > 0.2, "{name} hardly moves, so it pins little");
    format!("{name} {}", fingerprint(&result))
}

/// The lines are made only where their bits are promised.
#[track_caller]
fn assert_released(lines: impl IntoIterator<Item = String>) {
    if bits_are_promised() {
        let is_new = |line: &String| !RELEASED.lines().any(|released| released == line);
        let changed = Vec::from_iter(lines.into_iter().filter(is_new));
        assert!(changed.is_empty(), "these lines of bits.txt are now:\n{}\n", changed.join("\n"));
    }
}

/// Each sampler under both boundaries, with and without a mask.
fn assert_filter_released(filter: &str) {
    let psf = psf(filter);
    let whole = blurred(&psf, SHAPE);
    let (holed, mut runs) = (masked(whole.clone()), Vec::new());
    for sampler in [Method::Hmc, Method::Mlwg, Method::Mala] {
        for (edge, boundary) in [("unknown", Boundary::Unknown), ("zero", Boundary::Zero)] {
            for (mask, data) in [("whole", &whole), ("masked", &holed)] {
                let name = format!("{filter}/{}/{edge}/{mask}", sampler.name());
                runs.push((name, data, given(sampler).block(BLOCK).boundary(boundary)));
            }
        }
    }
    assert_released(runs.iter().map(|(name, data, options)| line(name, data, &psf, options)));
}

#[test]
fn a_separable_filter() {
    assert_filter_released("separable");
}

#[test]
fn a_streak() {
    assert_filter_released("streak");
}

#[test]
fn a_filter_of_few_taps() {
    assert_filter_released("taps");
}

#[test]
fn a_spectral_filter() {
    assert_filter_released("spectral");
}

#[test]
fn blocks_that_follow_the_psf_and_bands_of_a_larger_image() {
    let filters = ["separable", "mixed", "wide-spectral"].into_iter();
    let runs = filters.flat_map(|f| [Method::Hmc, Method::Mlwg, Method::Mala].map(|s| (f, s)));
    assert_released(runs.map(|(filter, sampler)| {
        let (name, psf) = (format!("large/{filter}/{}", sampler.name()), psf(filter));
        line(&name, &blurred(&psf, (330, 67)), &psf, &given(sampler).chains(1))
    }));
}

#[test]
fn given_steps_and_starts() {
    let psf = psf("separable");
    let data = blurred(&psf, SHAPE);
    let runs = [
        ("fixed-step/hmc", given(Method::Hmc).step_size(StepSize::Fixed(1e-6))),
        ("fixed-step/mlwg", given(Method::Mlwg).step_size(StepSize::Fixed(2e-6))),
        ("first-step/hmc", given(Method::Hmc).step_size(StepSize::AdaptFrom(1e-6))),
        ("scattered/mlwg", given(Method::Mlwg).scatter(Scatter::Factor).credible(0.8)),
    ];
    let lines = runs.into_iter();
    assert_released(lines.map(|(name, options)| line(name, &data, &psf, &options.block(BLOCK))));
}

#[test]
fn delta_by_each_rule_with_epsilon_tied_to_it() {
    let psf = psf("separable");
    let data = blurred(&psf, SHAPE);
    let rules = [
        ("delta/auto", Delta::Auto),
        ("delta/adaptive", Delta::Adaptive),
        ("delta/value", Delta::Value(20.0)),
    ];
    let run = |(name, delta)| line(name, &data, &psf, &chains(Method::Hmc).delta(delta));
    assert_released(rules.into_iter().map(run));
}
