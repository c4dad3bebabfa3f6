//! PSFEx's models: a table for each CCD, whose one cell has an image for each term of a polynomial.

use fitsio_pure::bintable::{BinaryColumnType, parse_tform_binary};
use ndarray::Array2;

use super::{finite, positive};
use crate::limits::{checked_shape, product};
use crate::psf::{Polynomial, PsfModel, Sampling, Variable};
use crate::read::fits::header::{Unit, invalid};
use crate::read::sample::{Kind, SampleType};
use crate::read::source::Source;
use crate::selection::Axis;
use crate::{Error, Format, Result, Selection};

const TABLE_NAME: &str = "PSF_DATA";
/// What stands between the `X` or `Y` and the `_IMAGE` of SExtractor's positions in pixels.
const POSITION_KINDS: [&str; 5] = ["", "WIN", "PEAK", "PSF", "MODEL"];
/// A bound of this reader, far above the degrees in use.
const MAX_DEGREE: u64 = 16;

pub(super) fn is_model(unit: &Unit) -> bool {
    unit.text("XTENSION").as_deref() == Some("BINTABLE")
        && unit.text("TTYPE1").as_deref() == Some("PSF_MASK")
}

pub(super) fn decode(
    source: &mut dyn Source,
    units: &[Unit],
    selection: &Selection,
) -> Result<PsfModel> {
    let tables = Vec::from_iter(units.iter().filter(|unit| is_model(unit)));
    let is_named = |name: &String| name.eq_ignore_ascii_case(TABLE_NAME);
    if selection.channel.is_some() || !selection.extension.iter().all(is_named) {
        return Err(Error::Selection(
            "a PSFEx model has no channels and no named parts; give `plane` the index of a CCD, or \
             leave it out"
                .into(),
        ));
    }
    let unit = tables[selection.resolve(&[Axis::planes("CCD", tables.len())])?.indices[0]];
    let Some(axes) = axes(unit)? else {
        let (_, constant) = images(source, unit, 1)?;
        return Ok(PsfModel::of_grid(vec![0.0], vec![0.0], constant));
    };
    let degree = unit.count("POLDEG1").filter(|&degree| degree <= MAX_DEGREE);
    let degree = degree.ok_or_else(|| invalid("POLDEG1"))? as i32;
    // The power of the file's first variable rises fastest.
    let powers =
        (0..=degree).flat_map(|second| (0..=degree - second).map(move |first| [first, second]));
    let powers = Vec::from_iter(powers.map(|powers| axes.map(|axis| powers[axis])));
    let (sampling, images) = images(source, unit, powers.len())?;
    let variable = |axis: usize| -> Result<Variable> {
        // SExtractor counts pixels from 1.
        let zero = finite(unit, &format!("POLZERO{}", axis + 1))? - 1.0;
        Ok(Variable { zero, scale: positive(unit, &format!("POLSCAL{}", axis + 1))? })
    };
    let variables = [variable(axes[0])?, variable(axes[1])?];
    Polynomial { variables, terms: powers.into_iter().zip(images).collect() }.into_model(&sampling)
}

/// Which of the file's variables, from 0, is the row and which the column. None if the PSF is constant.
fn axes(unit: &Unit) -> Result<Option<[usize; 2]>> {
    let count = unit.count("POLNAXIS").filter(|&count| count < 10);
    let count = count.ok_or_else(|| invalid("POLNAXIS"))?;
    if count == 0 || unit.count("PSFAXIS3") == Some(1) {
        return Ok(None);
    }
    let name = |axis| unit.text(&format!("POLNAME{axis}")).unwrap_or_default();
    let names = Vec::from_iter((1..=count).map(name));
    let find = |letter: char| {
        names.iter().position(|name| {
            let kind = name.trim_end_matches("_DBL").strip_suffix("_IMAGE");
            kind.and_then(|kind| kind.strip_prefix(letter))
                .is_some_and(|kind| POSITION_KINDS.contains(&kind))
        })
    };
    match (find('Y'), find('X'), count, unit.count("POLNGRP")) {
        (Some(row), Some(column), 2, Some(1)) => Ok(Some([row, column])),
        _ => Err(Error::Unsupported(format!(
            "the PSFEx model depends on {}, but only one polynomial in both pixel positions can be \
             read; run PSFEx with PSFVAR_KEYS X_IMAGE,Y_IMAGE and PSFVAR_GROUPS 1,1",
            names.join(", ")
        ))),
    }
}

/// The images of the `terms`, on the image's pixels.
fn images(
    source: &mut dyn Source,
    unit: &Unit,
    terms: usize,
) -> Result<(Sampling, Vec<Array2<f64>>)> {
    let size = |name| unit.count(name).ok_or_else(|| invalid(name));
    let (rows, columns) = checked_shape(size("PSFAXIS2")?, size("PSFAXIS1")?)?;
    if size("PSFAXIS3")? != terms as u64 {
        let reason = format!("its polynomial has {terms} terms, but PSFAXIS3 differs");
        return Err(Error::damaged(Format::Fits, reason));
    }
    let values = product([rows, columns, terms].map(|size| size as u64));
    let bits = match unit.text("TFORM1").and_then(|form| parse_tform_binary(&form).ok()) {
        Some((count, BinaryColumnType::Float)) if count as u64 == values => 32,
        Some((count, BinaryColumnType::Double)) if count as u64 == values => 64,
        _ => return Err(invalid("TFORM1")),
    };
    let length = values.saturating_mul(bits as u64 / 8);
    if length > size("NAXIS1")?.min(unit.data_bytes()?) {
        return Err(invalid("NAXIS1"));
    }
    // PSFEx puts the origin on a sample, also in an array of even size.
    let centre = |len| (len / 2) as f64;
    let sampling = Sampling::new((rows, columns), positive(unit, "PSF_SAMP")?, centre)?;
    sampling.check_count(terms)?;
    let bytes = source.bytes_at(unit.data_start, length)?;
    let sample_type = SampleType { kind: Kind::Float, bits, big_endian: true };
    let image = |bytes| {
        let value = |(row, column)| sample_type.value(bytes, row * columns + column);
        sampling.on_pixels(Array2::from_shape_fn((rows, columns), value).view())
    };
    let images = bytes.chunks(bytes.len() / terms).map(image).collect();
    Ok((sampling, images))
}
