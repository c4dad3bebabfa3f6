//! A PSF in words, such as `widefield:na=1.4,wavelength=0.52` or `gaussian:sigma=1.5,sigma_z=2`.

use std::fmt;
use std::ops::RangeInclusive;

use ndarray::Array3;

use super::optics::AIRY_RADIUS;
use super::{Optics, VolumePsf};
use crate::error::{Error, refuse};

const WIDEFIELD_NAMES: [&str; 5] = ["na", "wavelength", "immersion", "sample", "depth"];
const CONFOCAL_NAMES: [&str; 2] = ["excitation", "pinhole"];
/// The media that may stand for a refractive index.
const MEDIA: [(&str, f64); 5] =
    [("air", 1.0), ("water", 1.333), ("silicone", 1.406), ("glycerol", 1.47), ("oil", 1.515)];
/// In µm. A number that lies in this range only as nanometres is taken as those.
const WAVELENGTHS: RangeInclusive<f64> = 0.1..=20.0;
/// The exciting wavelength over the emitted one, unless it is known. It suits green dyes.
const USUAL_EXCITATION_SHARE: f64 = 0.94;
/// In Airy units.
const PINHOLES: RangeInclusive<f64> = 0.05..=10.0;
/// A Gaussian is cut off at this many standard deviations.
const GAUSSIAN_REACH: f64 = 4.0;

const NEEDS_DEPTH: &str = "a volume needs a PSF with depth: a z-stack, beads, widefield:na=1.4,wavelength=0.52, \
                           the same as confocal, or gaussian:sigma=1.5,sigma_z=2";

/// A kind of PSF with the values of its parameters, for one channel.
#[derive(Clone, Debug)]
pub struct Description {
    kind: String,
    values: Vec<(String, f64)>,
}

impl Description {
    /// The kind that `text` names, in small letters.
    pub fn kind_of(text: &str) -> String {
        text.split(':').next().unwrap_or_default().trim().to_lowercase()
    }

    /// Whether `text` describes a microscope.
    pub fn is_of_optics(text: &str) -> bool {
        matches!(Self::kind_of(text).as_str(), "widefield" | "confocal")
    }

    /// A value such as `0.52/0.6` has one number for each channel. `channel` is the index of the one
    /// wanted, and the number of all.
    ///
    /// # Errors
    /// If a parameter is no number, is given twice, or has values for other channels than there are.
    pub fn new(text: &str, [channel, channels]: [usize; 2]) -> Result<Self, Error> {
        let (parameters, mut values) =
            (text.split_once(':').map_or("", |(_, rest)| rest), Vec::new());
        for parameter in parameters.split(',').map(str::trim).filter(|part| !part.is_empty()) {
            let Some((name, list)) = parameter.split_once('=') else {
                return refuse(format!(
                    "the PSF's parameter {parameter:?} needs a value, as in na=1.4"
                ));
            };
            let (name, list) = (name.trim().to_lowercase(), Vec::from_iter(list.split('/')));
            let value = match list[..] {
                [only] => only,
                _ if list.len() == channels => list[channel],
                _ => {
                    return refuse(format!(
                        "the PSF's {name} has values for {} channels, but the image has {channels}",
                        list.len()
                    ));
                }
            };
            if values.iter().any(|(other, _)| *other == name) {
                return refuse(format!("the PSF's {name} is given twice"));
            }
            let number = number(&name, value)?;
            values.push((name, number));
        }
        Ok(Self { kind: Self::kind_of(text), values })
    }

    /// The microscope. What is left out comes from `stated`, which has lengths in µm, and the diameter of
    /// the pinhole in the specimen as `pinhole_size`.
    ///
    /// # Errors
    /// If a parameter is unknown, missing or out of range.
    pub fn optics(&self, stated: &[(&str, f64)]) -> Result<Optics, Error> {
        let is_confocal = self.kind == "confocal";
        self.check_names(
            &[&WIDEFIELD_NAMES[..], if is_confocal { &CONFOCAL_NAMES } else { &[] }].concat(),
        )?;
        let of_file =
            |name: &str| stated.iter().find(|(own, _)| *own == name).map(|&(_, value)| value);
        let known = |name: &str| self.get(name).or(of_file(name));
        let (Some(na), Some(wavelength)) = (known("na"), known("wavelength")) else {
            let missing =
                if known("na").is_none() { "numerical aperture" } else { "emitted wavelength" };
            return refuse(format!(
                "neither the PSF nor the image's file states the {missing}: give it as in `psf={}:na=1.4,wavelength=0.52`",
                self.kind
            ));
        };
        let (na, wavelength) =
            (within("na", na, 0.01..=2.0)?, in_micrometres("wavelength", wavelength)?);
        let immersion = within(
            "immersion",
            known("immersion").unwrap_or(if na < 1.0 { 1.0 } else { 1.515 }),
            1.0..=2.5,
        )?;
        if na >= immersion {
            return refuse(format!(
                "the numerical aperture {na} must be below the immersion's refractive index {immersion}: \
                 check na, or give the medium as in immersion=oil"
            ));
        }
        let confocal = || {
            let excitation = known("excitation").unwrap_or(USUAL_EXCITATION_SHARE * wavelength);
            let stated =
                of_file("pinhole_size").map(|size| size * na / (2.0 * AIRY_RADIUS * wavelength));
            let pinhole = within(
                "pinhole, in Airy units,",
                self.get("pinhole").or(stated).unwrap_or(1.0),
                PINHOLES,
            )?;
            Ok::<_, Error>([in_micrometres("excitation", excitation)?, pinhole])
        };
        Ok(Optics {
            na,
            wavelength,
            immersion,
            sample: within("sample", known("sample").unwrap_or(immersion), 1.0..=2.5)?,
            depth: within("depth, in µm,", known("depth").unwrap_or(0.0), 0.0..=300.0)?,
            confocal: is_confocal.then(confocal).transpose()?,
        })
    }

    /// The Gaussian that `text` describes, for `channel` as in [`Description::new`].
    ///
    /// # Errors
    /// If it is of another kind, or a parameter is refused.
    pub fn gaussian_of(text: &str, channel: [usize; 2]) -> Result<VolumePsf, Error> {
        if Self::kind_of(text) == "gaussian" {
            Self::new(text, channel)?.gaussian()
        } else {
            refuse(NEEDS_DEPTH)
        }
    }

    /// The Gaussian with the standard deviations `sigma` in pixels and `sigma_z` in planes.
    fn gaussian(&self) -> Result<VolumePsf, Error> {
        let Some((sigma, sigma_z)) = self.get("sigma").zip(self.get("sigma_z")) else {
            return refuse(NEEDS_DEPTH);
        };
        self.check_names(&["sigma", "sigma_z"])?;
        let (sigma, sigma_z) =
            (within("sigma", sigma, 0.1..=32.0)?, within("sigma_z", sigma_z, 0.1..=32.0)?);
        let widths = [sigma_z, sigma, sigma];
        let radii = widths.map(|width| (GAUSSIAN_REACH * width).ceil() as usize);
        let value = |at: (usize, usize, usize)| {
            let at: [usize; 3] = at.into();
            let squares =
                (0..3).map(|axis| (at[axis].abs_diff(radii[axis]) as f64 / widths[axis]).powi(2));
            libm::exp(-0.5 * squares.sum::<f64>())
        };
        VolumePsf::new(Array3::from_shape_fn(radii.map(|radius| 2 * radius + 1), value).view())
    }

    fn get(&self, name: &str) -> Option<f64> {
        self.values.iter().find(|(own, _)| own == name).map(|&(_, value)| value)
    }

    fn check_names(&self, known: &[&str]) -> Result<(), Error> {
        match self.values.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            Some((name, _)) => refuse(format!(
                "the PSF {} has no {name}: it takes {}",
                self.kind,
                known.join(", ")
            )),
            None => Ok(()),
        }
    }
}

/// A plain number, a medium for an index, or a wavelength with its unit.
fn number(name: &str, text: &str) -> Result<f64, Error> {
    let text = text.trim().to_lowercase();
    let (is_index, is_wavelength) =
        (matches!(name, "immersion" | "sample"), matches!(name, "wavelength" | "excitation"));
    let medium =
        MEDIA.iter().find(|(medium, _)| is_index && *medium == text).map(|&(_, index)| index);
    let units =
        [("nm", 1e3), ("um", 1.0), ("µm", 1.0), ("μm", 1.0)].into_iter().filter(|_| is_wavelength);
    let in_unit = |(unit, per_micrometre): (&str, f64)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? / per_micrometre)
    };
    match medium.or_else(|| units.chain([("", 1.0)]).find_map(in_unit)) {
        Some(number) => Ok(number),
        None if is_index => refuse(format!(
            "the PSF's {name} is {text:?}: give a refractive index, or one of {}",
            MEDIA.map(|(medium, _)| medium).join(", ")
        )),
        None => refuse(format!("the PSF's {name} is {text:?}, which is no number")),
    }
}

fn within(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, Error> {
    if range.contains(&value) {
        return Ok(value);
    }
    refuse(format!(
        "the PSF's {name} must be from {} to {}, but is {value}",
        range.start(),
        range.end()
    ))
}

fn in_micrometres(name: &str, value: f64) -> Result<f64, Error> {
    within(
        &format!("{name}, in µm,"),
        if WAVELENGTHS.contains(&(value / 1e3)) { value / 1e3 } else { value },
        WAVELENGTHS,
    )
}

/// The description that gives these optics.
impl fmt::Display for Optics {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { na, wavelength, immersion, sample, depth, confocal } = *self;
        let kind = if confocal.is_some() { "confocal" } else { "widefield" };
        let values = [na, wavelength, immersion, sample, depth]
            .into_iter()
            .chain(confocal.into_iter().flatten());
        let named = WIDEFIELD_NAMES.into_iter().chain(CONFOCAL_NAMES).zip(values);
        let parameters = Vec::from_iter(
            named.map(|(name, value)| format!("{name}={}", (value * 1e6).round() / 1e6)),
        );
        write!(f, "{kind}:{}", parameters.join(","))
    }
}
