//! `regions.csv`.

use std::io::{self, Write};

use mlwg_pipeline::Region;

use crate::remarks::COLOURS;

const COLUMNS: [&str; 8] =
    ["region", "pixels", "sum", "sum_std", "sum_lower", "sum_upper", "rhat", "ess_bulk"];

/// A line for each region. Colour has one for each channel too, and a last column that names it.
pub(crate) fn write_regions(file: &mut dyn Write, channels: &[&[Region]]) -> io::Result<()> {
    let is_colour = channels.len() > 1;
    let mut table = csv::Writer::from_writer(file);
    table.write_record(COLUMNS.into_iter().chain(is_colour.then_some("channel")))?;
    for (regions, colour) in channels.iter().zip(COLOURS) {
        for &Region {
            region, pixels, sum, sum_std, sum_lower, sum_upper, rhat, ess_bulk, ..
        } in *regions
        {
            let numbers = (region, pixels, sum, sum_std, sum_lower, sum_upper, rhat, ess_bulk);
            if is_colour { table.serialize((numbers, colour)) } else { table.serialize(numbers) }?;
        }
    }
    table.flush()
}
