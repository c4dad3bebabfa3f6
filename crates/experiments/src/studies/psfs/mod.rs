//! What is lost when a photograph's shake is found and not given, and what joining its colours gains.

mod colour;
mod shake;

use anyhow::Result;
use serde::Deserialize;

use super::Study;
use crate::page::Page;
use crate::task::Task;

pub(super) const NAME: &str = "psfs";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Psfs {
    shake: shake::Shakes,
    colour: colour::Colours,
}

impl Study for Psfs {
    fn tasks(&self) -> Result<Vec<Task>> {
        Ok(self.shake.tasks()?.into_iter().chain(self.colour.tasks()?).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Found shake, and joint colours")?;
        self.shake.report(page)?;
        self.colour.report(page)
    }
}
