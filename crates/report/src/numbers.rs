//! Numbers with as many digits as their uncertainty calls for.

use mlwg_job::figure;

/// `value`, with the digits that tell a hundredth of `spread` apart. `pages/script/numbers.js` does the like.
pub(crate) fn with_spread(value: f64, spread: f64) -> String {
    if !value.is_finite() {
        return String::new();
    }
    if value == 0.0 || !spread.is_normal() {
        return figure(value);
    }
    let [first, last] = [value, spread / 100.0].map(|size| size.abs().log10().floor() as i32);
    match last {
        -7..=4 if first < 12 => format!("{value:.*}", (-last).max(0) as usize),
        _ => format!("{value:.*e}", (first - last).clamp(0, 15) as usize),
    }
}

#[cfg(test)]
mod tests {
    use super::with_spread;

    #[test]
    fn the_digits_follow_the_spread_in_any_units() {
        assert_eq!(with_spread(1234.5678, 5.0), "1234.57");
        assert_eq!(with_spread(1e10 + 12.3, 500.0), "10000000012");
        assert_eq!(with_spread(1.2345678e-17, 5e-20), "1.23457e-17");
        assert_eq!(with_spread(f64::NAN, 1.0), "");
    }
}
