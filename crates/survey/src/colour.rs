//! The noise of one colour that the picture's brightness gives away.
//!
//! The colours of a scene share their edges and their texture, so a colour less the brightness is nearly
//! smooth. Its fine detail is then mostly noise, which would be sharpened into coloured speckle.

use ndarray::{Array2, ArrayView2, Zip};

use crate::gaps::bridged;
use crate::local::smooth;

/// The bands of detail lie between the image and its copies under Gaussians of these widths.
const WIDTHS: [f64; 4] = [0.8, 1.6, 3.2, 6.4];
/// A band's power is averaged over this many times its width, but at least over the second number.
const POWER_WIDTHS: f64 = 2.0;
const LEAST_POWER_WIDTH: f64 = 2.5;
/// The brightness is the mean of three colours, so a colour less the brightness has this share of the
/// colour's own noise.
const OWN_SHARE: f64 = 2.0 / 3.0;

/// The best linear estimate of the noise of `colour`, band by band, from its difference to `brightness`.
/// It is small where that difference has detail of its own, and 0 where one of the three is NaN.
pub fn colour_noise(
    colour: ArrayView2<f64>,
    brightness: ArrayView2<f64>,
    noise_std: ArrayView2<f64>,
) -> Array2<f64> {
    let difference = &colour - &brightness;
    let mut noise = Array2::zeros(colour.dim());
    if difference.iter().all(|value| value.is_nan()) {
        return noise;
    }
    let whole = bridged(difference.view());
    let mut finer = whole.clone();
    for (width, gain) in WIDTHS.into_iter().zip(noise_gains()) {
        let coarser = smooth(whole.view(), width);
        let band = finer - &coarser;
        let power = smooth(band.pow2().view(), (POWER_WIDTHS * width).max(LEAST_POWER_WIDTH));
        Zip::from(&mut noise).and(&band).and(&power).and(noise_std).for_each(
            |sum, band, power, std| {
                *sum += band * (OWN_SHARE * gain * std * std / power).min(1.0);
            },
        );
        finer = coarser;
    }
    Zip::from(&mut noise).and(&difference).and(noise_std).for_each(|noise, difference, std| {
        if (difference + std).is_nan() {
            *noise = 0.0;
        }
    });
    noise
}

/// The variance that white noise of variance 1 has in each band.
fn noise_gains() -> [f64; WIDTHS.len()] {
    let radius = (6.0 * WIDTHS[WIDTHS.len() - 1]) as usize;
    let mut point = Array2::zeros((2 * radius + 1, 2 * radius + 1));
    point[[radius, radius]] = 1.0;
    let mut finer = point.clone();
    WIDTHS.map(|width| {
        let coarser = smooth(point.view(), width);
        (std::mem::replace(&mut finer, coarser) - &finer).pow2().sum()
    })
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The variance that is left of the first colour's noise of variance 1, on scenes with this much
    /// detail of their own.
    fn left_of_noise(own_detail: f64) -> f64 {
        let (mut random, shape) = (StdRng::seed_from_u64(3), (160, 160));
        let mut white =
            || Array2::from_shape_simple_fn(shape, || random.random_range(-1.0..1.0) * 3f64.sqrt());
        let shared = white() * 50.0;
        let noises = [white(), white(), white()];
        let colours = noises.each_ref().map(|noise| &shared + white() * own_detail + noise);
        let brightness = (&colours[0] + &colours[1] + &colours[2]) / 3.0;
        let found = colour_noise(colours[0].view(), brightness.view(), Array2::ones(shape).view());
        (found - &noises[0]).pow2().mean().unwrap()
    }

    #[test]
    fn a_grey_scene_keeps_only_the_noise_of_its_brightness() {
        // That is a third. The local powers are estimates, which leaves a little more.
        assert!((0.32..0.37).contains(&left_of_noise(0.0)), "{}", left_of_noise(0.0));
    }

    #[test]
    fn colours_with_their_own_detail_are_left_alone() {
        assert!((left_of_noise(30.0) - 1.0).abs() < 0.02, "{}", left_of_noise(30.0));
    }
}
