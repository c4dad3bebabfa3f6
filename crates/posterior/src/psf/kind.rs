//! A family of PSFs, and the numbers that pick one of it.

use super::Psf;
use crate::error::{Error, not_negative, positive};

/// A family of PSFs.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) parameters: &'static [&'static str],
    pub(super) example: &'static str,
    pub(super) build: fn(&Parameters) -> Result<Psf, Error>,
}

/// The numbers after the colon, each known to its kind and given once.
pub(super) struct Parameters<'a> {
    kind: &'a Kind,
    values: Vec<(&'static str, f64)>,
}

impl<'a> Parameters<'a> {
    pub(super) fn parse(kind: &'a Kind, list: &str) -> Result<Self, Error> {
        let mut parameters = Self { kind, values: Vec::new() };
        for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            let Some((key, number)) = item.split_once('=') else {
                return Err(parameters.error(format!("'{item}' is not of the form name=number")));
            };
            let (key, number) = (key.trim(), number.trim());
            let Some(&name) = kind.parameters.iter().find(|name| name.eq_ignore_ascii_case(key))
            else {
                let known = kind.parameters.join(", ");
                return Err(parameters.error(format!("{} takes {known}, not '{key}'", kind.name)));
            };
            let Some(value) = number.parse().ok().filter(|value: &f64| value.is_finite()) else {
                return Err(
                    parameters.error(format!("{name} is '{number}', which is not a number"))
                );
            };
            if parameters.get(name).is_some() {
                return Err(parameters.error(format!("{name} is given twice")));
            }
            parameters.values.push((name, value));
        }
        Ok(parameters)
    }

    pub(super) fn get(&self, name: &str) -> Option<f64> {
        self.values.iter().find(|(key, _)| *key == name).map(|&(_, value)| value)
    }

    /// The one of `names` that is given, with its value, which must be positive.
    pub(super) fn one_of(&self, names: &[&'static str]) -> Result<(&'static str, f64), Error> {
        let mut given = self.values.iter().filter(|(name, _)| names.contains(name));
        match (given.next(), given.next()) {
            (Some(&(name, value)), None) => Ok((name, positive(name, value)?)),
            (Some((one, _)), Some((other, _))) => {
                Err(self.error(format!("give {one} or {other}, not both")))
            }
            (None, _) => {
                Err(self.error(format!("{} needs {}", self.kind.name, names.join(" or "))))
            }
        }
    }

    /// Where to cut the pattern off along each axis.
    pub(super) fn radius_or(&self, default: (f64, f64)) -> Result<(f64, f64), Error> {
        match self.get("radius") {
            Some(radius) => not_negative("radius", radius).map(|radius| (radius, radius)),
            None => Ok(default),
        }
    }

    /// The sine and cosine of `angle`, which is 0 unless given.
    pub(super) fn direction(&self) -> (f64, f64) {
        libm::sincos(self.get("angle").unwrap_or(0.0).to_radians())
    }

    fn error(&self, cause: String) -> Error {
        Error::PsfDescription(format!("{cause} (for example, {})", self.kind.example))
    }
}
