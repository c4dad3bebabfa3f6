//! Image file directories (IFDs): the pages of a TIFF file or an Exif block, and their tags.

use std::collections::HashSet;

use tiff::tags::Tag;

use super::sample::unsigned;
use super::source::Source;
use crate::photo::Field;
use crate::{Error, Format, MAX_TEXT_BYTES, Result};

/// The four directories that are kept must fit the 64 KiB of a JPEG file's Exif block. So the fields of each
/// may take this many bytes, with their entries, and one that does not fit is left out.
const MOST_FIELD_BYTES: u64 = 16_000;
const ENTRY_BYTES: u64 = 12;

/// The byte order and the width of offsets.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub(super) big_endian: bool,
    /// 4, or 8 in BigTIFF. The offset of the first page is stored at this offset too.
    offset_bytes: usize,
}

impl Encoding {
    /// The file's encoding, and the offset of its first page.
    fn read(source: &mut dyn Source) -> Result<(Self, u64)> {
        let head = source.bytes_at(0, 16)?;
        let offset_bytes = if head[2..4].contains(&b'+') { 8 } else { 4 };
        let big_endian = head[0] == b'M';
        let first = unsigned(&head[offset_bytes..][..offset_bytes], big_endian);
        Ok((Self { big_endian, offset_bytes }, first))
    }
}

/// A tag and where its values are.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    tag: u16,
    kind: u16,
    pub(super) count: u64,
    value_bytes: usize,
    position: u64,
}

/// One image file directory.
pub(super) struct Page {
    pub(super) encoding: Encoding,
    entries: Vec<Entry>,
}

/// The pages of a file, without its thumbnails and pyramid levels.
pub(super) struct Pages {
    /// Never empty.
    pub(super) pictures: Vec<Page>,
    pub(super) masks: Vec<Page>,
}

impl Pages {
    pub(super) fn read(source: &mut dyn Source) -> Result<Self> {
        let mut unclaimed = source.size()?;
        let (encoding, mut offset) = Encoding::read(source)?;

        let (mut pictures, mut masks, mut previews) = (Vec::new(), Vec::new(), Vec::new());
        let mut seen = HashSet::new();
        while offset != 0 {
            let (page, next) = Page::read(source, encoding, offset)?;
            // Directories that overlap could otherwise take far more memory than the file.
            let claimed = 12 * page.entries.len() as u64;
            if !seen.insert(offset) || claimed > unclaimed {
                return Err(Error::damaged(Format::Tiff, "its pages overlap"));
            }
            unclaimed -= claimed;
            let role = page.integer(source, Tag::NewSubfileType).unwrap_or(0);
            match (role & 0b101, page.integer(source, Tag::SubfileType)) {
                (0b001 | 0b101, _) | (_, Some(2)) => previews.push(page),
                (0b100, _) => masks.push(page),
                _ => pictures.push(page),
            }
            offset = next;
        }
        if !pictures.is_empty() {
            return Ok(Self { pictures, masks });
        }
        previews.append(&mut masks);
        match previews.first() {
            None => Err(Error::damaged(Format::Tiff, "it has no pages")),
            Some(first) if first.entry(Tag::SubIfd).is_some() => Err(Error::Unsupported(
                "the file's pages are only previews, as in a camera's raw file; \
                 develop it to a 16-bit TIFF first"
                    .into(),
            )),
            Some(_) => Ok(Self { pictures: previews, masks }),
        }
    }
}

impl Page {
    pub(super) fn read_first(source: &mut dyn Source) -> Result<Self> {
        let (encoding, offset) = Encoding::read(source)?;
        Ok(Self::read(source, encoding, offset)?.0)
    }

    /// The directory that a tag points to.
    pub(super) fn child(&self, source: &mut dyn Source, tag: Tag) -> Option<Self> {
        let offset = self.integer(source, tag)?;
        Some(Self::read(source, self.encoding, offset).ok()?.0)
    }

    /// The page at `offset`, and the offset of the next.
    fn read(source: &mut dyn Source, encoding: Encoding, offset: u64) -> Result<(Self, u64)> {
        let number = |bytes: &[u8]| unsigned(bytes, encoding.big_endian);
        let word = encoding.offset_bytes;
        let (count_bytes, entry_bytes) = if word == 8 { (8, 20) } else { (2, 12) };
        let count = number(&source.bytes_at(offset, count_bytes)?);
        if count > u16::MAX.into() {
            return Err(Error::damaged(Format::Tiff, "a page has too many tags"));
        }
        let start = offset + count_bytes;
        let table = source.bytes_at(start, count * entry_bytes + word as u64)?;
        let (table, next) = table.split_at(table.len() - word);

        let entry = |(index, bytes): (u64, &[u8])| {
            let kind = number(&bytes[2..4]) as u16;
            let value_bytes = match kind {
                1 | 2 | 6 | 7 => 1,
                3 | 8 => 2,
                4 | 9 | 11 | 13 => 4,
                _ => 8,
            };
            let count = number(&bytes[4..4 + word]);
            let position = if count <= (word / value_bytes) as u64 {
                start + index * entry_bytes + 4 + word as u64
            } else {
                number(&bytes[4 + word..])
            };
            Entry { tag: number(&bytes[..2]) as u16, kind, count, value_bytes, position }
        };
        let entries = (0..).zip(table.chunks(entry_bytes as usize)).map(entry).collect();
        Ok((Self { encoding, entries }, number(next)))
    }

    /// The last entry for a tag.
    pub(super) fn entry(&self, tag: Tag) -> Option<Entry> {
        self.entries.iter().rfind(|entry| entry.tag == tag.to_u16()).copied()
    }

    /// A tag's values as stored, and the bytes in each.
    pub(super) fn bytes(&self, source: &mut dyn Source, tag: Tag) -> Option<(Vec<u8>, usize)> {
        let entry = self.entry(tag)?;
        let length = entry.count.saturating_mul(entry.value_bytes as u64);
        let bytes = source.bytes_at(entry.position, length.min(MAX_TEXT_BYTES as u64)).ok()?;
        Some((bytes, entry.value_bytes))
    }

    /// The tags that are `wanted` and readable, and have one of the types of Exif.
    pub(super) fn fields(&self, source: &mut dyn Source, wanted: fn(u16) -> bool) -> Vec<Field> {
        const RATIONALS: [u16; 2] = [5, 10];
        let mut room = MOST_FIELD_BYTES;
        let field = |&Entry { tag, kind, count, value_bytes, position }: &Entry| {
            let length = count.saturating_mul(value_bytes as u64);
            room = room.checked_sub(length.saturating_add(ENTRY_BYTES))?;
            let mut values = source.bytes_at(position, length).ok()?;
            if self.encoding.big_endian != cfg!(target_endian = "big") {
                let word = if RATIONALS.contains(&kind) { 4 } else { value_bytes };
                values.chunks_mut(word).for_each(<[u8]>::reverse);
            }
            Some(Field { tag, kind, values })
        };
        let is_kept =
            |entry: &&Entry| wanted(entry.tag) && (1..=12).contains(&entry.kind) && entry.count > 0;
        self.entries.iter().filter(is_kept).filter_map(field).collect()
    }

    /// A tag's values; none if it is absent or unreadable.
    pub(super) fn integers(&self, source: &mut dyn Source, tag: Tag) -> Vec<u64> {
        let (bytes, width) = self.bytes(source, tag).unwrap_or((Vec::new(), 1));
        bytes.chunks(width).map(|value| unsigned(value, self.encoding.big_endian)).collect()
    }

    /// A tag's values, if they are of type `DOUBLE`.
    pub(super) fn doubles(&self, source: &mut dyn Source, tag: Tag) -> Vec<f64> {
        let is_wide = self.entry(tag).is_some_and(|entry| entry.value_bytes == 8);
        let words = if is_wide { self.integers(source, tag) } else { Vec::new() };
        words.into_iter().map(f64::from_bits).collect()
    }

    /// A tag's first value.
    pub(super) fn integer(&self, source: &mut dyn Source, tag: Tag) -> Option<u64> {
        let entry = self.entry(tag).filter(|entry| entry.count > 0)?;
        let bytes = source.bytes_at(entry.position, entry.value_bytes as u64).ok()?;
        Some(unsigned(&bytes, self.encoding.big_endian))
    }

    /// A tag's numerator and denominator.
    pub(super) fn rational(&self, source: &mut dyn Source, tag: Tag) -> Option<(u32, u32)> {
        let (bytes, _) = self.bytes(source, tag)?;
        let half =
            |at: usize| Some(unsigned(bytes.get(at..at + 4)?, self.encoding.big_endian) as u32);
        Some((half(0)?, half(4)?))
    }

    /// A tag's text, in UTF-8 or else Latin-1. Of several descriptions it is the first, where
    /// microscopy software puts its own.
    pub(super) fn text(&self, source: &mut dyn Source, tag: Tag) -> String {
        let first = self.entries.iter().find(|entry| entry.tag == tag.to_u16());
        let page = Self { entries: first.copied().into_iter().collect(), ..*self };
        let (mut bytes, _) = page.bytes(source, tag).unwrap_or_default();
        bytes.truncate(bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len()));
        String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect())
    }
}
