//! The page of one picture or one volume.

use minijinja::{Value, context};
use mlwg_job::{Destination, Details, Front, Outcome, REPORT_VALUES, Result};
use serde_json::json;

use crate::chunks::SIDE_OF_LAST_LEVEL;
use crate::layer_writer::{LayerWriter, Written};
use crate::pictures::Viewpoint;
use crate::{contrast, frames, layers, pages, psf, tables, traces, trust};

/// Writes the pictures and the values, and then the page.
pub(crate) fn draw(
    outcome: &Outcome,
    details: &Details,
    front: &Front,
    to: &mut dyn Destination,
) -> Result<()> {
    let viewpoint =
        if let Outcome::Volume(found) = outcome { Some(Viewpoint::new(found)) } else { None };
    let mut writer = LayerWriter {
        outcome,
        details,
        viewpoint: viewpoint.as_ref(),
        to,
        written: Written::default(),
    };
    let facts = layers::write(&mut writer)?;
    let Written { store, looks, panels, projections } = writer.written;
    let (summary, tables) = (outcome.summary(front), tables::all(details));
    let (planes, rows, columns) = details.data[0].dim();
    let (size, [plane, row, column]) =
        ([columns, rows, planes], viewpoint.as_ref().map_or([0; 3], |of| of.brightest));
    // This is the type `Contents` of `pages/script/main.js`.
    let contents = json!({
        "grid": {
            "size": size,
            "is_volume": details.is_volume,
            "is_bottom_up": details.is_bottom_up,
            "plane_height": viewpoint.as_ref().map_or(1.0, |of| of.plane_height),
            "brightest": [column, row, plane],
        },
        "folder": REPORT_VALUES,
        "store": store,
        "looks": looks,
        "colour_maps": contrast::colour_maps(),
        "tables": tables,
    });
    let page = context! {
        trust => trust::judge(details, &summary, front),
        summary,
        frame => frames::links(front),
        size,
        corner => details.corner.map(|first| first as usize),
        colour => details.data.len() > 1,
        models => outcome.models(),
        panels,
        projections,
        is_reduced => rows.max(columns) > SIDE_OF_LAST_LEVEL,
        tables => Value::from_iter(tables.iter().map(|table| (table.name, table.outline()))),
        psf => psf::pictures(outcome, details, viewpoint.as_ref())?,
        traces => traces::plot(outcome),
        contents => pages::json(&contents),
        chunks => Vec::from_iter(store.in_page.into_iter().map(Value::from_safe_string)),
        ..Value::from_serialize(facts)
    };
    pages::write(to, "result.html", &page, front)
}
