//! A whole stack as one posterior, for anyone's sampler.

use mlwg_volume::{StackModel, TileModel};

use super::Volume;
use crate::{Control, Error, ResolvedPosterior, Stage};

impl Volume {
    /// The posterior that a run in one tile would sample.
    ///
    /// # Errors
    /// If the stack is refused, memory is short, or `control` stops it.
    pub fn resolve(&self, control: &Control) -> Result<ResolvedPosterior, Error> {
        self.needs(1).check_memory()?;
        let (Self { stack, choices, options, .. }, stop) = (self, || control.stops_in(Stage::Map));
        let model = StackModel::find(stack, choices, &stop)?;
        let [_, rows, columns] = stack.shape();
        let tile = TileModel::new(stack, choices, &model, &[0..rows, 0..columns], &stop)?;
        let offset = if options.is_background_found { 0.0 } else { model.floor };
        let blur = (stack.psf.values().to_owned(), tile.grid);
        ResolvedPosterior::of_volume(
            &tile.sampled_posterior(choices, &model)?,
            blur,
            offset,
            tile.tall_map(&model),
        )
    }
}
