//! The table of a tile-compressed image, checked before a library unpacks it. That library would
//! inflate a tile without bound, and fill up a short one with zeros.

use std::io::{self, Read};

use fitsio_pure::bintable::{BinaryColumnType, binary_type_byte_size, parse_tform_binary};
use flate2::bufread::{MultiGzDecoder, ZlibDecoder};

use super::header::{Unit, invalid};
use crate::read::sample::unsigned;
use crate::{Error, Format, Result};

/// How each tile is compressed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Rice,
    Gzip,
    Plain,
    Hcompress,
    Plio,
}

/// A column whose cells give the length and the place of an array in the heap behind the rows.
struct Column {
    name: String,
    /// Where its cell starts in a row.
    start: usize,
    /// The bytes in each of the cell's two numbers.
    number_bytes: usize,
    element_bytes: u64,
}

/// The binary table, which has one row for each tile.
pub(super) struct TileTable {
    /// For each axis, columns first: the image's pixels and a tile's.
    axes: Vec<(usize, usize)>,
    rows: usize,
    row_bytes: usize,
    heap_start: Option<u64>,
    columns: Vec<Column>,
    has_scale: bool,
    /// The bytes of a pixel in a Rice tile. It is the smaller of that method's two parameters.
    rice_bytes: u64,
}

impl TileTable {
    /// `sizes` are those of the image, which is within the limits.
    pub(super) fn new(unit: &Unit, sizes: &[u64]) -> Result<Self> {
        let mut axes = Vec::new();
        for (axis, &size) in (1..).zip(sizes) {
            let name = format!("ZTILE{axis}");
            match unit.integer(&name).unwrap_or(if axis == 1 { size as i64 } else { 1 }) {
                tile @ 1..=0x7fff_ffff => axes.push((size as usize, tile as usize)),
                _ => return Err(invalid(&name)),
            }
        }
        let rows = axes.iter().map(|(size, tile)| size.div_ceil(*tile)).product();
        if unit.count("NAXIS2") != Some(rows as u64) {
            return Err(invalid("NAXIS2"));
        }

        let (mut columns, mut row_bytes, mut has_scale) = (Vec::new(), 0, unit.has("ZSCALE"));
        let fields = unit.count("TFIELDS").filter(|&count| count < 1000);
        for field in 1..=fields.ok_or_else(|| invalid("TFIELDS"))? {
            let name = unit.text(&format!("TTYPE{field}")).unwrap_or_default();
            let form = unit.text(&format!("TFORM{field}"));
            let form = form.and_then(|form| parse_tform_binary(&form).ok());
            let (repeat, kind) =
                form.filter(|form| form.0 < 1000).ok_or_else(|| invalid("TFORM"))?;
            let width = repeat * binary_type_byte_size(&kind);
            has_scale |= name == "ZSCALE";
            match (name.as_str(), kind, width) {
                (_, BinaryColumnType::VarArrayP(element), 8)
                | (_, BinaryColumnType::VarArrayQ(element), 16) => {
                    let element_bytes = match element {
                        'I' => 2,
                        'J' | 'E' => 4,
                        'K' | 'D' => 8,
                        _ => 1,
                    };
                    let number_bytes = width / 2;
                    columns.push(Column { name, start: row_bytes, number_bytes, element_bytes });
                }
                ("ZSCALE" | "ZZERO", BinaryColumnType::Double, 8) | ("ZBLANK", _, 4) => {}
                _ => {
                    return Err(Error::Unsupported(format!(
                        "cannot read FITS tiles with this column {name:?}; unpack it with funpack"
                    )));
                }
            }
            row_bytes += width;
        }
        if row_bytes == 0 || unit.count("NAXIS1") != Some(row_bytes as u64) {
            return Err(invalid("NAXIS1"));
        }
        let has_scale = has_scale && unit.text("ZQUANTIZ").as_deref() != Some("NONE");
        let rice_bytes = unit.count("ZVAL1").unwrap_or(32).min(unit.count("ZVAL2").unwrap_or(4));
        let heap_start = unit.count("THEAP");
        Ok(Self { axes, rows, row_bytes, heap_start, columns, has_scale, rice_bytes })
    }

    /// Moves the heap up to the last row, where the library looks for it.
    pub(super) fn close_gap(&self, table: &mut Vec<u8>) -> Result<()> {
        let end = self.rows * self.row_bytes;
        match self.heap_start.map_or(end, |start| start as usize) {
            start if (end..=table.len()).contains(&start) => drop(table.drain(end..start)),
            _ => return Err(invalid("THEAP")),
        }
        Ok(())
    }

    /// Checks that each tile lies in the heap, and has its number of pixels where bytes tell that.
    pub(super) fn check(&self, table: &[u8], method: Method, pixel_bytes: usize) -> Result<()> {
        // Narrow integers may be stored in 32 bits, and floats that are quantised in 16 or 32.
        let widths = match pixel_bytes {
            1 | 2 => [pixel_bytes, 4],
            _ if self.has_scale => [2, 4],
            _ => [pixel_bytes; 2],
        };
        for row in 0..self.rows {
            let (pixels, array) = (self.pixels(row), |name| self.array(table, row, name));
            let is_right = match (array("COMPRESSED_DATA")?, array("UNCOMPRESSED_DATA")?) {
                (None, _) => return Err(invalid("COMPRESSED_DATA")),
                // A tile that could not be quantised has its values in another column.
                (Some([]), Some(plain)) => plain.len() == pixels * pixel_bytes,
                (Some([]), None) => {
                    let packed = array("GZIP_COMPRESSED_DATA")?.unwrap_or_default();
                    inflated_length(packed, pixels) == Some(pixels * pixel_bytes)
                }
                (Some(tile), _) => {
                    let fits = |length| widths.iter().any(|width| width * pixels == length);
                    match method {
                        Method::Gzip => inflated_length(tile, pixels).is_some_and(fits),
                        Method::Plain => fits(tile.len()),
                        // The first pixel, and at least the start of a block.
                        Method::Rice => tile.len() as u64 > self.rice_bytes,
                        Method::Hcompress | Method::Plio => true,
                    }
                }
            };
            if !is_right {
                return Err(Error::damaged(Format::Fits, format!("tile {} is not whole", row + 1)));
            }
        }
        Ok(())
    }

    /// The number of pixels in the tile of this row. One at the far edge of the image has fewer.
    fn pixels(&self, mut row: usize) -> usize {
        let along = |&(size, tile): &(usize, usize)| {
            let start = row % size.div_ceil(tile) * tile;
            row /= size.div_ceil(tile);
            tile.min(size - start)
        };
        self.axes.iter().map(along).product()
    }

    /// A row's array in the column `name`; `None` if there is no such column.
    fn array<'a>(&self, table: &'a [u8], row: usize, name: &str) -> Result<Option<&'a [u8]>> {
        let array = |column: &Column| {
            let cell = &table[row * self.row_bytes + column.start..];
            let [count, offset] = [0, 1]
                .map(|at| unsigned(&cell[at * column.number_bytes..][..column.number_bytes], true));
            let heap = &table[self.rows * self.row_bytes..];
            let length = count.saturating_mul(column.element_bytes) as usize;
            let array = heap.get(offset as usize..).and_then(|rest| rest.get(..length));
            array.ok_or_else(|| Error::damaged(Format::Fits, "a tile lies outside its table"))
        };
        self.columns.iter().find(|column| column.name == name).map(array).transpose()
    }
}

/// The unpacked length, or `None` if the stream is damaged. Reading stops past 8 bytes a pixel.
fn inflated_length(packed: &[u8], pixels: usize) -> Option<usize> {
    let stream: Box<dyn Read> = match packed {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(packed)),
        _ => Box::new(ZlibDecoder::new(packed)),
    };
    let length = io::copy(&mut stream.take(8 * pixels as u64 + 1), &mut io::sink()).ok()?;
    Some(length as usize)
}
