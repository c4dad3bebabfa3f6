//! Smooth values for missing pixels, so that filters and transforms can run over them.

use ndarray::{Array2, ArrayView2};

use crate::local::{Pixel, SIDES, neighbours, shifted};

/// Missing pixels this close to an observed one are smoothed, by this many passes.
const SMOOTHED_DEPTH: usize = 6;
const SMOOTHING_PASSES: usize = 40;

/// `data` with each NaN replaced. Narrow gaps are bridged as a thin plate would bridge them.
pub fn bridged(data: ArrayView2<f64>) -> Array2<f64> {
    let mut image = data.as_standard_layout().into_owned();
    let shallow = grow_inwards(&mut image);
    let shape = image.dim();
    let sides = |pixel| SIDES.into_iter().filter_map(move |step| shifted(pixel, step, shape));
    let bend = |image: &Array2<f64>, pixel: Pixel| -> f64 {
        sides(pixel).map(|side| image[side] - image[pixel]).sum()
    };
    for _ in 0..SMOOTHING_PASSES {
        // Each pixel in turn takes the value that makes the sum of the squared bends least.
        for &pixel in &shallow {
            let count = sides(pixel).count() as f64;
            let others: f64 = sides(pixel).map(|side| bend(&image, side)).sum();
            image[pixel] += (count * bend(&image, pixel) - others) / (count * count + count);
        }
    }
    image
}

/// Fills the gaps layer by layer with the mean of the known neighbours, and gives the first layers.
fn grow_inwards(image: &mut Array2<f64>) -> Vec<Pixel> {
    let shape = image.dim();
    let known_mean = |image: &Array2<f64>, pixel| {
        let known = neighbours(pixel, shape).map(|next| image[next]).filter(|y| !y.is_nan());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), y| (sum + y, count + 1.0));
        (count > 0.0).then(|| (pixel, sum / count))
    };
    let mut gaps =
        Vec::from_iter(image.indexed_iter().filter(|(_, y)| y.is_nan()).map(|(at, _)| at));
    let mut shallow = Vec::new();
    for depth in 0.. {
        let layer = Vec::from_iter(gaps.iter().filter_map(|&pixel| known_mean(image, pixel)));
        if layer.is_empty() {
            break;
        }
        layer.iter().for_each(|&(pixel, value)| image[pixel] = value);
        if depth < SMOOTHED_DEPTH {
            shallow.extend(layer.iter().map(|&(pixel, _)| pixel));
        }
        let next = layer.iter().flat_map(|&(pixel, _)| neighbours(pixel, shape));
        gaps = next.filter(|&pixel| image[pixel].is_nan()).collect();
        gaps.sort_unstable();
        gaps.dedup();
    }
    shallow
}
