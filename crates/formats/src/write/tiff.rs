//! Results for microscopy.

use std::io::{Cursor, Seek, Write};

use ndarray::Array2;
use tiff::TiffResult;
use tiff::encoder::colortype::{ColorType, Gray32Float, Gray64Float, RGB32Float, RGB64Float};
use tiff::encoder::{DirectoryEncoder, Rational, TiffEncoder, TiffKind, TiffValue};
use tiff::tags::Tag;

use super::{common_shape, interleaved, suits_single_precision};
use crate::geo::Geo;
use crate::metadata::{Calibration, Metadata};
use crate::{Error, Image, Result};

/// An uncompressed TIFF file with the resolution, ImageJ or OME pixel size and GeoTIFF tags of
/// `like`: float32, or float64 where that would round visibly.
pub fn encode_tiff(channels: &[Array2<f64>], like: Option<&Image>) -> Result<Vec<u8>> {
    common_shape(channels)?;
    let metadata = like.map(|image| image.metadata.clone()).unwrap_or_default();
    match (channels.len(), suits_single_precision(channels)) {
        (1, true) => encode::<Gray32Float>(channels, &metadata, |value| value as f32),
        (1, false) => encode::<Gray64Float>(channels, &metadata, |value| value),
        (_, true) => encode::<RGB32Float>(channels, &metadata, |value| value as f32),
        (_, false) => encode::<RGB64Float>(channels, &metadata, |value| value),
    }
    .map_err(Error::encode)
}

fn encode<C: ColorType>(
    channels: &[Array2<f64>],
    metadata: &Metadata,
    convert: fn(f64) -> C::Inner,
) -> TiffResult<Vec<u8>>
where
    [C::Inner]: TiffValue,
{
    let (rows, columns) = channels[0].dim();
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file)?;
    let mut page = encoder.new_image::<C>(columns.try_into()?, rows.try_into()?)?;
    if let Some(resolution) = metadata.resolution {
        let [x, y] = resolution.density.map(|(n, d)| Rational { n, d });
        page.encoder().write_tag(Tag::XResolution, x)?;
        page.encoder().write_tag(Tag::YResolution, y)?;
        page.encoder().write_tag(Tag::ResolutionUnit, resolution.unit)?;
    }
    if let Some(calibration) = &metadata.calibration {
        let kind = if C::BITS_PER_SAMPLE[0] == 32 { "float" } else { "double" };
        let text = description(calibration, (rows, columns, channels.len()), kind);
        page.encoder().write_tag(Tag::ImageDescription, text.as_str())?;
    }
    write_geo(page.encoder(), &metadata.geo)?;
    page.write_data(&interleaved(channels).map(convert).collect::<Vec<_>>())?;
    Ok(file.into_inner())
}

fn write_geo(
    tags: &mut DirectoryEncoder<impl Write + Seek, impl TiffKind>,
    geo: &Geo,
) -> TiffResult<()> {
    for (tag, values) in [
        (Tag::ModelPixelScaleTag, &geo.scale),
        (Tag::ModelTiepointTag, &geo.tie_points),
        (Tag::ModelTransformationTag, &geo.transformation),
        (Tag::GeoDoubleParamsTag, &geo.numbers),
    ] {
        if !values.is_empty() {
            tags.write_tag(tag, &values[..])?;
        }
    }
    if !geo.keys.is_empty() {
        tags.write_tag(Tag::GeoKeyDirectoryTag, &geo.keys[..])?;
    }
    if !geo.text.is_empty() {
        // Keys point into the text by position, so it keeps its length.
        let ascii = geo.text.bytes().map(|byte| if byte.is_ascii() { byte.into() } else { '?' });
        tags.write_tag(Tag::GeoAsciiParamsTag, ascii.collect::<String>().as_str())?;
    }
    Ok(())
}

fn description(
    calibration: &Calibration,
    (rows, columns, samples): (usize, usize, usize),
    kind: &str,
) -> String {
    match calibration {
        Calibration::ImageJ { unit } => {
            let unit = escaped(unit, "", |code| format!("\\u{code:04X}"));
            format!("ImageJ=1.11a\nunit={unit}\n")
        }
        Calibration::Ome { size: [(x, x_unit), (y, y_unit)] } => {
            let [x_unit, y_unit] =
                [x_unit, y_unit].map(|unit| escaped(unit, "<&\"", |code| format!("&#{code};")));
            format!(
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
                 <OME xmlns=\"http://www.openmicroscopy.org/Schemas/OME/2016-06\">\
                 <Image ID=\"Image:0\"><Pixels ID=\"Pixels:0\" DimensionOrder=\"XYCZT\" \
                 Type=\"{kind}\" SizeX=\"{columns}\" SizeY=\"{rows}\" SizeC=\"{samples}\" \
                 SizeZ=\"1\" SizeT=\"1\" Interleaved=\"{}\" \
                 PhysicalSizeX=\"{x}\" PhysicalSizeXUnit=\"{x_unit}\" \
                 PhysicalSizeY=\"{y}\" PhysicalSizeYUnit=\"{y_unit}\">\
                 <Channel ID=\"Channel:0:0\" SamplesPerPixel=\"{samples}\"/>\
                 <TiffData IFD=\"0\" PlaneCount=\"1\"/></Pixels></Image></OME>",
                samples > 1
            )
        }
    }
}

/// TIFF text is ASCII, and units such as µm are not.
fn escaped(text: &str, reserved: &str, escape: fn(u32) -> String) -> String {
    let is_plain = |c: char| (' '..='~').contains(&c) && !reserved.contains(c);
    text.chars().map(|c| if is_plain(c) { c.to_string() } else { escape(c.into()) }).collect()
}
