//! The setting `regions`: a label for each pixel, from an image.

use ndarray::Array2;

use super::companion::{Companion, Companions};
use crate::Result;
use crate::error::refuse;

/// In a colour image, a label is the colour as the number `0xRRGGBB`. A pixel without a value has none.
pub(super) fn load(companions: &mut Companions) -> Result<Option<Array2<u32>>> {
    let settings = &companions.job.settings;
    let Some(input) = &settings.regions else { return Ok(None) };
    let file = Companion::new("regions", input, &settings.regions_plane);
    let channels = companions.read(&file)?;
    let most = if channels.len() == 1 { u32::MAX } else { u8::MAX.into() };
    let mut labels = Array2::<u32>::zeros(channels[0].dim());
    let add = |channel: &Array2<f64>| {
        for (at, &value) in channel.indexed_iter().filter(|(_, value)| !value.is_nan()) {
            if value.fract() != 0.0 || !(0.0..=f64::from(most)).contains(&value) {
                refuse!(
                    "it is {value} at {}, but a label is a whole number from 0 to {most}",
                    companions.place(at)
                );
            }
            labels[at] = labels[at] << 8 | value as u32;
        }
        Ok(())
    };
    channels.iter().try_for_each(add).map_err(|error| file.refused(error))?;
    Ok(Some(labels))
}
