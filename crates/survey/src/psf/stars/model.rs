//! The PSF as a smooth function of the offset from a star, and of the star's place.
//!
//! An elliptical Moffat profile carries the core and the wings. Cubic splines on two grids add what it
//! lacks. The profile's shape and the coarse splines are polynomials in the place. A value is what a
//! whole pixel at that offset records, so undersampled stars need nothing more.

use std::ops::Range;

use nalgebra::DVector;

/// The profile's numbers: the logarithms of its narrowness across and down, its shear, and 1/β.
const PROFILE: usize = 4;
const TAIL: usize = 3;
const TAILS: std::ops::RangeInclusive<f64> = 1e-3..=0.75;
/// The knots of the splines are this many widths at half maximum apart in the core. They spread out
/// from this distance on, and end at about three widths.
const COARSE: Grid = Grid { spacing: 0.7, knots: 7 };
const FINE: Grid = Grid { spacing: 0.35, knots: 15 };
const EVEN_WIDTHS: f64 = 2.0;
/// Gauss' two points along each axis of a pixel.
const SAMPLES: [f64; 2] = [-0.288_675_134_594_812_9, 0.288_675_134_594_812_9];

#[derive(Clone, Copy)]
struct Grid {
    spacing: f64,
    knots: usize,
}

/// Which splines a model has.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Detail {
    None,
    Coarse,
    Fine,
}

/// A *feature* is one number of the PSF at one place. Each of the model's parameters adds to one
/// feature, times one term of the polynomial.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Parameter {
    pub(super) feature: usize,
    /// The powers of the row and of the column.
    pub(super) powers: [i32; 2],
}

#[derive(Clone)]
pub(super) struct Model {
    /// The stars' full width at half maximum, which scales the splines.
    pub(super) width: f64,
    pub(super) degree: usize,
    pub(super) detail: Detail,
    pub(super) parameters: Vec<Parameter>,
    pub(super) values: DVector<f64>,
}

/// The PSF at one place.
pub(super) struct LocalPsf<'a> {
    model: &'a Model,
    pub(super) features: Vec<f64>,
}

/// The PSF at one offset, with its derivatives.
#[derive(Default)]
pub(super) struct Sample {
    pub(super) value: f64,
    /// By the offset, down and across.
    pub(super) slope: [f64; 2],
    /// By each feature that it depends on.
    pub(super) by_feature: Vec<(usize, f64)>,
}

impl Parameter {
    pub(super) fn degree(self) -> usize {
        (self.powers[0] + self.powers[1]) as usize
    }

    /// Its term at a `place`, whose row and column run from -1 to 1.
    pub(super) fn term(self, place: [f64; 2]) -> f64 {
        [0, 1]
            .map(|axis| (0..self.powers[axis]).map(|_| place[axis]).product::<f64>())
            .iter()
            .product()
    }

    pub(super) fn detail(self) -> Detail {
        [Detail::None, Detail::Coarse]
            .into_iter()
            .find(|detail| self.feature < detail.features().end)
            .unwrap_or(Detail::Fine)
    }
}

impl Detail {
    /// The features that it adds to the detail before it.
    fn features(self) -> Range<usize> {
        let coarse = PROFILE + COARSE.knots.pow(2);
        match self {
            Self::None => 0..PROFILE,
            Self::Coarse => PROFILE..coarse,
            Self::Fine => coarse..coarse + FINE.knots.pow(2),
        }
    }
}

impl Model {
    /// A round profile like the Gaussian of this `size`.
    pub(super) fn round(size: f64) -> Self {
        let (width, narrowness) = (super::WIDTH_OVER_SIZE * size, -libm::log(1.25 * size));
        let parameters =
            (0..PROFILE).map(|feature| Parameter { feature, powers: [0; 2] }).collect();
        let values = DVector::from_vec(vec![narrowness, narrowness, 0.0, 0.2]);
        Self { width, degree: 0, detail: Detail::None, parameters, values }
    }

    /// The same with other parameters. New ones are 0.
    pub(super) fn with(&self, degree: usize, detail: Detail) -> Self {
        let of_feature = |feature: usize| {
            let varies = feature != TAIL && feature < Detail::Coarse.features().end;
            let most = if varies { degree as i32 } else { 0 };
            (0..=most).flat_map(move |row| {
                (0..=most - row).map(move |column| Parameter { feature, powers: [row, column] })
            })
        };
        let parameters = Vec::from_iter((0..detail.features().end).flat_map(of_feature));
        let value = |new: &Parameter| {
            self.parameters.iter().position(|old| old == new).map_or(0.0, |old| self.values[old])
        };
        let values = DVector::from_iterator(parameters.len(), parameters.iter().map(value));
        Self { width: self.width, degree, detail, parameters, values }
    }

    pub(super) fn feature_count(&self) -> usize {
        self.detail.features().end
    }

    /// The index of 1/β among the parameters, and the range that it must stay in.
    pub(super) fn tail(&self) -> (usize, std::ops::RangeInclusive<f64>) {
        (self.parameters.partition_point(|parameter| parameter.feature < TAIL), TAILS)
    }

    pub(super) fn at(&self, place: [f64; 2]) -> LocalPsf<'_> {
        let mut features = vec![0.0; self.feature_count()];
        for (parameter, value) in self.parameters.iter().zip(&self.values) {
            features[parameter.feature] += value * parameter.term(place);
        }
        LocalPsf { model: self, features }
    }
}

impl LocalPsf<'_> {
    /// Fills in the `sample` at an offset, down and across. The profile peaks at about 1.
    pub(super) fn sample(&self, [v, u]: [f64; 2], sample: &mut Sample) {
        let ([across, down], shear, tail) =
            ([0, 1].map(|k| libm::exp(self.features[k])), self.features[2], self.features[TAIL]);
        let (mut value, mut slope, mut by_profile) = (0.0, [0.0; 2], [0.0; PROFILE]);
        for (v, u) in SAMPLES.into_iter().flat_map(|dv| SAMPLES.map(|du| (v + dv, u + du))) {
            let (x, y) = (across * (u + shear * v), down * v);
            let square = x * x + y * y;
            let logarithm = libm::log1p(tail * square) / tail;
            let own = 0.25 * libm::exp(-logarithm);
            let fall = -2.0 * own / (1.0 + tail * square);
            value += own;
            slope =
                [slope[0] + fall * (x * across * shear + y * down), slope[1] + fall * x * across];
            let by_tail = (own * logarithm + 0.5 * fall * square) / tail;
            by_profile
                .iter_mut()
                .zip([fall * x * x, fall * y * y, fall * x * across * v, by_tail])
                .for_each(|(sum, term)| *sum += term);
        }
        sample.by_feature.clear();
        sample.by_feature.extend(by_profile.into_iter().enumerate());

        // The splines fall off like a profile with heavy wings, so that one prior suits all of them.
        let width = self.model.width;
        let falloff = 1.0 + 2.0 * (u * u + v * v) / (width * width);
        let envelope = (falloff * falloff.sqrt()).recip();
        let envelope_slope = [v, u].map(|offset| -6.0 * offset / (width * width * falloff));
        for (detail, grid) in [(Detail::Coarse, COARSE), (Detail::Fine, FINE)] {
            if detail > self.model.detail {
                break;
            }
            let (first, columns) = (detail.features().start, grid.splines(u, width));
            for (row, height, rise) in grid.splines(v, width) {
                for (column, breadth, run) in columns.clone() {
                    let (feature, spline) =
                        (first + row * grid.knots + column, envelope * height * breadth);
                    let coefficient = self.features[feature];
                    value += coefficient * spline;
                    slope[0] +=
                        coefficient * (envelope * rise * breadth + spline * envelope_slope[0]);
                    slope[1] +=
                        coefficient * (envelope * height * run + spline * envelope_slope[1]);
                    sample.by_feature.push((feature, spline));
                }
            }
        }
        (sample.value, sample.slope) = (value, slope);
    }

    /// The share of the profile's light that lies beyond this many pixels.
    pub(super) fn light_beyond(&self, radius: f64) -> f64 {
        let (square, tail) =
            (libm::exp(self.features[0] + self.features[1]) * radius * radius, self.features[TAIL]);
        libm::pow(1.0 + tail * square, 1.0 - tail.recip())
    }
}

impl Grid {
    /// The knots whose splines reach an offset, each with its spline's value and slope there.
    fn splines(self, offset: f64, width: f64) -> impl Iterator<Item = (usize, f64, f64)> + Clone {
        let far = offset / (EVEN_WIDTHS * width);
        let at = EVEN_WIDTHS * libm::asinh(far) / self.spacing + (self.knots / 2) as f64;
        let rate = (self.spacing * width * libm::hypot(1.0, far)).recip();
        let spline = move |knot: isize| {
            let (distance, sign) = ((at - knot as f64).abs(), (at - knot as f64).signum());
            let (outer, inner) = ((2.0 - distance).max(0.0), (1.0 - distance).max(0.0));
            let value = (outer.powi(3) - 4.0 * inner.powi(3)) / 6.0;
            (knot as usize, value, sign * rate * (2.0 * inner * inner - 0.5 * outer * outer))
        };
        let below = at.floor() as isize;
        ((below - 1).max(0)..(below + 3).min(self.knots as isize)).map(spline)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_derivatives_agree_with_differences() {
        let mut model = Model::round(1.3).with(0, Detail::Fine);
        model
            .values
            .iter_mut()
            .enumerate()
            .skip(2)
            .for_each(|(k, value)| *value += 0.01 * (k % 7) as f64);
        let value = |psf: &LocalPsf, offset| {
            let mut sample = Sample::default();
            psf.sample(offset, &mut sample);
            sample.value
        };
        let (mut sample, step) = (Sample::default(), 1e-7);
        for offset @ [v, u] in [[0.3, -0.8], [-2.6, 1.1], [7.9, 5.2]] {
            let psf = model.at([0.0; 2]);
            psf.sample(offset, &mut sample);
            for (moved, slope) in [[v + step, u], [v, u + step]].into_iter().zip(sample.slope) {
                assert!(((value(&psf, moved) - sample.value) / step - slope).abs() < 1e-5);
            }
            for &(feature, slope) in &sample.by_feature {
                let mut moved = model.at([0.0; 2]);
                moved.features[feature] += step;
                assert!(
                    ((value(&moved, offset) - sample.value) / step - slope).abs() < 1e-5,
                    "{feature}"
                );
            }
        }
    }
}
