//! FITS images and cubes, in the primary unit or in extensions.

mod bayer;
mod compressed;
mod header;
mod lookup;
pub(super) mod psf;
mod result_header;
mod scaling;
mod size;
mod tile_table;

use std::collections::{BTreeSet, HashMap};

use ndarray::Array2;

use self::header::Unit;
use self::scaling::Scaling;
use super::raster::Raster;
use super::source::Source;
use crate::limits::checked_shape;
use crate::metadata::{Extension, Metadata};
use crate::selection::Axis;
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
    mark_shared_names(&mut images);
    if let Some(name) = &selection.extension {
        images = named(images, name)?;
    }
    // Tables of distortion are image extensions too, but do not make one picture a stack.
    let is_picture = |cube: &Cube| !lookup::is_table(cube.unit);
    if let [only] = Vec::from_iter(images.iter().filter(|cube| is_picture(cube)))[..]
        && selection.plane.is_empty()
        && only.stack_axes().iter().all(|axis| axis.size == 1)
    {
        images.retain(is_picture);
    }
    // The first index of a plane chooses the extension, which decides what other axes there are.
    let extensions = Axis::planes(extension_axis_name(&images), images.len());
    let chosen = selection.plane.first().copied().filter(|&index| index < images.len());
    let cube = &images[chosen.unwrap_or(0)];
    let axes = [vec![extensions], cube.stack_axes()].concat();
    let mut position = selection.resolve(&axes)?;
    position.indices[0] = 0;

    let shape = checked_shape(cube.sizes[1], cube.sizes[0])?;
    let scaling = Scaling::new(cube.unit, cube.is_compressed)?;
    let plane_bytes = shape.0 * shape.1 * scaling.sample_type.bits / 8;
    let length = plane_bytes * cube.colours();
    let start = position.flat_index(&axes).saturating_mul(length);
    let bytes = if cube.is_compressed {
        let whole = compressed::decompress(source, cube.unit, scaling.sample_type.bits)?;
        whole[start..start + length].to_vec()
    } else {
        source.bytes_at(cube.unit.data_start + start as u64, length as u64)?
    };
    let plane = |bytes| {
        Array2::from_shape_fn(shape, |(row, column)| scaling.value(bytes, row * shape.1 + column))
    };

    let (unit, mut warnings) = (result_header::with_inherited(cube.unit, &units[0]), Vec::new());
    position.indices[1..].reverse();
    let mut header = result_header::for_plane(&unit, &position.indices[1..], &mut warnings);
    lookup::attach(source, &unit, &units, &mut header, &mut warnings)?;
    let metadata = Metadata {
        bottom_up: cube.unit.text("ROWORDER").as_deref() != Some("TOP-DOWN"),
        header,
        extension: cube.extension(),
        stated_cards: [&cube.unit.cards[..], &units[0].cards].concat(),
        bayer_pattern: bayer::pattern(cube.unit, &units[0]),
        fits_pixel_size: size::pixel_size(&unit),
        warnings,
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

/// Marks the images whose name another has too.
fn mark_shared_names(images: &mut [Cube]) {
    let mut counts = HashMap::new();
    let key = |cube: &Cube| cube.name().map(|name| name.to_uppercase());
    images.iter().for_each(|cube| *counts.entry(key(cube)).or_insert(0) += 1);
    images.iter_mut().for_each(|cube| cube.shares_name = counts[&key(cube)] > 1);
}

/// The images that are called `wanted`, or an error if there are none. `SCI:2` is that with `EXTVER` 2.
fn named<'a>(images: Vec<Cube<'a>>, wanted: &str) -> Result<Vec<Cube<'a>>> {
    let versioned = wanted
        .rsplit_once(':')
        .and_then(|(name, version)| Some((name, Some(version.trim().parse().ok()?))));
    for (name, version) in [(wanted, None)].into_iter().chain(versioned) {
        let is_wanted = |cube: &Cube| {
            cube.name().is_some_and(|own| own.eq_ignore_ascii_case(name.trim()))
                && version
                    .is_none_or(|version: u64| version == cube.unit.count("EXTVER").unwrap_or(1))
        };
        if images.iter().any(is_wanted) {
            return Ok(images.into_iter().filter(is_wanted).collect());
        }
    }
    let names: BTreeSet<String> = images.iter().filter_map(Cube::label).collect();
    let advice = match Vec::from_iter(names).join(", ") {
        names if names.is_empty() => "its images have no names, so give `plane` a number".into(),
        names => format!("give `plane` one of {names}"),
    };
    Err(Error::Selection(format!("the file has no image extension named {wanted:?}; {advice}")))
}

/// Tells which index is which extension, such as `extension [0 = SCI, 1 = ERR]`.
fn extension_axis_name(images: &[Cube]) -> String {
    const MAX_NAMES_SHOWN: usize = 12;
    let label = |(index, cube): (usize, &Cube)| {
        let name = cube.label().unwrap_or_else(|| format!("HDU {}", cube.number));
        format!("{index} = {name}")
    };
    let labels: Vec<String> = images.iter().enumerate().take(MAX_NAMES_SHOWN).map(label).collect();
    format!(
        "extension [{}{}]",
        labels.join(", "),
        if images.len() > MAX_NAMES_SHOWN { ", …" } else { "" }
    )
}

/// An HDU that holds pixels along two or more axes.
struct Cube<'a> {
    unit: &'a Unit,
    /// The unit's place in the file.
    number: usize,
    /// Columns first, as in the header.
    sizes: Vec<u64>,
    is_compressed: bool,
    /// Whether another image of the file has its name.
    shares_name: bool,
}

impl<'a> Cube<'a> {
    fn new(number: usize, unit: &'a Unit) -> Result<Option<Self>> {
        let is_compressed = number > 0 && unit.is_true("ZIMAGE");
        if number > 0 && !is_compressed && unit.text("XTENSION").as_deref() != Some("IMAGE") {
            return Ok(None);
        }
        let sizes = unit.sizes(if is_compressed { "ZNAXIS" } else { "NAXIS" })?;
        let has_pixels = sizes.len() >= 2 && !sizes.contains(&0);
        Ok(has_pixels.then_some(Self { unit, number, sizes, is_compressed, shares_name: false }))
    }

    fn name(&self) -> Option<String> {
        let name = self.unit.text("EXTNAME").filter(|name| !name.is_empty());
        name.or_else(|| (self.number == 0).then(|| "PRIMARY".to_owned()))
    }

    fn extension(&self) -> Option<Extension> {
        let name = self.unit.text("EXTNAME").filter(|name| !name.is_empty())?;
        Some(Extension {
            name,
            version: self.unit.count("EXTVER"),
            is_one_of_several: self.shares_name,
        })
    }

    /// What chooses it: its name, with its version where that is needed.
    fn label(&self) -> Option<String> {
        self.extension().map(|extension| extension.to_string()).or_else(|| self.name())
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
