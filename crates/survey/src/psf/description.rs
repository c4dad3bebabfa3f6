//! A PSF's description in which some parameters are `auto`, such as `gaussian:sigma=auto`.

use crate::Error;

/// The side of the largest PSF that is tried.
const WIDEST: f64 = 100.0;

/// Moffat's `beta` is tried between these. At the second, the profile is close to a Gaussian.
const LEAST_BETA: f64 = 1.3;
const MOST_BETA: f64 = 20.0;
/// A fitted value is at a bound if it lies within this share of its range from it.
#[cfg(feature = "unstable")]
const NEAR_BOUND: f64 = 0.02;

/// Whether a description such as `gaussian:sigma=auto` leaves a parameter to be fitted.
pub fn has_auto(description: &str) -> bool {
    description.split(',').any(|item| auto_key(item).is_some())
}

/// The items of `fitted`, such as `length=1.50`, that lie at an end of the range in which `description` was
/// fitted to an image whose shorter side is `side`. Each comes with whether that is the lower end.
#[cfg(feature = "unstable")]
pub fn bounds_reached(description: &str, fitted: &str, side: usize) -> Vec<(String, bool)> {
    let Ok(parsed) = Description::parse(description, side) else { return Vec::new() };
    let found = fitted.split_once(':').map_or("", |(_, list)| list).split(',');
    let at_bound = |(&(_, index), item): (&(&str, Option<usize>), &str)| {
        let Range::Size(least, most) = parsed.free[index?] else { return None };
        let value: f64 = item.split_once('=')?.1.parse().ok()?;
        let place = libm::log(value / least) / libm::log(most / least);
        (place.min(1.0 - place) < NEAR_BOUND).then(|| (item.trim().to_owned(), place < 0.5))
    };
    parsed.items.iter().zip(found).filter_map(at_bound).collect()
}

/// The key of an item such as `sigma=auto`.
fn auto_key(item: &str) -> Option<&str> {
    let (key, value) = item.split_once('=')?;
    value.trim().eq_ignore_ascii_case("auto").then_some(key)
}

/// The values that a free parameter may take, laid out from 0 to 1.
#[derive(Clone, Copy)]
pub(super) enum Range {
    Angle,
    /// From the first to the second, in even ratios.
    Size(f64, f64),
}

/// The PSFs that a description allows. A place has a number from 0 to 1 for each free parameter.
pub(super) struct Description<'a> {
    kind: &'a str,
    /// The text of each fixed item, and the key of each free one with its index in `free`.
    items: Vec<(&'a str, Option<usize>)>,
    pub(super) free: Vec<Range>,
}

impl<'a> Description<'a> {
    /// The ranges are those that an image can show whose shorter side is `side`.
    pub(super) fn parse(text: &'a str, side: usize) -> Result<Self, Error> {
        let (kind, list) = text.split_once(':').unwrap_or((text, ""));
        let (widest, mut free) = (WIDEST.min(side as f64 / 3.0).max(4.0), Vec::new());
        let is_disk = kind.trim().eq_ignore_ascii_case("disk");
        let items = list.split(',').map(|item| {
            let Some(key) = auto_key(item) else { return Ok((item, None)) };
            free.push(match key.trim().to_ascii_lowercase().as_str() {
                "angle" => Range::Angle,
                "length" | "distance" | "diameter" => Range::Size(1.5, widest),
                "radius" if is_disk => Range::Size(0.75, widest / 2.0),
                "fwhm" | "first_zero" => Range::Size(1.0, widest / 3.0),
                "sigma" | "sigma_x" | "sigma_y" => Range::Size(0.4, widest / 6.0),
                "beta" => Range::Size(LEAST_BETA, MOST_BETA),
                key => return Err(Error::Refused(format!(
                    "{key} cannot be auto: only a PSF's width, a disk's radius, a streak's length, an angle and Moffat's beta can"
                ))),
            });
            Ok((key, Some(free.len() - 1)))
        });
        Ok(Self { kind, items: items.collect::<Result<_, _>>()?, free })
    }

    /// The description at a place, with as few digits as matter.
    pub(super) fn at(&self, place: &[f64]) -> String {
        let item = |&(text, index): &(&str, Option<usize>)| match index
            .map(|k| (self.free[k], place[k]))
        {
            None => text.to_owned(),
            Some((Range::Angle, at)) => format!("{text}={:.1}", (180.0 * at).rem_euclid(180.0)),
            Some((Range::Size(least, most), at)) => {
                format!("{text}={:.2}", least * libm::pow(most / least, at.clamp(0.0, 1.0)))
            }
        };
        format!("{}:{}", self.kind, Vec::from_iter(self.items.iter().map(item)).join(","))
    }
}
