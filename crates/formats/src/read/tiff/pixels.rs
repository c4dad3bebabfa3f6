//! The stored samples of one TIFF page, decompressed by the `tiff` crate.

use std::io::{self, Read, Seek, SeekFrom};

use ndarray::{Array2, s};
use tiff::TiffError;
use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;

use super::directory::Page;
use crate::limits::{checked_bytes, checked_shape, product};
use crate::read::sample::{Kind, SampleType};
use crate::read::source::Source;
use crate::{Error, Format, MAX_DECODED_BYTES, Result};

/// How a page stores its samples.
pub(super) struct Layout {
    shape: (usize, usize),
    pub(super) samples: usize,
    pub(super) sample_type: SampleType,
    is_planar: bool,
}

impl Layout {
    pub(super) fn new(source: &mut dyn Source, page: &Page) -> Result<Self> {
        let mut tag = |tag, default| page.integer(source, tag).unwrap_or(default);
        let shape = checked_shape(tag(Tag::ImageLength, 0), tag(Tag::ImageWidth, 0))?;
        checked_shape(tag(Tag::TileLength, 1), tag(Tag::TileWidth, 1))?;
        let kind = match tag(Tag::SampleFormat, 1) {
            1 => Kind::Unsigned,
            2 => Kind::Signed,
            3 => Kind::Float,
            _ => return Err(unsupported("complex or untyped samples")),
        };
        if tag(Tag::FillOrder, 1) != 1 {
            return Err(unsupported("reversed bit order"));
        }
        let bits = tag(Tag::BitsPerSample, 1);
        let sample_type = SampleType::new(kind, bits, cfg!(target_endian = "big"))
            .ok_or_else(|| unsupported(format!("samples of {bits} bits")))?;
        let samples = tag(Tag::SamplesPerPixel, 1).clamp(1, u16::MAX.into()) as usize;
        Ok(Self { shape, samples, sample_type, is_planar: tag(Tag::PlanarConfiguration, 1) == 2 })
    }

    /// The samples of a pixel that lie side by side.
    fn interleaved(&self) -> usize {
        if self.is_planar { 1 } else { self.samples }
    }

    fn row_bytes(&self, columns: usize) -> usize {
        (columns * self.interleaved() * self.sample_type.bits).div_ceil(8)
    }

    /// One array for each of the `wanted` samples.
    pub(super) fn read(
        &self,
        source: &mut dyn Source,
        page: &Page,
        wanted: &[usize],
    ) -> Result<Vec<Array2<f64>>> {
        let [offsets, byte_counts] =
            [[Tag::StripOffsets, Tag::TileOffsets], [Tag::StripByteCounts, Tag::TileByteCounts]]
                .map(|tags| tags.map(|tag| page.integers(source, tag)).concat());
        let (size, mut limits) = (source.size()?, Limits::default());
        limits.intermediate_buffer_size = size.try_into().unwrap_or(usize::MAX);
        // The JPEG decoder would fill in what a truncated file lacks.
        let mut ends =
            offsets.iter().zip(&byte_counts).map(|(offset, count)| offset.saturating_add(*count));
        if page.is_jpeg(source) && ends.any(|end| end > size) {
            return Err(Error::damaged(Format::Tiff, "it ends too early"));
        }
        let view = GreyView::new(source, page)?;
        let mut decoder = Decoder::new(view).map_err(refusal)?.with_limits(limits);

        let (width, height) = decoder.chunk_dimensions();
        let (width, height) = (width as usize, (height as usize).min(self.shape.0));
        let chunk_bytes = product([self.row_bytes(width) as u64, height as u64]);
        checked_bytes(chunk_bytes, MAX_DECODED_BYTES, "a strip", "save the TIFF with tiles")?;
        let across = self.shape.1.div_ceil(width);
        let per_plane = across * self.shape.0.div_ceil(height);

        let mut planes: Vec<_> = wanted.iter().map(|_| Array2::zeros(self.shape)).collect();
        let (mut buffer, mut buffered, mut row_bytes) = (Vec::new(), None, 0);
        for place in 0..per_plane {
            let (top, left) = (place / across * height, place % across * width);
            let window =
                s![top..self.shape.0.min(top + height), left..self.shape.1.min(left + width)];
            for (plane, &sample) in planes.iter_mut().zip(wanted) {
                let (chunk, sample) =
                    if self.is_planar { (sample * per_plane + place, 0) } else { (place, sample) };
                match byte_counts.get(chunk) {
                    None => return Err(Error::damaged(Format::Tiff, "a strip or tile is absent")),
                    // A sparse file leaves out the tiles that have no data.
                    Some(0) => {
                        plane.slice_mut(window).fill(f64::NAN);
                        continue;
                    }
                    Some(_) if buffered == Some(chunk) => {}
                    Some(_) => {
                        let (columns, rows) = decoder.chunk_data_dimensions(chunk as u32);
                        row_bytes = self.row_bytes(columns as usize);
                        let length = product([row_bytes as u64, rows.into()]);
                        let cure = "save the TIFF with smaller tiles";
                        buffer = vec![0; checked_bytes(length, MAX_DECODED_BYTES, "a tile", cure)?];
                        decoder.read_chunk_bytes(chunk as u32, &mut buffer).map_err(refusal)?;
                        buffered = Some(chunk);
                    }
                }
                for ((row, column), value) in plane.slice_mut(window).indexed_iter_mut() {
                    let index = column * self.interleaved() + sample;
                    *value = self.sample_type.value(&buffer[row * row_bytes..], index);
                }
            }
        }
        Ok(planes)
    }

    /// As [`read`](Self::read), for plane `index` of a stack whose planes follow the pixels of its
    /// only page. ImageJ writes stacks above 4 GiB like this.
    pub(super) fn read_contiguous(
        &self,
        source: &mut dyn Source,
        page: &Page,
        wanted: &[usize],
        index: usize,
    ) -> Result<Vec<Array2<f64>>> {
        let is_plain = page.integer(source, Tag::Compression).unwrap_or(1) == 1
            && (!self.is_planar || self.samples == 1);
        let Some(start) = page.integer(source, Tag::StripOffsets).filter(|_| is_plain) else {
            return Err(Error::damaged(Format::Tiff, "it has fewer pages than it says"));
        };
        let row_bytes = self.row_bytes(self.shape.1);
        let length = product([row_bytes as u64, self.shape.0 as u64]);
        checked_bytes(length, MAX_DECODED_BYTES, "a plane", "save a part of the image")?;
        let bytes =
            source.bytes_at(start.saturating_add(product([index as u64, length])), length)?;
        let sample_type = SampleType { big_endian: page.dialect.big_endian, ..self.sample_type };
        let plane = |sample: &usize| {
            Array2::from_shape_fn(self.shape, |(row, column)| {
                sample_type.value(&bytes[row * row_bytes..], column * self.samples + sample)
            })
        };
        Ok(wanted.iter().map(plane).collect())
    }
}

/// The file as if one page came first and were black-is-zero. The `tiff` crate then returns every
/// sample as stored, where it would refuse a palette and drop or invert extra samples.
struct GreyView<'a> {
    source: &'a mut dyn Source,
    position: u64,
    /// Offsets, and the bytes that appear there.
    patches: [(u64, Vec<u8>); 2],
}

impl<'a> GreyView<'a> {
    fn new(source: &'a mut dyn Source, page: &Page) -> Result<Self> {
        let dialect = page.dialect;
        let photometric = page
            .entry(Tag::PhotometricInterpretation)
            .ok_or_else(|| Error::damaged(Format::Tiff, "it does not say what its samples mean"))?;
        let patches = [
            (dialect.offset_bytes as u64, dialect.encode(page.offset, dialect.offset_bytes)),
            (photometric.position, dialect.encode(1, photometric.value_bytes)),
        ];
        source.rewind()?;
        Ok(Self { source, position: 0, patches })
    }
}

impl Read for GreyView<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(buffer)?;
        for (start, bytes) in &self.patches {
            for (step, &byte) in (0..).zip(bytes) {
                let at = start.wrapping_add(step).wrapping_sub(self.position);
                if at < length as u64 {
                    buffer[at as usize] = byte;
                }
            }
        }
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for GreyView<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = self.source.seek(target)?;
        Ok(self.position)
    }
}

pub(super) fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::Unsupported(format!(
        "cannot read this TIFF file ({what}); save it as grey or RGB with 8, 16 or 32 bits a \
         sample, uncompressed or with LZW or deflate"
    ))
}

fn refusal(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(cause) => unsupported(cause),
        other => Error::damaged(Format::Tiff, other),
    }
}
