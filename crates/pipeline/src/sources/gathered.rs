//! The points of a frame, from those of its parts.

use mlwg_posterior::{Likelihood, Psf};

use super::Place;
use super::field::{Field, distinct};
use super::point::Point;
use crate::{Control, Error};

#[derive(Default)]
pub(crate) struct Gathered(Vec<Point>);

impl Gathered {
    /// Adds the points of a part that starts at this row and column, if `is_wanted` takes their places.
    pub(crate) fn add(
        &mut self,
        part: &Likelihood,
        (top, left): (usize, usize),
        is_wanted: impl Fn(Place) -> bool,
        control: &Control,
    ) -> Result<(), Error> {
        let moved = |point: Point| Point {
            place: [point.place[0] + left as f64, point.place[1] + top as f64],
            ..point
        };
        let points = Field::of_image(part, control)?.points.into_iter().map(moved);
        self.0.extend(points.filter(|point| is_wanted(point.place)));
        Ok(())
    }

    /// The place of each point, once, and the brightest first.
    pub(crate) fn into_places(self, psf: &Psf) -> Vec<Place> {
        distinct(self.0, psf).iter().map(|point| point.place).collect()
    }
}
