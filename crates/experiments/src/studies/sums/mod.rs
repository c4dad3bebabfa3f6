//! Whether sums of light and their intervals are right. Each part has a file and a table of settings.

mod regions;
mod sources;

use anyhow::Result;
use serde::Deserialize;

use super::Study;
use crate::page::Page;
use crate::task::Task;

pub(super) const NAME: &str = "sums";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sums {
    regions: regions::Regions,
    sources: sources::Sources,
}

impl Study for Sums {
    fn tasks(&self) -> Result<Vec<Task>> {
        Ok(self.regions.tasks()?.into_iter().chain(self.sources.tasks()?).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Sums")?;
        self.regions.report(page)?;
        self.sources.report(page)
    }
}
