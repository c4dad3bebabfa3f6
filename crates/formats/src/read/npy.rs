//! NumPy's `.npy`: any real dtype, byte order and memory order.

use std::io::SeekFrom;

use ndarray::Array2;
use ndarray_npy::npy::header::Header;

use super::array::AxisRoles;
use super::raster::Raster;
use super::sample::{Kind, SampleType, unsigned};
use super::source::Source;
use crate::limits::product;
use crate::{Error, Format, Result, Selection};

/// NumPy's own bound on a header that it will parse.
const MAX_HEADER_BYTES: u64 = 10_000;

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let (header, data_start) = read_header(source)?;
    let descriptor = header.type_descriptor.as_string().ok_or_else(|| not_real("records"))?;
    let dtype = Dtype::parse(descriptor).ok_or_else(|| not_real(&format!("'{descriptor}'")))?;
    let shape = &header.shape;
    let roles = AxisRoles::new(shape, selection)?;
    let bytes =
        |sizes: &[usize]| product(sizes.iter().chain([&dtype.bytes()]).map(|&size| size as u64));
    if bytes(shape).saturating_add(data_start) > source.size()? {
        return Err(Error::damaged(Format::Npy, "it is shorter than its header says"));
    }
    let is_fortran = header.layout.is_fortran();
    let stride = |axis| bytes(if is_fortran { &shape[..axis] } else { &shape[axis + 1..] });
    roles.read(selection, dtype.maximum(), |at| {
        let (mut start, mut strides) = (data_start, [0, 0]);
        for (axis, index) in at.iter().enumerate() {
            match *index {
                Some(index) => start += index as u64 * stride(axis),
                None => strides = [strides[1], stride(axis)],
            }
        }
        let rows = Dimension { size: roles.plane_shape.0, stride: strides[0] };
        let columns = Dimension { size: roles.plane_shape.1, stride: strides[1] };
        read_plane(source, dtype, start, rows, columns)
    })
}

/// The header and the offset of the data.
fn read_header(source: &mut dyn Source) -> Result<(Header, u64)> {
    let lead = source.bytes_at(0, 12)?;
    let lead_length = if lead[6] == 1 { 10 } else { 12 };
    let length = unsigned(&lead[8..lead_length], false);
    if length > MAX_HEADER_BYTES {
        return Err(Error::damaged(Format::Npy, "its header is too long"));
    }
    let bytes = source.bytes_at(0, lead_length as u64 + length)?;
    // A plain array has one brace and one parenthesis. Deep nesting would stall the parser.
    if bytes[lead_length..].iter().filter(|byte| b"{[(".contains(byte)).count() > 2 {
        return Err(not_real("records"));
    }
    let header = Header::from_reader(&mut bytes.as_slice())
        .map_err(|_| Error::damaged(Format::Npy, "its header cannot be parsed"))?;
    Ok((header, bytes.len() as u64))
}

fn not_real(dtype: &str) -> Error {
    Error::Unsupported(format!(
        "the array holds {dtype}, not real numbers that can be read; save it as float32 or float64"
    ))
}

#[derive(Clone, Copy)]
struct Dimension {
    size: usize,
    /// In bytes.
    stride: u64,
}

/// Reads a plane in the order of the file, skipping what lies between its elements.
fn read_plane(
    source: &mut dyn Source,
    dtype: Dtype,
    start: u64,
    rows: Dimension,
    columns: Dimension,
) -> Result<Array2<f64>> {
    let transposed = rows.stride < columns.stride && rows.size > 1;
    let (outer, inner) = if transposed { (columns, rows) } else { (rows, columns) };
    let mut plane = Array2::zeros((outer.size, inner.size));
    let mut element = vec![0; dtype.bytes()];
    for (line, values) in plane.rows_mut().into_iter().enumerate() {
        source.seek(SeekFrom::Start(start + line as u64 * outer.stride))?;
        for value in values {
            source.read_exact(&mut element)?;
            source.seek_relative(inner.stride.saturating_sub(element.len() as u64) as i64)?;
            *value = dtype.value(&element);
        }
    }
    // The 128-bit floats of ARM machines share the descriptor, and would decode to these.
    let is_foreign = || plane.iter().all(|&v| v == 0.0) || plane.iter().any(|v| v.is_infinite());
    if matches!(dtype, Dtype::Extended) && is_foreign() {
        return Err(not_real("long doubles"));
    }
    Ok(if transposed { plane.reversed_axes() } else { plane })
}

#[derive(Clone, Copy)]
enum Dtype {
    Bool,
    Number(SampleType),
    /// The 80-bit `longdouble` of x86-64, padded to 16 bytes.
    Extended,
}

impl Dtype {
    fn parse(descriptor: &str) -> Option<Self> {
        let (code, bytes) =
            descriptor.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
        let kind = match code {
            "b" if bytes == "1" => return Some(Self::Bool),
            "f" if descriptor == "<f16" => return Some(Self::Extended),
            "u" => Kind::Unsigned,
            "i" => Kind::Signed,
            "f" => Kind::Float,
            _ => return None,
        };
        let bits = 8 * u64::from(bytes.parse::<u8>().ok()?);
        SampleType::new(kind, bits, descriptor.starts_with('>')).map(Self::Number)
    }

    fn bytes(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Number(sample_type) => sample_type.bits / 8,
            Self::Extended => 16,
        }
    }

    fn maximum(self) -> Option<f64> {
        match self {
            Self::Bool => Some(1.0),
            Self::Number(sample_type) => sample_type.maximum(),
            Self::Extended => None,
        }
    }

    fn value(self, element: &[u8]) -> f64 {
        match self {
            Self::Bool => f64::from(element[0] != 0),
            Self::Number(sample_type) => sample_type.value(element, 0),
            Self::Extended => {
                let exponent = (unsigned(&element[8..10], false) & 0x7fff) as i32;
                if exponent == 0x7fff {
                    return f64::NAN;
                }
                let sign = if element[9] < 0x80 { 1.0 } else { -1.0 };
                let mantissa = unsigned(&element[..8], false) as f64 / 2f64.powi(63);
                sign * mantissa * 2f64.powi(exponent - 16_383)
            }
        }
    }
}
