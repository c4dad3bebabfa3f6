//! The size of a pixel in the world, as a file states it.

use std::fmt;

/// The distance from one row to the next and from one column to the next, with its unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PixelSize {
    /// Between rows, then between columns.
    steps: [f64; 2],
    unit: SizeUnit,
}

/// What a size is counted in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SizeUnit {
    Metre,
    Degree,
    /// The file gives a number alone.
    Unnamed,
}

/// A step below this that has no unit is taken to be in degrees, FITS's default. It is 3.6 arcsec,
/// and in a finer unit no pixel would be so small.
const MAX_STEP_IN_DEGREES: f64 = 1e-3;

impl SizeUnit {
    /// The unit behind a name such as `µm` or `arcsec`, and how many of it the name stands for.
    pub(crate) fn parse(name: &str) -> Option<(Self, f64)> {
        let name = name.trim().to_lowercase();
        Some(match name.strip_suffix('s').unwrap_or(&name) {
            "km" => (Self::Metre, 1e3),
            "m" | "meter" | "metre" => (Self::Metre, 1.0),
            "cm" => (Self::Metre, 1e-2),
            "mm" => (Self::Metre, 1e-3),
            // The micro sign, the Greek letter, and ImageJ's escapes for the two.
            "um" | "\u{b5}m" | "\u{3bc}m" | "\\u00b5m" | "\\u03bcm" | "micron" | "micrometer"
            | "micrometre" => (Self::Metre, 1e-6),
            "nm" | "nanometer" | "nanometre" => (Self::Metre, 1e-9),
            "å" | "\\u00c5" | "angstrom" => (Self::Metre, 1e-10),
            "pm" => (Self::Metre, 1e-12),
            "in" | "inch" | "inche" => (Self::Metre, 0.0254),
            "rad" | "radian" => (Self::Degree, 1f64.to_degrees()),
            "deg" | "degree" => (Self::Degree, 1.0),
            "arcmin" => (Self::Degree, 1.0 / 60.0),
            "arcsec" => (Self::Degree, 1.0 / 3600.0),
            "ma" if name == "mas" => (Self::Degree, 1e-3 / 3600.0),
            _ => return None,
        })
    }
}

/// A length that is written as a number and the name of a unit, in µm. It must be positive.
pub(crate) fn micrometres(number: &str, unit: &str) -> Option<f64> {
    let (_, metres) = SizeUnit::parse(unit).filter(|(kind, _)| *kind == SizeUnit::Metre)?;
    Some(number.trim().parse::<f64>().ok()?.abs() * metres * 1e6)
        .filter(|length| length.is_normal())
}

impl PixelSize {
    /// `None` unless both steps are numbers other than 0. Their signs do not matter.
    pub(crate) fn new(steps: [f64; 2], unit: SizeUnit) -> Option<Self> {
        steps.iter().all(|step| step.is_normal()).then(|| Self { steps: steps.map(f64::abs), unit })
    }

    /// From the step between rows and that between columns, each with the name of its unit.
    pub(crate) fn named(steps: [(f64, &str); 2]) -> Option<Self> {
        let [down, across] = steps
            .map(|(step, name)| SizeUnit::parse(name).map(|(unit, factor)| (step * factor, unit)));
        let ((down, unit), (across, other)) = down.zip(across)?;
        Self::new([down, across], unit).filter(|_| unit == other)
    }

    /// This size divided by `other`, from row to row and then from column to column.
    /// `None` if the units cannot be compared, as with an angle and a length.
    ///
    /// An image's size over that of a PSF which is sampled twice as finely is `[2.0, 2.0]`.
    pub fn ratio_to(&self, other: &Self) -> Option<[f64; 2]> {
        let is_comparable = self.unit == other.unit || self.likely_unit() == other.likely_unit();
        is_comparable.then(|| [0, 1].map(|axis| self.steps[axis] / other.steps[axis]))
    }

    /// From row to row and from column to column in µm, if it is a length.
    pub fn in_micrometres(&self) -> Option<[f64; 2]> {
        (self.unit == SizeUnit::Metre).then(|| self.steps.map(|step| step * 1e6))
    }

    fn likely_unit(&self) -> SizeUnit {
        match self.unit {
            SizeUnit::Unnamed if self.steps.iter().all(|&step| step < MAX_STEP_IN_DEGREES) => {
                SizeUnit::Degree
            }
            unit => unit,
        }
    }
}

/// Such as `0.04 arcsec`, or `0.2 by 0.25 µm` for rows and columns that differ.
impl fmt::Display for PixelSize {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (factor, name) = match self.likely_unit() {
            SizeUnit::Degree => (3600.0, " arcsec"),
            SizeUnit::Metre if self.steps[0] < 1e-8 => (1e9, " nm"),
            SizeUnit::Metre if self.steps[0] < 1e-3 => (1e6, " µm"),
            SizeUnit::Metre => (1.0, " m"),
            SizeUnit::Unnamed => (1.0, ""),
        };
        let [down, across] = self.steps.map(|step| {
            let four_digits = format!("{:.3e}", step * factor);
            four_digits.parse().unwrap_or(f64::NAN)
        });
        if down == across {
            write!(formatter, "{down}{name}")
        } else {
            write!(formatter, "{down} by {across}{name}")
        }
    }
}
