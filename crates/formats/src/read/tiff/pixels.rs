//! The stored samples of one TIFF page, from its strips or tiles.

use ndarray::{Array2, s};
use tiff::tags::Tag;

use super::codec::{Codec, Extent};
use super::predictor::Predictor;
use super::{damaged, unsupported};
use crate::limits::{checked_bytes, checked_shape, product};
use crate::read::ifd::Page;
use crate::read::sample::{Kind, SampleType};
use crate::read::source::Source;
use crate::{MAX_DECODED_BYTES, Result};

/// How a page stores its samples.
pub(super) struct Layout {
    pub(super) shape: (usize, usize),
    pub(super) samples: usize,
    pub(super) sample_type: SampleType,
    is_planar: bool,
    /// The rows and columns of a chunk, which is a strip or a tile.
    chunk: (usize, usize),
    pub(super) codec: Codec,
    predictor: Predictor,
    has_reversed_bits: bool,
}

impl Layout {
    pub(super) fn new(source: &mut dyn Source, page: &Page, by_tifffile: bool) -> Result<Self> {
        const IMAGE_DEPTH: Tag = Tag::Unknown(32_997);
        let codec = Codec::new(source, page)?;
        let sample_type = sample_type(source, page, by_tifffile)?;
        let predictor = Predictor::new(source, page, sample_type.bits)?;
        let mut tag = |tag, default| page.integer(source, tag).unwrap_or(default);
        let shape = checked_shape(tag(Tag::ImageLength, 0), tag(Tag::ImageWidth, 0))?;
        let chunk =
            match (tag(Tag::TileLength, 0), tag(Tag::TileWidth, 0), tag(Tag::RowsPerStrip, 0)) {
                (0, 0, 0) => shape,
                (0, 0, rows) => (rows.min(shape.0 as u64) as usize, shape.1),
                (rows, columns, _) => checked_shape(rows, columns)?,
            };
        if tag(IMAGE_DEPTH, 1) > 1 {
            return Err(unsupported("a volume within one page"));
        }
        let layout = Self {
            shape,
            samples: tag(Tag::SamplesPerPixel, 1).clamp(1, u16::MAX.into()) as usize,
            sample_type,
            is_planar: tag(Tag::PlanarConfiguration, 1) == 2,
            chunk,
            has_reversed_bits: tag(Tag::FillOrder, 1) == 2 && !matches!(codec, Codec::Jpeg { .. }),
            codec,
            predictor,
        };
        match (&layout.codec, sample_type.bits) {
            (Codec::Jpeg { .. }, bits) if bits != 8 => {
                Err(unsupported(format!("JPEG compression of {bits} bits a sample")))
            }
            (Codec::Fax { .. }, bits) if bits * layout.interleaved() != 1 => {
                Err(unsupported("fax compression of more than one bit a pixel"))
            }
            _ => Ok(layout),
        }
    }

    /// The samples of a pixel that lie side by side.
    fn interleaved(&self) -> usize {
        if self.is_planar { 1 } else { self.samples }
    }

    fn extent(&self, rows: usize, columns: usize) -> Result<Extent> {
        let samples = self.interleaved();
        let row_bytes = (columns * samples * self.sample_type.bits).div_ceil(8);
        let length = product([row_bytes as u64, rows as u64]);
        checked_bytes(length, MAX_DECODED_BYTES, "a strip or tile", "save it with small tiles")?;
        Ok(Extent { rows, columns, samples, row_bytes })
    }

    /// One array for each of the `wanted` samples.
    pub(super) fn read(
        &self,
        source: &mut dyn Source,
        page: &Page,
        wanted: &[usize],
    ) -> Result<Vec<Array2<f64>>> {
        let [offsets, byte_counts] =
            [[Tag::TileOffsets, Tag::StripOffsets], [Tag::TileByteCounts, Tag::StripByteCounts]]
                .map(|tags| tags.map(|tag| page.integers(source, tag)))
                .map(|[tiles, strips]| if tiles.is_empty() { strips } else { tiles });
        let ((height, width), size) = (self.chunk, source.size()?);
        let across = self.shape.1.div_ceil(width);
        let per_plane = across * self.shape.0.div_ceil(height);
        if offsets.len() < per_plane * self.samples / self.interleaved() {
            return Err(damaged("a strip or tile is absent"));
        }

        let mut planes: Vec<_> = wanted.iter().map(|_| Array2::zeros(self.shape)).collect();
        let (mut buffer, mut buffered) = (Vec::new(), None);
        for place in 0..per_plane {
            let (top, left) = (place / across * height, place % across * width);
            let extent = self.extent(height.min(self.shape.0 - top), width)?;
            let window = s![top..top + extent.rows, left..self.shape.1.min(left + width)];
            for (plane, &sample) in planes.iter_mut().zip(wanted) {
                let (chunk, sample) =
                    if self.is_planar { (sample * per_plane + place, 0) } else { (place, sample) };
                // A sparse file leaves out the tiles that have no data.
                if byte_counts.get(chunk) == Some(&0) {
                    plane.slice_mut(window).fill(f64::NAN);
                    continue;
                }
                if buffered.replace(chunk) != Some(chunk) {
                    let rest = size.saturating_sub(offsets[chunk]);
                    let count = byte_counts.get(chunk).map_or(rest, |&count| count.min(rest));
                    buffer = self.unpack(source, offsets[chunk], count, extent)?;
                }
                for ((row, column), value) in plane.slice_mut(window).indexed_iter_mut() {
                    let index = column * extent.samples + sample;
                    *value = self.sample_type.value(&buffer[row * extent.row_bytes..], index);
                }
            }
        }
        Ok(planes)
    }

    /// The rows of the chunk that takes `count` bytes from `offset`.
    fn unpack(
        &self,
        source: &mut dyn Source,
        offset: u64,
        count: u64,
        extent: Extent,
    ) -> Result<Vec<u8>> {
        // Some writers get the count of a plain chunk wrong, and it is not needed.
        let is_plain = matches!(self.codec, Codec::Plain);
        let count = if is_plain { (extent.rows * extent.row_bytes) as u64 } else { count };
        checked_bytes(count, MAX_DECODED_BYTES, "a strip or tile", "save it with small tiles")?;
        let mut packed = source.bytes_at(offset, count)?;
        if self.has_reversed_bits {
            packed.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        let mut bytes = self.codec.unpack(packed, extent)?;
        for row in bytes.chunks_mut(extent.row_bytes) {
            self.predictor.undo(row, extent.samples, self.sample_type);
        }
        Ok(bytes)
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
        if !matches!(self.codec, Codec::Plain) || self.interleaved() != self.samples {
            return Err(unsupported("compressed or planar images in a stack of one page"));
        }
        let start = page.integer(source, Tag::StripOffsets);
        let start = start.ok_or_else(|| damaged("it has fewer pages than it says"))?;
        let extent = self.extent(self.shape.0, self.shape.1)?;
        let length = (extent.rows * extent.row_bytes) as u64;
        let offset = start.saturating_add(product([index as u64, length]));
        let bytes = self.unpack(source, offset, length, extent)?;
        let plane = |sample: &usize| {
            Array2::from_shape_fn(self.shape, |(row, column)| {
                let index = column * self.samples + sample;
                self.sample_type.value(&bytes[row * extent.row_bytes..], index)
            })
        };
        Ok(wanted.iter().map(plane).collect())
    }
}

fn sample_type(source: &mut dyn Source, page: &Page, by_tifffile: bool) -> Result<SampleType> {
    let mut common = |tag, what: &str| match &page.integers(source, tag)[..] {
        [] => Ok(1),
        [first, rest @ ..] if rest.iter().all(|other| other == first) => Ok(*first),
        _ => Err(unsupported(format!("samples that differ in {what}"))),
    };
    let bits = common(Tag::BitsPerSample, "their bits")?;
    let kind = match common(Tag::SampleFormat, "type")? {
        1 | 4 => Kind::Unsigned,
        2 => Kind::Signed,
        3 => Kind::Float,
        _ => return Err(unsupported("complex samples")),
    };
    // libtiff stores an integer of 24 bits in the file's byte order. tifffile packs it as it does
    // one of 12, with the highest bit first.
    let is_packed = by_tifffile && bits == 24 && kind != Kind::Float;
    SampleType::packed(kind, bits, page.encoding.big_endian || is_packed)
        .ok_or_else(|| unsupported(format!("samples of {bits} bits")))
}
