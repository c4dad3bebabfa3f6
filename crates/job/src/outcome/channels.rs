//! The results of a picture's channels, whose images are in memory or, after tiles, in files.

use std::sync::OnceLock;

use mlwg_pipeline::tiles::{Joined, TileSummary};
use mlwg_pipeline::{Deblurred, MapResult, Quantity};
use ndarray::Array2;

use crate::Result;
use crate::tiles::Arrays;

#[derive(Debug)]
pub(crate) struct Channels<T> {
    /// Their images are empty if there are `files`.
    pub(crate) without_images: Vec<T>,
    /// One for each channel, or none.
    pub(crate) tiles: Vec<TileSummary>,
    files: Option<Arrays>,
    /// The results with the images of the files, once they are asked for.
    filled: OnceLock<Vec<T>>,
}

/// The result of one channel.
pub(crate) trait Images: Clone {
    const QUANTITIES: &[Quantity];
    const GET: fn(&Self, Quantity) -> Option<Array2<f64>>;
    const SET: fn(&mut Self, Quantity, Array2<f64>);
}

impl Images for Deblurred {
    const QUANTITIES: &[Quantity] = Quantity::OF_POSTERIOR;
    const GET: fn(&Self, Quantity) -> Option<Array2<f64>> = Self::get;
    const SET: fn(&mut Self, Quantity, Array2<f64>) = Self::set;
}

impl Images for MapResult {
    const QUANTITIES: &[Quantity] = Quantity::OF_MAP;
    const GET: fn(&Self, Quantity) -> Option<Array2<f64>> = Self::get;
    const SET: fn(&mut Self, Quantity, Array2<f64>) = Self::set;
}

impl<T: Images> Channels<T> {
    pub(crate) fn in_memory(results: Vec<T>) -> Self {
        Self { without_images: results, tiles: Vec::new(), files: None, filled: OnceLock::new() }
    }

    pub(crate) fn in_files(joined: Vec<Joined<T>>, files: Arrays) -> Self {
        let (without_images, tiles) = joined.into_iter().map(|one| (one.result, one.tiles)).unzip();
        Self { without_images, tiles, files: Some(files), filled: OnceLock::new() }
    }

    /// One image of one channel, if there is such a channel and it has that quantity.
    pub(crate) fn image(&self, channel: usize, quantity: Quantity) -> Result<Option<Array2<f64>>> {
        match (self.without_images.get(channel), &self.files) {
            (Some(_), Some(files)) => files.read(channel, quantity),
            (result, _) => Ok(result.and_then(|result| T::GET(result, quantity))),
        }
    }

    /// One image of each channel, or nothing if they lack that quantity.
    pub(crate) fn array(&self, quantity: Quantity) -> Result<Vec<Array2<f64>>> {
        (0..self.without_images.len())
            .filter_map(|channel| self.image(channel, quantity).transpose())
            .collect()
    }

    /// The results with all their images.
    pub(crate) fn whole(&self) -> &[T] {
        let fill = |(channel, outline): (usize, &T)| {
            let mut result = outline.clone();
            for &quantity in T::QUANTITIES {
                let image = self
                    .image(channel, quantity)
                    .expect("the open files of the result can be read");
                image.into_iter().for_each(|image| T::SET(&mut result, quantity, image));
            }
            result
        };
        match self.files {
            Some(_) => self
                .filled
                .get_or_init(|| self.without_images.iter().enumerate().map(fill).collect()),
            None => &self.without_images,
        }
    }
}
