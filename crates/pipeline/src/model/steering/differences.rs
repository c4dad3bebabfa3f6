//! The four differences that a steered prior weighs.

use ndarray::{Array2, Zip};

/// A map for each of `dv²`, `dh²`, `dvv²` and `dhh²`, in 1/unit².
pub(super) type WeightMaps = [Array2<f64>; 4];

/// `dv²`, `dh²`, `dvv²` and `dhh²` at each pixel. One that would reach past the image is 0.
pub(super) fn squares(image: &Array2<f64>) -> [Array2<f64>; 4] {
    let at = |(i, j): (usize, usize), (down, across): (isize, isize)| {
        image.get((i.wrapping_add_signed(down), j.wrapping_add_signed(across)))
    };
    let first = |step| {
        Zip::indexed(image).par_map_collect(|pixel, here| {
            at(pixel, step).map_or(0.0, |next| (next - here).powi(2))
        })
    };
    let second = |(down, across): (isize, isize)| {
        Zip::indexed(image).par_map_collect(|pixel, here| {
            let sides = at(pixel, (down, across)).zip(at(pixel, (-down, -across)));
            sides.map_or(0.0, |(next, last)| (next - 2.0 * here + last).powi(2))
        })
    };
    [first((1, 0)), first((0, 1)), second((1, 0)), second((0, 1))]
}

/// The variances of the same four differences, if each pixel of `image` is independent and varies by its own value.
pub(super) fn variances(image: &Array2<f64>) -> [Array2<f64>; 4] {
    let square = |(i, j): (usize, usize), (down, across): (isize, isize)| {
        image
            .get((i.wrapping_add_signed(down), j.wrapping_add_signed(across)))
            .map_or(0.0, |x| x * x)
    };
    let first =
        |step| Zip::indexed(image).par_map_collect(|pixel, here| here * here + square(pixel, step));
    let second = |(down, across): (isize, isize)| {
        Zip::indexed(image).par_map_collect(|pixel, here| {
            4.0 * here * here + square(pixel, (down, across)) + square(pixel, (-down, -across))
        })
    };
    [first((1, 0)), first((0, 1)), second((1, 0)), second((0, 1))]
}

/// The one weight that would curve the potential at a pixel as much as these four.
pub(super) fn curvature([dv, dh, dvv, dhh]: [f64; 4]) -> f64 {
    // The squared coefficients of a first difference sum to 2, and those of a second one to 6.
    (dv + dh + 3.0 * (dvv + dhh)) / 8.0
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn independent_pixels_vary_from_each_other_even_where_they_are_equal() {
        let pair = array![[0.0, 3.0, 3.0, 0.0]];
        assert_eq!(squares(&pair)[1], array![[9.0, 0.0, 9.0, 0.0]]);
        assert_eq!(variances(&pair)[1], array![[9.0, 18.0, 9.0, 0.0]]);
        let lone = Array2::from_shape_fn((5, 5), |at| 2.0 * f64::from(at == (2, 2)));
        assert_eq!(variances(&lone), squares(&lone));
    }
}
