//! The plain model against independent answers. The checker in `mlwg-samplers` goes through every
//! prior and noise model.

mod plain;
mod psfs;
mod varying;

/// The largest magnitude, or NaN if there is one.
fn largest(values: &ndarray::Array2<f64>) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap()
}
