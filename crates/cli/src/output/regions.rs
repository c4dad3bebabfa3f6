//! `regions.csv`.

use anyhow::Result;
use mlwg_pipeline::{Deblurred, Region};

const COLUMNS: [&str; 8] =
    ["region", "pixels", "sum", "sum_std", "sum_lower", "sum_upper", "rhat", "ess_bulk"];

/// A line for each region. Colour has one for each channel too, and a last column that names it.
pub(super) fn table(channels: &[Deblurred]) -> Result<Vec<u8>> {
    let is_colour = channels.len() > 1;
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(COLUMNS.into_iter().chain(is_colour.then_some("channel")))?;
    for (result, colour) in channels.iter().zip(["red", "green", "blue"]) {
        for &Region {
            region, pixels, sum, sum_std, sum_lower, sum_upper, rhat, ess_bulk, ..
        } in &result.regions
        {
            let numbers = (region, pixels, sum, sum_std, sum_lower, sum_upper, rhat, ess_bulk);
            if is_colour { table.serialize((numbers, colour)) } else { table.serialize(numbers) }?;
        }
    }
    Ok(table.into_inner()?)
}
