//! All that a finished run writes.

use std::path::Path;

use anyhow::Result;
use mlwg_formats::Image;
use mlwg_pipeline::{Deblurred, Run, store};
use serde_json::Value;

use super::arrays::{write_array, write_findings};
use super::names::{ARRAYS, DRAWS, REGIONS, REPORT, gather};
use super::panels::panels;
use super::report::Report;
use super::verdict::Verdict;
use super::{draws, regions, summary};
use crate::console::Console;
use crate::request::Request;

pub(crate) struct Results<'a> {
    request: &'a Request,
    /// Each has one for each channel.
    runs: &'a [Run],
    channels: &'a [Deblurred],
    /// A picture whose format and metadata the arrays should have, if they should.
    template: Option<&'a Image>,
    verdict: Verdict,
}

impl<'a> Results<'a> {
    pub(crate) fn new(
        request: &'a Request,
        runs: &'a [Run],
        channels: &'a [Deblurred],
        template: Option<&'a Image>,
    ) -> Self {
        Self { request, runs, channels, template, verdict: Verdict::new(channels) }
    }

    /// Writes all but the summary, and gives that.
    pub(crate) fn write(&self, folder: &Path) -> Result<Value> {
        let Self { request, runs, channels, template, ref verdict } = *self;
        let unitless = template.cloned().map(Image::without_unit);
        for (name, has_unit, field) in ARRAYS {
            write_array(
                folder,
                name,
                &gather(channels, field),
                if has_unit { template } else { unitless.as_ref() },
            )?;
        }
        write_findings(
            folder,
            &gather(channels, |r| &r.noise_std),
            channels.iter().map(|r| &r.defects),
            template,
        )?;
        if request.source.regions.is_given() {
            store::write(&folder.join(REGIONS), &regions::table(channels)?)?;
        }

        let (summary, bottom_up) =
            (summary::of(request, channels, verdict), template.is_some_and(Image::is_bottom_up));
        let mut report = Report::new(runs, channels, bottom_up);
        for panel in panels(request, runs, channels) {
            let png = panel.scale.encode(&panel.channels, bottom_up)?;
            store::write(&folder.join(format!("{}.png", panel.name)), &png)?;
            report.add(&panel, png)?;
        }
        store::write(&folder.join(REPORT), report.render(verdict, &summary)?.as_bytes())?;
        if request.keep_draws {
            draws::write(&folder.join(DRAWS), runs, channels)?;
        }
        Ok(summary)
    }

    /// Tells the verdict, and where the report is.
    pub(crate) fn announce(&self, folder: &Path, console: &Console) {
        self.verdict.doubts.iter().for_each(|doubt| console.warn(doubt));
        match self.verdict.converged && self.verdict.fits {
            true => console.say(&self.verdict.text),
            false => console.warn(&self.verdict.text),
        }
        console.say(&format!("open {}", folder.join(REPORT).display()));
    }
}
