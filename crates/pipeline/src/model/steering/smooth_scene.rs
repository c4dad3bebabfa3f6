//! Stronger weights for a scene that is smoother than a photograph, and weaker ones for a grainy one.
//!
//! An estimate keeps some noise, which the weights take for texture. Only the spectrum of the whole
//! image shows that there is none.

use mlwg_survey::filters::faint_detail;

use super::differences::WeightMaps;
use super::scales::ScaleFinder;

const MOST_STIFFENING: f64 = 64.0;

pub(super) fn stiffened(mut weights: WeightMaps, finder: &mut ScaleFinder) -> WeightMaps {
    let factor = finder.stiffening(|finder| stiffening(&weights, finder));
    weights[2..].iter_mut().for_each(|map| *map *= factor);
    weights
}

fn stiffening(weights: &WeightMaps, finder: &ScaleFinder) -> f64 {
    let (likelihood, constants) = (finder.likelihood, finder.constants);
    let variances = likelihood.noise_map().into_iter().filter(|std| std.is_finite());
    let variance = mean(variances.map(|std| std * std));
    // The roughest places make most of the spectrum, so the mean is a harmonic one.
    let [dv, dh, dvv, dhh] = weights
        .each_ref()
        .map(|map| variance / mean(finder.counted(map).map(|weight| 1.0 / weight)));
    let expected =
        |down: f64, across: f64| 1.0 / (down * (dv + dvv * down) + across * (dh + dhh * across));
    let data = &likelihood.data() / variance.sqrt();
    faint_detail(data.view(), likelihood.psf(), expected).map_or(1.0, |detail| {
        match constants.texture {
            Some(texture) if detail > texture.detail_threshold => {
                libm::pow(texture.detail_threshold / detail, texture.detail_power)
            }
            _ => libm::pow(constants.photograph_detail / detail, constants.stiffening_power)
                .clamp(1.0, MOST_STIFFENING),
        }
    })
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
