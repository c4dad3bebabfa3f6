//! The page of one picture or one volume.

use minijinja::{Value, context};
use mlwg_job::{Destination, Details, Front, Outcome, REPORT_VALUES, Result};
use serde_json::json;

use crate::layers::{self, Shown};
use crate::pictures::Viewpoint;
use crate::{pages, psf, tables, traces, trust};

/// Writes the pictures and the values, and then the page.
pub(crate) fn draw(
    outcome: &Outcome,
    details: &Details,
    front: &Front,
    to: &mut dyn Destination,
) -> Result<()> {
    let viewpoint =
        if let Outcome::Volume(found) = outcome { Some(Viewpoint::new(found)) } else { None };
    let shown = layers::write(outcome, details, viewpoint.as_ref(), to)?;
    let Shown {
        store,
        looks,
        panels,
        projections,
        has_points,
        is_dark,
        has_background,
        median_width,
        scale_of_draws,
        draws,
    } = shown;
    let (summary, tables) = (outcome.summary(front), tables::all(details));
    let (planes, rows, columns) = details.data[0].dim();
    let (size, [plane, row, column]) =
        ([columns, rows, planes], viewpoint.as_ref().map_or([0; 3], |of| of.brightest));
    // This is the type `Contents` of `pages/script/main.js`.
    let contents = json!({
        "grid": {
            "size": size,
            "is_volume": viewpoint.is_some(),
            "is_bottom_up": details.is_bottom_up,
            "plane_height": viewpoint.as_ref().map_or(1.0, |of| of.plane_height),
            "brightest": [column, row, plane],
        },
        "folder": REPORT_VALUES,
        "store": store,
        "looks": looks,
        "colour_maps": layers::colour_maps(),
        "tables": tables,
    });
    let page = context! {
        trust => trust::judge(details, &summary, front),
        summary,
        size,
        corner => details.corner.map(|first| first as usize),
        colour => details.data.len() > 1,
        models => outcome.models(),
        panels,
        projections,
        has_points,
        is_dark,
        has_background,
        median_width,
        scale_of_draws,
        draws,
        tables => Value::from_iter(tables.iter().map(|table| (table.name, table.outline()))),
        psf => psf::pictures(outcome, details, viewpoint.as_ref())?,
        traces => traces::plot(outcome),
        contents => pages::json(&contents),
        chunks => Vec::from_iter(store.in_page.into_iter().map(Value::from_safe_string)),
    };
    pages::write(to, "result.html", &page, front)
}
