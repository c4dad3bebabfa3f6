//! Numbers for people to read.

/// A number with at least four significant digits, and no more decimals than that takes.
pub fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size if (1e-3..1e9).contains(&size) => {
            let scale = 10f64.powi((3 - size.log10().floor() as i32).max(0));
            ((value * scale).round() / scale).to_string()
        }
        _ => format!("{value:.3e}"),
    }
}
