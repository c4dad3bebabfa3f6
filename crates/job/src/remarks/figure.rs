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

/// A time in round seconds, minutes or hours.
pub(crate) fn in_time(time: std::time::Duration) -> String {
    let (amount, unit) = match time.as_secs_f64() {
        seconds @ ..90.0 => (seconds, "s"),
        seconds @ ..5400.0 => (seconds / 60.0, "min"),
        seconds => (seconds / 3600.0, "h"),
    };
    format!("{amount:.0} {unit}")
}

/// A size in gigabytes, or in round megabytes.
pub(crate) fn in_bytes(count: u64) -> String {
    match count as f64 {
        count @ 1e9.. => format!("{:.1} GB", count / 1e9),
        count => format!("{:.0} MB", (count / 1e6).ceil()),
    }
}
