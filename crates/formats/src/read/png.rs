//! PNG of any depth and colour type, and the frames of an animated one.

use ndarray::{Array2, s};
use png::{BlendOp, ColorType, DecodingError, DisposeOp, Info, Reader};

use super::exif::Exif;
use super::icc;
use super::raster::Raster;
use super::sample::{Kind, SampleType, unsigned};
use super::source::Source;
use crate::limits::checked_shape;
use crate::metadata::Metadata;
use crate::photo::Photo;
use crate::selection::Axis;
use crate::{Error, Format, Result, Selection};

/// Grey or RGB planes, then alpha from 0 to 1 if the file has transparency.
type Planes = Vec<Array2<f64>>;

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    if source.head()?.ends_with(b"CgBI") {
        let problem = "cannot read Apple's CgBI variant of PNG; export it as a standard PNG file";
        return Err(Error::Unsupported(problem.into()));
    }
    let mut decoder = png::Decoder::new(source);
    decoder.set_ignore_text_chunk(true);
    let header = decoder.read_header_info().map_err(refusal)?;
    let shape = checked_shape(header.height.into(), header.width.into())?;
    let mut reader = decoder.read_info().map_err(refusal)?;

    let frames = reader.info().animation_control.map_or(1, |control| control.num_frames as usize);
    let position = selection.resolve(&[Axis::planes("frame", frames)])?;
    let planes = match frames {
        0 | 1 => next_frame(&mut reader)?,
        _ => compose(&mut reader, shape, position.indices[0])?,
    };
    // The orientation may follow the pixels. Damage past them does no harm.
    reader.finish().ok();

    let info = reader.info();
    let exif = info.exif_metadata.as_deref().map(Exif::read).unwrap_or_default();
    let bits = if info.color_type == ColorType::Indexed { 8 } else { info.bit_depth as u32 };
    Ok(Raster {
        type_maximum: Some(f64::from((1u32 << bits) - 1)),
        orientation: exif.orientation,
        colour: position.colour,
        metadata: Metadata {
            is_srgb: is_srgb(info).unwrap_or(exif.is_srgb),
            photo: Photo {
                profile: info.icc_profile.as_deref().unwrap_or_default().into(),
                ..exif.photo
            },
            ..Metadata::default()
        },
        ..Raster::from_planes(planes)
    })
}

/// The first chunk that is there decides, in the order of precedence that PNG lays down.
fn is_srgb(info: &Info) -> Option<bool> {
    const SRGB_TRANSFER: u8 = 13;
    let points = info.coding_independent_code_points;
    (points.map(|points| points.transfer_function == SRGB_TRANSFER))
        .or_else(|| info.icc_profile.as_deref().map(icc::is_srgb))
        .or_else(|| info.srgb.map(|_| true))
        .or_else(|| info.gama_chunk.map(|gamma| (gamma.into_value() - 1.0 / 2.2).abs() < 0.005))
}

fn next_frame(reader: &mut Reader<&mut dyn Source>) -> Result<Planes> {
    let mut buffer = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut buffer).map_err(refusal)?;
    let sample_type =
        SampleType { kind: Kind::Unsigned, bits: frame.bit_depth as usize, big_endian: true };
    let samples = frame.color_type.samples();
    let plane = |sample| {
        Array2::from_shape_fn((frame.height as usize, frame.width as usize), |(row, column)| {
            sample_type.value(&buffer[row * frame.line_size..], column * samples + sample)
        })
    };
    let mut planes: Planes = (0..samples).map(plane).collect();

    match (frame.color_type, &reader.info().trns) {
        (ColorType::Indexed, _) => return look_up(&planes[0], reader.info()),
        (ColorType::GrayscaleAlpha | ColorType::Rgba, _) => {
            planes[samples - 1] /= sample_type.maximum().unwrap_or(1.0);
        }
        (_, Some(key)) => planes.push(alpha_from_key(&planes, key, sample_type.bits.div_ceil(8))),
        (_, None) => {}
    }
    Ok(planes)
}

fn look_up(indices: &Array2<f64>, info: &Info) -> Result<Planes> {
    let (palette, _) = info.palette.as_deref().unwrap_or_default().as_chunks::<3>();
    if indices.iter().any(|&index| index as usize >= palette.len()) {
        return Err(Error::damaged(Format::Png, "a pixel is outside the palette"));
    }
    let plane = |colour: usize| indices.mapv(|index| f64::from(palette[index as usize][colour]));
    let alpha = info.trns.as_deref().map(|alphas| {
        indices.mapv(|index| alphas.get(index as usize).map_or(1.0, |&a| f64::from(a) / 255.0))
    });
    Ok((0..3).map(plane).chain(alpha).collect())
}

/// Alpha for a file that names one colour as transparent.
fn alpha_from_key(planes: &Planes, key: &[u8], sample_bytes: usize) -> Array2<f64> {
    let key: Vec<f64> =
        key.chunks(sample_bytes).map(|bytes| unsigned(bytes, true) as f64).collect();
    Array2::from_shape_fn(planes[0].dim(), |pixel| {
        f64::from(planes.iter().zip(&key).any(|(plane, &value)| plane[pixel] != value))
    })
}

/// Plays an animation up to frame `wanted`, since a frame may store only what changed.
fn compose(
    reader: &mut Reader<&mut dyn Source>,
    shape: (usize, usize),
    wanted: usize,
) -> Result<Planes> {
    if reader.info().frame_control.is_none() {
        // The still picture for viewers without animation is no frame.
        next_frame(reader)?;
    }
    let colours = match reader.info().color_type {
        ColorType::Grayscale | ColorType::GrayscaleAlpha => 1,
        _ => 3,
    };
    let mut canvas = vec![Array2::zeros(shape); colours + 1];
    for index in 0..=wanted {
        let frame = next_frame(reader)?;
        let control = reader.info().frame_control.unwrap_or_default();
        let (top, left) = (control.y_offset as usize, control.x_offset as usize);
        let (rows, columns) = frame[0].dim();
        let window = s![top..top + rows, left..left + columns];
        let before: Planes = canvas.iter().map(|plane| plane.slice(window).to_owned()).collect();

        for (pixel @ (row, column), _) in frame[0].indexed_iter() {
            let over = frame.get(colours).map_or(1.0, |alpha| alpha[pixel]);
            let under = match control.blend_op {
                BlendOp::Source => 0.0,
                BlendOp::Over => before[colours][pixel] * (1.0 - over),
            };
            let share = if under > 0.0 { over / (over + under) } else { 1.0 };
            let target = (top + row, left + column);
            for colour in 0..colours {
                canvas[colour][target] =
                    share * frame[colour][pixel] + (1.0 - share) * before[colour][pixel];
            }
            canvas[colours][target] = over + under;
        }
        if index < wanted {
            for (plane, before) in canvas.iter_mut().zip(&before) {
                match control.dispose_op {
                    DisposeOp::None => {}
                    DisposeOp::Background => plane.slice_mut(window).fill(0.0),
                    DisposeOp::Previous => plane.slice_mut(window).assign(before),
                }
            }
        }
    }
    Ok(canvas)
}

fn refusal(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(cause) => cause.into(),
        DecodingError::LimitsExceeded => Error::TooLarge(
            "a chunk of the PNG file is past the limit of 64 MiB; save it without metadata".into(),
        ),
        other => Error::damaged(Format::Png, other),
    }
}
