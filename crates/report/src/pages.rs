//! The templates of the pages. They escape all text.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use minijinja::{Environment, Value};
use mlwg_job::{Destination, Front, Result, figure};
use serde::Serialize;

macro_rules! sources {
    ($folder:literal: $($name:literal),*) => { &[$(($name, include_str!(concat!($folder, $name)))),*] };
}

const TEMPLATES: &[(&str, &str)] = sources!("../pages/":
    "result.html", "trust.html", "viewer.html", "tables.html", "psf.html", "model.html", "chains.html",
    "parts.html", "frames.html", "neighbours.html", "head.html", "style.css"
);

/// The modules of the script. Each imports the others as `report/NAME`.
const MODULES: &[(&str, &str)] = sources!("../pages/script/":
    "chunks.js", "colours.js", "controls.js", "dom.js", "guides.js", "keys.js", "layer.js", "main.js", "marks.js", "neighbours.js", "numbers.js", "outlines.js",
    "pane.js", "panel.js", "pointer.js", "profile.js", "readout.js", "table.js", "view.js"
);

/// Fills a template, and writes it as the report.
pub(crate) fn write(
    to: &mut dyn Destination,
    template: &str,
    context: &Value,
    front: &Front,
) -> Result<()> {
    to.bytes(crate::PAGE, render(template, context, front).as_bytes())
}

fn render(template: &str, context: &Value, front: &Front) -> String {
    let (mut pages, front) = (Environment::new(), front.clone());
    pages.add_filter("figure", |value: Value| show(&value));
    pages.add_filter("spell", move |text: &str| front.spell(text));
    pages.add_filter("sentence", sentence);
    pages.add_function("import_map", import_map);
    let added = TEMPLATES.iter().try_for_each(|(name, source)| pages.add_template(name, source));
    added
        .and_then(|()| pages.get_template(template)?.render(context))
        .expect("the templates are sound")
}

/// A browser imports no module from a file on the disk, so each has its source for its address.
fn import_map() -> Value {
    let address = |(name, source): &(&str, &str)| {
        (
            format!("report/{name}"),
            format!("data:text/javascript;base64,{}", BASE64_STANDARD.encode(source)),
        )
    };
    json(&BTreeMap::from([("imports", BTreeMap::from_iter(MODULES.iter().map(address)))]))
}

/// JSON for a script element, which no text in it can end.
pub(crate) fn json(value: &impl Serialize) -> Value {
    let json = serde_json::to_string(value).expect("all keys are text");
    Value::from_safe_string(json.replace('<', "\\u003c"))
}

/// The address of a picture within the page.
pub(crate) fn png_address(png: &[u8]) -> Value {
    Value::from_safe_string(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png)))
}

/// A remark with a capital, unless it starts with the name of a setting.
fn sentence(remark: &str) -> String {
    let first_word = remark.split([' ', ':']).next().unwrap_or_default();
    match remark.split_at_checked(1) {
        Some((first, rest)) if first_word.bytes().all(|byte| byte.is_ascii_alphabetic()) => {
            first.to_uppercase() + rest
        }
        _ => remark.to_owned(),
    }
}

fn show(value: &Value) -> String {
    match (f64::try_from(value.clone()), value.try_iter()) {
        _ if value.is_none() => "none".to_owned(),
        _ if value.is_integer() || value.as_str().is_some() => value.to_string(),
        (Ok(number), _) if value.is_number() => figure(number),
        (_, Ok(items)) => Vec::from_iter(items.map(|item| show(&item))).join(", "),
        _ => value.to_string(),
    }
}
