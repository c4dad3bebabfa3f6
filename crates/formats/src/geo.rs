//! The GeoTIFF tags that place an image on a map.

use crate::pixel_size::{PixelSize, SizeUnit};

/// The values of the tags; each is empty if the file lacks it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Geo {
    /// A pixel's size along x, y and z.
    pub(crate) scale: Vec<f64>,
    /// Six numbers a point: its column, row and plane, and its place on the map.
    pub(crate) tie_points: Vec<f64>,
    /// A matrix of 4 by 4, row by row, from column, row, plane and 1 to the map.
    pub(crate) transformation: Vec<f64>,
    /// A header of four numbers, and then four for each key: its name, a tag, a count and a value.
    pub(crate) keys: Vec<u16>,
    /// The numbers that keys point to.
    pub(crate) numbers: Vec<f64>,
    /// The text that keys point to.
    pub(crate) text: String,
}

impl Geo {
    pub(crate) fn pixel_size(&self) -> Option<PixelSize> {
        const MODEL_TYPE_KEY: u16 = 1024;
        const ANGULAR_UNIT_KEY: u16 = 2054;
        const LINEAR_UNIT_KEY: u16 = 3076;
        let steps = match (&self.scale[..], &self.transformation[..]) {
            (&[x, y, ..], _) => [y, x],
            (_, &[a, b, _, _, c, d, ..]) => [b.hypot(d), a.hypot(c)],
            _ => return None,
        };
        // The models are 1 for a projection and 2 for a globe. The units are EPSG's codes.
        let keys = [MODEL_TYPE_KEY, LINEAR_UNIT_KEY, ANGULAR_UNIT_KEY].map(|name| self.key(name));
        let (unit, factor) = match keys {
            [Some(2), _, None | Some(9102)] => (SizeUnit::Degree, 1.0),
            [_, Some(9001), _] => (SizeUnit::Metre, 1.0),
            [_, Some(9002), _] => (SizeUnit::Metre, 0.3048),
            [_, Some(9003), _] => (SizeUnit::Metre, 1200.0 / 3937.0),
            _ => (SizeUnit::Unnamed, 1.0),
        };
        PixelSize::new(steps.map(|step| step * factor), unit)
    }

    fn key(&self, name: u16) -> Option<u16> {
        let mut keys = self.keys.as_chunks::<4>().0.iter().skip(1);
        keys.find(|key| key[0] == name && key[1] == 0).map(|key| key[3])
    }

    /// Follows a crop that starts at the given pixel.
    pub(crate) fn move_origin(&mut self, row: usize, column: usize) {
        let (row, column) = (row as f64, column as f64);
        match (self.tie_points.as_chunks_mut::<6>().0, &self.scale[..]) {
            // Some programs take a single point to be the image's corner, so it moves on the map.
            ([point], &[x, y, ..]) => {
                point[3] += column * x;
                point[4] -= row * y;
            }
            (points, _) => points.iter_mut().for_each(|point| {
                point[0] -= column;
                point[1] -= row;
            }),
        }
        for line in self.transformation.as_chunks_mut::<4>().0 {
            line[3] += line[0] * column + line[1] * row;
        }
    }
}
