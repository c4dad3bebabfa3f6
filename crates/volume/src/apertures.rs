//! The weighted sums that give a source's flux and centroid.
//!
//! An aperture is an ellipsoid in the shape of the focus. The ground is the mean of a shell around it.

use crate::{Place, VolumePsf};

/// The radius across the planes, in full widths of the focus and at least in pixels.
const RADIUS_IN_WIDTHS: f64 = 1.5;
const LEAST_RADIUS: f64 = 3.0;
/// The same through the planes, where deconvolution gains more.
const DEPTH_IN_WIDTHS: f64 = 1.2;
const LEAST_DEPTH: f64 = 2.0;
/// The shell ends at this many radii.
const SHELL_END: f64 = 1.5;
/// A source needs this many radii to each end of the stack.
const LEAST_ROOM: f64 = 0.8;
/// Two sources share their light if they are nearer than this many radii.
const LEAST_SEPARATION: f64 = 1.0;

/// The apertures of all sources of a stack.
#[derive(Clone, Debug)]
pub struct Apertures {
    places: Vec<Place>,
    /// The indices of the sources, by rising row.
    by_row: Vec<usize>,
    radii: [f64; 3],
    shape: [usize; 3],
}

impl Apertures {
    /// `radius` is in pixels, and follows the PSF unless it is given.
    pub fn new(
        places: Vec<Place>,
        radius: Option<f64>,
        psf: &VolumePsf,
        shape: [usize; 3],
    ) -> Self {
        let [depth, down, across] = psf.widths();
        let usual = (RADIUS_IN_WIDTHS * down.max(across)).max(LEAST_RADIUS);
        let radius = radius.unwrap_or(usual);
        let radii = [(DEPTH_IN_WIDTHS * depth).max(LEAST_DEPTH) * radius / usual, radius, radius];
        let mut by_row = Vec::from_iter(0..places.len());
        by_row.sort_by(|&a, &b| places[a][1].total_cmp(&places[b][1]));
        Self { places, by_row, radii: radii.map(|radius| radius.max(1.0)), shape }
    }

    /// Where the sources were said to be.
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// Those of each aperture along each axis, in voxels.
    pub fn radii(&self) -> [f64; 3] {
        self.radii
    }

    /// The rows and columns from a source within which its sums have voxels.
    pub fn reach(&self) -> f64 {
        SHELL_END * self.radii[1]
    }

    /// Whether a source lies in the stack.
    pub fn is_inside(&self, source: usize) -> bool {
        (0..3)
            .all(|axis| (-0.5..=self.shape[axis] as f64 - 0.5).contains(&self.places[source][axis]))
    }

    /// Whether the stack ends so near a source that its aperture loses light.
    pub fn is_at_edge(&self, source: usize) -> bool {
        let room = |axis: usize| {
            (self.places[source][axis] + 0.5)
                .min(self.shape[axis] as f64 - 0.5 - self.places[source][axis])
        };
        (0..3).any(|axis| room(axis) < LEAST_ROOM * self.radii[axis])
    }

    /// Whether another is so near that only their sum is measured.
    pub fn is_unresolved(&self, source: usize) -> bool {
        !self.neighbours(source, LEAST_SEPARATION).is_empty()
    }

    /// Each voxel with its weight in the flux, and in the flux times the step from the source along each axis.
    pub fn weights(&self, source: usize) -> Vec<([usize; 3], [f64; 4])> {
        let (centre, others) = (self.places[source], self.neighbours(source, SHELL_END + 1.0));
        let reach = self.radii.map(|radius| SHELL_END * radius);
        let first = [0, 1, 2].map(|axis| (centre[axis] - reach[axis]).ceil() as usize);
        let lens = [0, 1, 2].map(|axis| {
            self.shape[axis]
                .min((centre[axis] + reach[axis] + 1.0) as usize)
                .saturating_sub(first[axis])
        });
        let (mut inner, mut shell) = (Vec::new(), Vec::new());
        for (k, i, j) in ndarray::indices(lens) {
            let at = [first[0] + k, first[1] + i, first[2] + j];
            let place = at.map(|index| index as f64);
            let nearest_other = others
                .iter()
                .fold(f64::MAX, |least, &other| self.distance(place, other).min(least));
            match self.distance(place, centre) {
                own @ ..=1.0 if own <= nearest_other => {
                    inner.push((
                        at,
                        [1.0, place[0] - centre[0], place[1] - centre[1], place[2] - centre[2]],
                    ));
                }
                ..=SHELL_END if nearest_other > 1.0 => shell.push(at),
                _ => {}
            }
        }
        let ground = [0, 1, 2, 3].map(|sum| {
            -inner.iter().map(|(_, weights)| weights[sum]).sum::<f64>() / shell.len() as f64
        });
        inner.into_iter().chain(shell.into_iter().map(|at| (at, ground))).collect()
    }

    /// The places of the other sources within so many radii.
    fn neighbours(&self, source: usize, radii: f64) -> Vec<Place> {
        let (centre, reach) = (self.places[source], radii * self.radii[1]);
        let first = self.by_row.partition_point(|&other| self.places[other][1] < centre[1] - reach);
        let band = self.by_row[first..]
            .iter()
            .take_while(|&&other| self.places[other][1] <= centre[1] + reach);
        let places = band.filter(|&&other| other != source).map(|&other| self.places[other]);
        places.filter(|&place| self.distance(place, centre) < radii).collect()
    }

    /// In radii.
    fn distance(&self, a: Place, b: Place) -> f64 {
        (0..3).map(|axis| ((a[axis] - b[axis]) / self.radii[axis]).powi(2)).sum::<f64>().sqrt()
    }
}
