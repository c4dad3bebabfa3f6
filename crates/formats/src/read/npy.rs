//! NumPy's `.npy`: any real dtype, byte order and memory order.

use std::io::SeekFrom;

use ndarray::Array2;
use ndarray_npy::npy::header::Header;

use super::raster::Raster;
use super::sample::{Kind, SampleType, unsigned};
use super::source::Source;
use crate::limits::{checked_shape, product};
use crate::selection::Axis;
use crate::{Error, Format, Result, Selection};

/// NumPy's own bound on a header that it will parse.
const MAX_HEADER_BYTES: u64 = 10_000;

/// The longest last axis that can be taken for channels rather than columns.
const MAX_CHANNELS: usize = 8;

pub(super) fn decode(source: &mut dyn Source, selection: &Selection) -> Result<Raster> {
    let (header, data_start) = read_header(source)?;
    let descriptor = header.type_descriptor.as_string().ok_or_else(|| not_real("records"))?;
    let dtype = Dtype::parse(descriptor).ok_or_else(|| not_real(&format!("'{descriptor}'")))?;
    let mut stack = dimensions(&header, dtype.bytes());
    let samples = if ends_in_channels(&stack) { stack.pop() } else { None };
    let (Some(columns), Some(rows)) = (stack.pop(), stack.pop()) else {
        return Err(Error::damaged(Format::Npy, "it has no rows and columns"));
    };
    checked_shape(rows.size as u64, columns.size as u64)?;
    let count = product(header.shape.iter().map(|&size| size as u64));
    if count == 0 {
        return Err(Error::Unsupported("the array has no elements; export it again".into()));
    }
    if product([count, dtype.bytes() as u64]).saturating_add(data_start) > source.size()? {
        return Err(Error::damaged(Format::Npy, "it is shorter than its header says"));
    }

    let name = |dimension: &Dimension| format!("axis {}", dimension.number);
    let mut axes: Vec<Axis> = stack.iter().map(|d| Axis::planes(name(d), d.size)).collect();
    let may_be_rgba = selection.channel.is_none();
    let colours = samples.filter(|samples| samples.size == 3 || samples.size == 4 && may_be_rgba);
    if let (Some(channels), None) = (samples, colours) {
        axes.push(Axis::channels(channels.size));
        stack.push(channels);
    }
    let position = selection.resolve(&axes)?;
    let steps = stack.iter().zip(&position.indices).map(|(d, &index)| d.stride * index as u64);
    let start = data_start + steps.sum::<u64>();

    let (plane_count, stride) = colours.map_or((1, 0), |d| (d.size as u64, d.stride));
    let mut planes: Vec<_> = (0..plane_count)
        .map(|plane| read_plane(source, dtype, start + plane * stride, rows, columns))
        .collect::<Result<_>>()?;
    if let [_, _, _, fourth] = &planes[..] {
        // Only a constant one is sure to be alpha. Any other may be a channel like the rest.
        if fourth.iter().any(|&value| value != fourth[(0, 0)]) {
            Selection::default().resolve(&[Axis::channels(planes.len())])?;
        }
        planes.pop();
    }
    let type_maximum = dtype.maximum();
    Ok(Raster { type_maximum, colour: position.colour, ..Raster::from_planes(planes) })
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
    /// NumPy's number for the axis.
    number: usize,
    size: usize,
    /// In bytes.
    stride: u64,
}

/// At least two dimensions, and none of length one unless needed for that. A vector is a row.
fn dimensions(header: &Header, element_bytes: usize) -> Vec<Dimension> {
    let shape = &header.shape;
    let dimension = |number: usize| {
        let faster =
            if header.layout.is_fortran() { &shape[..number] } else { &shape[number + 1..] };
        let stride = product(faster.iter().chain([&element_bytes]).map(|&size| size as u64));
        Dimension { number, size: shape[number], stride }
    };
    let mut dimensions: Vec<Dimension> = (0..shape.len()).map(dimension).collect();
    while dimensions.len() > 2
        && let Some(at) = dimensions.iter().position(|dimension| dimension.size == 1)
    {
        dimensions.remove(at);
    }
    while dimensions.len() < 2 {
        dimensions.insert(0, Dimension { number: 0, size: 1, stride: 0 });
    }
    dimensions
}

fn ends_in_channels(dimensions: &[Dimension]) -> bool {
    let [.., rows, columns, last] = dimensions else { return false };
    last.size <= 4 || (last.size <= MAX_CHANNELS && 2 * last.size < rows.size.min(columns.size))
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
