//! Draws the outcome of a job: its pictures, and `report.html`, a page that works offline. The values of a
//! large image go into the folder `report-values` beside it.
//!
//! ```
//! let front = mlwg_job::Front::new().illustrator(mlwg_report::draw);
//! ```

mod chunks;
mod contrast;
mod frames;
mod layer_writer;
mod layers;
mod numbers;
mod pages;
mod pictures;
mod psf;
mod reduction;
mod result;
mod scale;
mod tables;
mod traces;
mod trust;

use mlwg_job::{Destination, Front, Outcome, Result};

/// The name of the page.
pub const PAGE: &str = "report.html";

/// Hands the pictures and the page of `outcome` to `to`. Simulated data have none.
///
/// # Errors
/// If `to` fails.
pub fn draw(outcome: &Outcome, front: &Front, to: &mut dyn Destination) -> Result<()> {
    match (outcome, outcome.details()) {
        (Outcome::Frames(found), _) => frames::draw(found, &outcome.summary(front), front, to),
        (_, Some(details)) => result::draw(outcome, &details, front, to),
        _ => Ok(()),
    }
}
