//! The segments of a JPEG stream: its frame, its metadata, and whether its scans are whole.

use super::bits::Tables;
use super::frame::Frame;
use super::scan::{Progress, Scan};
use super::{damaged, unsupported};
use crate::Result;

/// Ten times what encoders write. Each scan costs a pass over the image, however few bytes it has.
const MAX_SCANS: usize = 100;

/// A stream whose scans hold every block of its frame.
#[derive(Default)]
pub(super) struct Segments<'a> {
    pub(super) frame: Frame,
    pub(super) scans: usize,
    pub(super) exif: Option<&'a [u8]>,
    pub(super) profile: Vec<u8>,
    progress: Vec<Progress>,
    has_stray_bytes: bool,
}

impl<'a> Segments<'a> {
    pub(super) fn read(mut bytes: &'a [u8]) -> Result<Self> {
        let (mut segments, mut tables) = (Self::default(), Tables::default());
        while let Some((marker, body)) = next_segment(&mut bytes)? {
            match (marker, body) {
                (0xc0..=0xc2, _) if segments.progress.is_empty() => {
                    segments.frame = Frame::parse(body, marker == 0xc2)?;
                    segments
                        .progress
                        .resize_with(segments.frame.components.len(), Progress::default);
                }
                (0xc0..=0xc2, _) => return Err(damaged("it has two frames")),
                (0xc3, _) => return Err(unsupported("lossless coding")),
                (0xc4, _) => tables.define(body).ok_or_else(|| damaged("a bad Huffman table"))?,
                (0xc5..=0xc7 | 0xde, _) => return Err(unsupported("hierarchical coding")),
                (0xc9..=0xcf, _) => return Err(unsupported("arithmetic coding")),
                (0xf7, _) => return Err(unsupported("JPEG-LS coding")),
                (0xda, _) if segments.scans == MAX_SCANS => {
                    return Err(unsupported(format!("more than {MAX_SCANS} scans")));
                }
                (0xda, _) => {
                    let scan = Scan::parse(body, &segments.frame, &tables)?;
                    segments.has_stray_bytes |= scan.walk(&mut bytes, &mut segments.progress)?;
                    segments.scans += 1;
                }
                (0xdd, &[high, low]) => {
                    tables.restart_interval = u16::from_be_bytes([high, low]).into();
                }
                (0xe1, _) => segments.exif = body.strip_prefix(b"Exif\0\0").or(segments.exif),
                (0xe2, _) if body.starts_with(b"ICC_PROFILE\0") => {
                    segments.profile.extend(body.iter().skip(14));
                }
                _ => {}
            }
        }
        if segments.scans == 0 || !segments.progress.iter().all(Progress::has_begun) {
            return Err(damaged("it lacks a scan"));
        }
        Ok(segments)
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let coarse = "the progressive JPEG file lacks its last scans, and so its finest detail; \
                      copy it again if it was cut short";
        let stray = "the JPEG file has stray bytes after its pixels; look whether it is damaged";
        let is_coarse = !self.progress.iter().all(Progress::is_complete);
        let warnings = [is_coarse.then_some(coarse), self.has_stray_bytes.then_some(stray)];
        warnings.into_iter().flatten().map(String::from).collect()
    }
}

/// Takes the next marker and its body off `bytes`. None at the end of the image.
fn next_segment<'a>(bytes: &mut &'a [u8]) -> Result<Option<(u8, &'a [u8])>> {
    loop {
        match **bytes {
            [] => return Err(damaged("it has no end marker")),
            [0xff, 0xd9, ..] => return Ok(None),
            [0xff, marker @ (0xc0..=0xcf | 0xda..=0xfe), high, low, ..] => {
                let end = 2 + usize::from(u16::from_be_bytes([high, low]));
                let body = bytes.get(4..end).ok_or_else(|| damaged("a segment is incomplete"))?;
                *bytes = &bytes[end..];
                return Ok(Some((marker, body)));
            }
            _ => *bytes = &bytes[1..],
        }
    }
}
