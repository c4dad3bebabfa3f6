//! Each prior and noise model, written out once more. A new one needs an entry here.

use mlwg_posterior::operator::Blur;
use mlwg_posterior::{Bound, Boundary, Likelihood, NoiseKind, Prior, PriorKind};
use ndarray::Array2;

/// The reference level of all noise.
pub(super) const NOISE: f64 = 0.05;
const DELTA: f64 = 12.0;
const EPSILON: f64 = 1e-3;
const NU: f64 = 3.0;
/// With this gain, a level of 0.5 has about the same noise as under the other models.
const GAIN: f64 = 0.004;
const READ_NOISE: f64 = 0.01;

type Pixel = (usize, usize);
/// A function of the pixel and of `[dv, dh, dvv, dhh, dvh]`.
type Term = fn(Pixel, [f64; 5]) -> f64;

/// A value between a tenth and ten that changes from pixel to pixel.
fn uneven((i, j): Pixel, salt: usize) -> f64 {
    10f64.powf(((3 * i + 7 * j * j + 5 * salt) % 11) as f64 / 5.0 - 1.0)
}

/// The level of the noise map.
fn level(at: Pixel) -> f64 {
    NOISE * uneven(at, 0).powf(0.3)
}

/// The background of the counts.
fn background(at: Pixel) -> f64 {
    0.2 + 0.01 * uneven(at, 0)
}

/// The prior of this kind for an image of this shape, and its term.
pub(super) fn prior(kind: PriorKind, shape: Pixel) -> (Prior, Term) {
    let plain = Prior::of_kind(kind, DELTA, EPSILON).unwrap();
    match kind {
        PriorKind::Tv => (plain, |_, [dv, dh, ..]| DELTA * (dv * dv + dh * dh + EPSILON).sqrt()),
        PriorKind::Anisotropic => (plain, |_, [dv, dh, ..]| {
            DELTA * ((dv * dv + EPSILON).sqrt() + (dh * dh + EPSILON).sqrt())
        }),
        PriorKind::Gaussian => (plain, |_, [dv, dh, ..]| 0.5 * DELTA * DELTA * (dv * dv + dh * dh)),
        PriorKind::Student => (plain.with_nu(NU).unwrap(), |_, [dv, dh, ..]| {
            0.5 * (NU + 2.0) * (1.0 + DELTA * DELTA * (dv * dv + dh * dh) / NU).ln()
        }),
        PriorKind::Hessian => (plain, |_, [_, _, dvv, dhh, dvh]| {
            DELTA * (dvv * dvv + 2.0 * dvh * dvh + dhh * dhh + EPSILON).sqrt()
        }),
        PriorKind::Steered => {
            fn weight(at: Pixel, place: usize) -> f32 {
                0.1 * uneven(at, place) as f32
            }
            let maps =
                [0, 1, 2, 3].map(|place| Array2::from_shape_fn(shape, |at| weight(at, place)));
            (
                Prior::steered(DELTA, maps.each_ref().map(|map| map.view())).unwrap(),
                |at, differences| {
                    let squares = (0..4)
                        .map(|place| f64::from(weight(at, place)) * differences[place].powi(2));
                    (1.0 + DELTA * DELTA * squares.sum::<f64>()).sqrt()
                },
            )
        }
        _ => panic!("the prior {} has no formula in the checker", kind.name()),
    }
}

/// The rate `μ` of a pixel, whose term is `μ·x`.
pub(super) fn rate(at: Pixel) -> f64 {
    uneven(at, 4) / (10.0 * NOISE)
}

/// The likelihood of this kind, and its term as a function of the data's pixel, its value, and the
/// blurred scene there.
pub(super) fn likelihood(
    kind: NoiseKind,
    data: &Array2<f64>,
    blur: Blur,
    boundary: Boundary,
) -> (Likelihood, fn(Pixel, f64, f64) -> f64) {
    match kind {
        NoiseKind::White => {
            (blur.with_white_noise(data.view(), NOISE, boundary).unwrap(), |_, y, blurred| {
                0.5 * ((y - blurred) / NOISE).powi(2)
            })
        }
        NoiseKind::Map => {
            let levels = Array2::from_shape_fn(data.dim(), level);
            let likelihood = blur.with_noise_map(data.view(), levels.view(), boundary);
            (likelihood.unwrap(), |at, y, blurred| 0.5 * ((y - blurred) / level(at)).powi(2))
        }
        NoiseKind::Poisson => {
            let light = Array2::from_shape_fn(data.dim(), background);
            let likelihood =
                blur.with_counts(data.view(), GAIN, READ_NOISE, light.view(), boundary);
            (likelihood.unwrap(), |at, y, blurred| {
                let read = (READ_NOISE / GAIN).powi(2);
                let (count, mean) = (y / GAIN + read, (blurred + background(at)) / GAIN + read);
                if count > 0.0 { mean - count - count * (mean / count).ln() } else { mean }
            })
        }
        _ => panic!("the noise model {kind:?} has no formula in the checker"),
    }
}

/// The term of a pixel whose value `y` is a bound.
pub(super) fn bound(kind: NoiseKind, bound: Bound, at: Pixel, y: f64, blurred: f64) -> f64 {
    let (mean, std) = match kind {
        NoiseKind::White => (blurred, NOISE),
        NoiseKind::Map => (blurred, level(at)),
        NoiseKind::Poisson => (blurred + background(at), (GAIN * y + READ_NOISE.powi(2)).sqrt()),
        _ => panic!("a bound under {kind:?} has no formula in the checker"),
    };
    let shortfall = if bound == Bound::AtLeast { y - mean } else { mean - y };
    -(0.5 * libm::erfc(shortfall / std / 2f64.sqrt())).ln()
}

/// `[dv, dh, dvv, dhh, dvh]` at a pixel.
pub(super) fn differences(x: &Array2<f64>, (i, j): Pixel, boundary: Boundary) -> [f64; 5] {
    let outside = if boundary == Boundary::Zero { 0.0 } else { f64::NAN };
    let at = |down: isize, across: isize| {
        *x.get((i.wrapping_add_signed(down), j.wrapping_add_signed(across))).unwrap_or(&outside)
    };
    let all = [
        at(1, 0) - at(0, 0),
        at(0, 1) - at(0, 0),
        at(1, 0) - 2.0 * at(0, 0) + at(-1, 0),
        at(0, 1) - 2.0 * at(0, 0) + at(0, -1),
        at(1, 1) - at(1, 0) - at(0, 1) + at(0, 0),
    ];
    all.map(|difference| if difference.is_nan() { 0.0 } else { difference })
}
