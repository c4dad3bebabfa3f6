//! The compressions of a TIFF strip or tile. None unpacks more than the chunk can hold.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;
use hayro_ccitt::{DecodeSettings, EncodingMode};
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use tiff::tags::Tag;
use weezl::{BitOrder, LzwStatus};

use super::{damaged, unsupported};
use crate::read::ifd::Page;
use crate::read::jpeg;
use crate::read::source::Source;
use crate::{Error, Result};

/// The most history that Zstandard or LZMA may keep: what their strongest presets ask for, twice.
const MAX_WINDOW_BYTES: u32 = 1 << 28;

pub(super) enum Codec {
    Plain,
    PackBits,
    Lzw,
    Deflate,
    Zstandard,
    Lzma,
    Fax {
        mode: EncodingMode,
        has_line_ends: bool,
    },
    /// With the tables that all chunks share, if they have none of their own.
    Jpeg {
        tables: Vec<u8>,
    },
}

/// The size of an unpacked strip or tile.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The rows within the image. A chunk may hold more.
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) samples: usize,
    pub(super) row_bytes: usize,
}

impl Codec {
    pub(super) fn new(source: &mut dyn Source, page: &Page) -> Result<Self> {
        const GROUP_3_OPTIONS: Tag = Tag::Unknown(292);
        let fax = |mode, has_line_ends| Self::Fax { mode, has_line_ends };
        Ok(match page.integer(source, Tag::Compression).unwrap_or(1) {
            1 => Self::Plain,
            2 => fax(EncodingMode::Group3_1D, false),
            3 if page.integer(source, GROUP_3_OPTIONS).unwrap_or(0) & 1 == 1 => {
                fax(EncodingMode::Group3_2D, true)
            }
            3 => fax(EncodingMode::Group3_1D, true),
            4 => fax(EncodingMode::Group4, false),
            5 => Self::Lzw,
            7 => Self::Jpeg { tables: page.bytes(source, Tag::JPEGTables).unwrap_or_default().0 },
            8 | 32_946 => Self::Deflate,
            32_773 => Self::PackBits,
            34_925 => Self::Lzma,
            34_926 | 50_000 => Self::Zstandard,
            other => return Err(unsupported(format!("{} compression", name(other)))),
        })
    }

    /// The bytes of the chunk's rows, no more and no fewer.
    pub(super) fn unpack(&self, packed: Vec<u8>, extent: Extent) -> Result<Vec<u8>> {
        let length = extent.rows * extent.row_bytes;
        let mut bytes = match self {
            Self::Plain => packed,
            Self::PackBits => pack_bits(&packed, length),
            Self::Lzw => lzw(&packed, length)?,
            Self::Deflate => read_stream(ZlibDecoder::new(&packed[..]), length)?,
            Self::Zstandard => zstandard(&packed, length)?,
            Self::Lzma => read_stream(
                XzReader::new_mem_limit(&packed[..], false, MAX_WINDOW_BYTES >> 10),
                length,
            )?,
            &Self::Fax { mode, has_line_ends } => fax(&packed, extent, mode, has_line_ends)?,
            Self::Jpeg { tables } => {
                // One stream, without the end marker of the first and the start marker of the second.
                let stream = match tables.strip_suffix(b"\xff\xd9") {
                    Some(tables) => [tables, packed.get(2..).unwrap_or_default()].concat(),
                    None => packed,
                };
                jpeg::decode_chunk(&stream, extent.columns, extent.samples).map_err(|error| {
                    if let Error::Damaged { reason, .. } = error { damaged(reason) } else { error }
                })?
            }
        };
        if bytes.len() < length {
            return Err(damaged("a strip or tile ends too early"));
        }
        bytes.truncate(length);
        Ok(bytes)
    }
}

fn name(compression: u64) -> String {
    String::from(match compression {
        6 => "old-style JPEG",
        9 | 10 | 34_661 => "JBIG",
        32_809 => "ThunderScan",
        32_909 => "PixarLog",
        22_610 | 34_934 => "JPEG XR",
        33_003..=33_005 | 34_712 => "JPEG 2000",
        34_676 | 34_677 => "SGILog",
        34_887 => "LERC",
        34_892 => "DNG's lossy JPEG",
        34_927 | 50_001 => "WebP",
        34_933 => "PNG",
        50_002 | 52_546 => "JPEG XL",
        65_000..=65_002 => "EER",
        other => return format!("type {other}"),
    })
}

/// Reads up to one byte more than `length`, so that a stream which ends there tests its checksum.
fn read_stream(stream: impl Read, length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match stream.take(length as u64 + 1).read_to_end(&mut bytes) {
        Ok(_) => Ok(bytes),
        Err(cause) => match cause.kind() {
            io::ErrorKind::UnexpectedEof => Ok(bytes),
            io::ErrorKind::OutOfMemory => Err(window_too_large()),
            _ => Err(damaged(cause)),
        },
    }
}

fn window_too_large() -> Error {
    Error::TooLarge(format!(
        "the TIFF file's compression takes more than the limit of {} MiB to unpack; save it at a \
         lower level",
        MAX_WINDOW_BYTES >> 20
    ))
}

fn zstandard(mut packed: &[u8], length: usize) -> Result<Vec<u8>> {
    /// The header of an empty last block, and four bytes in place of a checksum.
    const EMPTY_LAST_BLOCK: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];
    // A frame that is compressed in one piece has all of itself as its history.
    let window = u64::from(MAX_WINDOW_BYTES).max(length as u64);
    let refusal = |error| match error {
        FrameDecoderError::WindowSizeTooBig { .. } => window_too_large(),
        other => damaged(other),
    };
    let mut bytes = Vec::new();
    while bytes.len() < length && !packed.is_empty() {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(window);
        frame.init(&mut packed).map_err(refusal)?;
        let wanted = BlockDecodingStrategy::UptoBytes(length - bytes.len() + 1);
        let is_whole = frame.decode_blocks(&mut packed, wanted).map_err(refusal)?;
        if !is_whole {
            // The decoder holds a whole window back until its frame ends, so the frame is ended here.
            frame
                .decode_blocks(&EMPTY_LAST_BLOCK[..], BlockDecodingStrategy::All)
                .map_err(refusal)?;
        }
        bytes.extend(frame.collect().unwrap_or_default());
        let sum = frame.get_checksum_from_data().filter(|_| is_whole);
        if sum.is_some() && sum != frame.get_calculated_checksum() {
            return Err(damaged("a wrong checksum"));
        }
    }
    Ok(bytes)
}

fn pack_bits(mut packed: &[u8], length: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < length {
        packed = match *packed {
            [128, ref rest @ ..] => rest,
            [code @ 129..=255, byte, ref rest @ ..] => {
                bytes.resize(bytes.len() + 257 - usize::from(code), byte);
                rest
            }
            [code @ 0..128, ref rest @ ..] => {
                let (literal, rest) = rest.split_at(rest.len().min(usize::from(code) + 1));
                bytes.extend(literal);
                rest
            }
            _ => break,
        };
    }
    bytes
}

fn lzw(mut packed: &[u8], length: usize) -> Result<Vec<u8>> {
    // A stream starts with code 256. Before TIFF 5.0, codes had their lowest bit first.
    let configuration = match packed {
        [0, second, ..] if second & 1 == 1 => weezl::decode::Configuration::new(BitOrder::Lsb, 8),
        _ => weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    let (mut bytes, mut filled) = (vec![0; length], 0);
    while filled < length {
        let step = decoder.decode_bytes(packed, &mut bytes[filled..]);
        (packed, filled) = (&packed[step.consumed_in..], filled + step.consumed_out);
        match step.status {
            Err(cause) if filled < length => return Err(damaged(cause)),
            Ok(LzwStatus::Ok) => {}
            _ => break,
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

/// Rows of one bit a pixel, set where the fax is black.
struct FaxRows {
    bytes: Vec<u8>,
    extent: Extent,
}

impl hayro_ccitt::Decoder for FaxRows {
    fn push_row(&mut self, changes: &[u32]) {
        let (start, width) = (self.bytes.len(), self.extent.columns);
        self.bytes.resize(start + self.extent.row_bytes, 0);
        for run in changes.chunks(2) {
            let end = run.get(1).map_or(width, |&end| width.min(end as usize));
            for column in run[0] as usize..end {
                self.bytes[start + column / 8] |= 0x80 >> (column % 8);
            }
        }
    }
}

fn fax(packed: &[u8], extent: Extent, mode: EncodingMode, has_line_ends: bool) -> Result<Vec<u8>> {
    let settings = DecodeSettings {
        columns: extent.columns as u32,
        rows: extent.rows as u32,
        end_of_block: false,
        end_of_line: has_line_ends,
        rows_are_byte_aligned: mode == EncodingMode::Group3_1D && !has_line_ends,
        encoding: mode,
        strict: true,
        cancel: None,
    };
    let mut rows = FaxRows { bytes: Vec::new(), extent };
    hayro_ccitt::decode(packed, &mut rows, &settings).map_err(damaged)?;
    Ok(rows.bytes)
}
