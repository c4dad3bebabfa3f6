//! FITS images and cubes, in the primary unit or in extensions.

mod header;
mod scale;
mod tiled;

use std::collections::BTreeSet;

use ndarray::Array2;

use self::header::{Unit, invalid};
use super::raster::Raster;
use super::sample::{Kind, SampleType};
use super::source::Source;
use crate::limits::checked_shape;
use crate::metadata::Metadata;
use crate::selection::Axis;
use crate::wcs::Wcs;
use crate::{Error, Result, Selection};

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let units = Unit::read_all(source)?;
    let mut images = Vec::new();
    for (number, unit) in units.iter().enumerate() {
        images.extend(Cube::new(number, unit)?);
    }
    if images.is_empty() {
        return Err(Error::Unsupported(
            "the FITS file holds no image, only tables, spectra or headers; export the image"
                .into(),
        ));
    }
    if let Some(name) = &selection.extension {
        images = named(images, name)?;
    }
    // The first index of a plane chooses the extension, which decides what other axes there are.
    let extensions = Axis::planes(extension_axis_name(&images), images.len());
    let chosen = selection.plane.first().copied().filter(|&index| index < images.len());
    let cube = &images[chosen.unwrap_or(0)];
    let axes = [vec![extensions], cube.stack_axes()].concat();
    let mut position = selection.resolve(&axes)?;
    position.indices[0] = 0;

    let shape = checked_shape(cube.sizes[1], cube.sizes[0])?;
    let scaling = Scaling::new(cube)?;
    let plane_bytes = shape.0 * shape.1 * scaling.sample_type.bits / 8;
    let length = plane_bytes * cube.colours();
    let start = position.flat_index(&axes).saturating_mul(length);
    let bytes = if cube.is_compressed {
        let whole = tiled::decompress(source, cube.unit, scaling.sample_type.bits)?;
        whole[start..start + length].to_vec()
    } else {
        source.bytes_at(cube.unit.data_start + start as u64, length as u64)?
    };
    let plane = |bytes| {
        Array2::from_shape_fn(shape, |(row, column)| scaling.value(bytes, row * shape.1 + column))
    };

    let metadata = Metadata {
        bottom_up: cube.unit.text("ROWORDER").as_deref() != Some("TOP-DOWN"),
        wcs: Wcs::from_header(&cube.unit.cards),
        sky_scale: scale::pixel_size(cube.unit),
        ..Metadata::default()
    };
    Ok(Raster {
        channels: bytes.chunks(plane_bytes).map(plane).collect(),
        type_maximum: scaling.maximum(),
        colour: position.colour,
        metadata,
        ..Raster::default()
    })
}

/// The images that are called `wanted`; never none.
fn named<'a>(images: Vec<Cube<'a>>, wanted: &str) -> Result<Vec<Cube<'a>>> {
    let is_wanted =
        |cube: &Cube| cube.name().is_some_and(|name| name.eq_ignore_ascii_case(wanted.trim()));
    if images.iter().any(is_wanted) {
        return Ok(images.into_iter().filter(is_wanted).collect());
    }
    let names: BTreeSet<String> = images.iter().filter_map(Cube::name).collect();
    let cure = match Vec::from_iter(names).join(", ") {
        names if names.is_empty() => "its images have no names, so give --plane a number".into(),
        names => format!("give --plane one of {names}"),
    };
    Err(Error::Selection(format!("the file has no image extension named {wanted:?}; {cure}")))
}

/// Tells which index is which extension, such as `extension [0 = SCI, 1 = ERR]`.
fn extension_axis_name(images: &[Cube]) -> String {
    const SHOWN: usize = 12;
    let label = |(index, cube): (usize, &Cube)| {
        let name = cube.name().unwrap_or_else(|| format!("HDU {}", cube.number));
        format!("{index} = {name}")
    };
    let labels: Vec<String> = images.iter().enumerate().take(SHOWN).map(label).collect();
    format!("extension [{}{}]", labels.join(", "), if images.len() > SHOWN { ", …" } else { "" })
}

/// A unit that holds pixels along two or more axes.
struct Cube<'a> {
    unit: &'a Unit,
    /// The unit's place in the file.
    number: usize,
    /// Columns first, as in the header.
    sizes: Vec<u64>,
    is_compressed: bool,
}

impl<'a> Cube<'a> {
    fn new(number: usize, unit: &'a Unit) -> Result<Option<Self>> {
        let is_compressed = number > 0 && unit.is_true("ZIMAGE");
        if number > 0 && !is_compressed && unit.text("XTENSION").as_deref() != Some("IMAGE") {
            return Ok(None);
        }
        let sizes = unit.sizes(if is_compressed { "ZNAXIS" } else { "NAXIS" })?;
        let has_pixels = sizes.len() >= 2 && !sizes.contains(&0);
        Ok(has_pixels.then_some(Self { unit, number, sizes, is_compressed }))
    }

    fn name(&self) -> Option<String> {
        let name = self.unit.text("EXTNAME").filter(|name| !name.is_empty());
        name.or_else(|| (self.number == 0).then(|| "PRIMARY".to_owned()))
    }

    /// 3 for a cube that says its planes are red, green and blue; otherwise 1.
    fn colours(&self) -> usize {
        let is_rgb = self.sizes[2..] == [3] && self.unit.text("CTYPE3").as_deref() == Some("RGB");
        if is_rgb { 3 } else { 1 }
    }

    /// The axes beyond rows, columns and colours, slowest first.
    fn stack_axes(&self) -> Vec<Axis> {
        let axis = |number: usize| {
            let name = match self.unit.text(&format!("CTYPE{number}")) {
                Some(kind) if !kind.is_empty() => format!("NAXIS{number} [{kind}]"),
                _ => format!("NAXIS{number}"),
            };
            Axis::planes(name, self.sizes[number - 1] as usize)
        };
        if self.colours() == 3 {
            Vec::new()
        } else {
            (3..=self.sizes.len()).rev().map(axis).collect()
        }
    }
}

/// From stored samples to physical values: BITPIX, BSCALE, BZERO and BLANK.
struct Scaling {
    sample_type: SampleType,
    scale: f64,
    zero: f64,
    blank: Option<i128>,
}

impl Scaling {
    fn new(cube: &Cube) -> Result<Self> {
        let unit = cube.unit;
        let name = if cube.is_compressed { "ZBITPIX" } else { "BITPIX" };
        let (kind, bits) = match unit.integer(name) {
            Some(8) => (Kind::Unsigned, 8),
            Some(bits @ (16 | 32 | 64)) => (Kind::Signed, bits),
            Some(bits @ (-32 | -64)) => (Kind::Float, -bits),
            _ => return Err(invalid(name)),
        };
        Ok(Self {
            sample_type: SampleType { kind, bits: bits as usize, big_endian: true },
            scale: unit.number_or("BSCALE", 1.0)?,
            zero: unit.number_or("BZERO", 0.0)?,
            blank: unit.integer("BLANK").or_else(|| unit.integer("ZBLANK")).map(i128::from),
        })
    }

    /// Whether stored integers stand for integers, as with the offset of the unsigned types.
    fn is_integral(&self) -> bool {
        self.scale == 1.0 && self.zero.fract() == 0.0 && self.zero.abs() <= 2f64.powi(64)
    }

    fn maximum(&self) -> Option<f64> {
        self.sample_type.maximum().filter(|_| self.is_integral()).map(|stored| stored + self.zero)
    }

    fn value(&self, bytes: &[u8], index: usize) -> f64 {
        if self.sample_type.kind == Kind::Float {
            return self.sample_type.value(bytes, index) * self.scale + self.zero;
        }
        match self.sample_type.integer(bytes, index) {
            stored if Some(stored) == self.blank => f64::NAN,
            // Adding before rounding keeps small unsigned 64-bit values exact.
            stored if self.is_integral() => (stored + self.zero as i128) as f64,
            stored => stored as f64 * self.scale + self.zero,
        }
    }
}
