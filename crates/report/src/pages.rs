//! The templates of the pages. They escape all text.

use minijinja::{Environment, Value};
use mlwg_job::{Destination, Result, figure};

macro_rules! sources {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../pages/", $name)))),*] };
}

/// A page includes the others as they are.
const SOURCES: [(&str, &str); 11] = sources!(
    "report.html",
    "volume.html",
    "figures.html",
    "frames.html",
    "head.html",
    "style.css",
    "values.js",
    "view.js",
    "contrast.js",
    "profile.js",
    "explorer.js"
);

/// Fills the template `page`, and writes it as the report.
pub(crate) fn write(to: &mut dyn Destination, page: &str, context: Value) -> Result<()> {
    to.file(crate::PAGE, &mut |file| {
        file.write_all(render(page, &context).map_err(std::io::Error::other)?.as_bytes())
    })
}

fn render(page: &str, context: &Value) -> std::result::Result<String, minijinja::Error> {
    let mut pages = Environment::new();
    pages.add_filter("figure", |value: Value| show(&value));
    SOURCES.into_iter().try_for_each(|(name, source)| pages.add_template(name, source))?;
    pages.get_template(page)?.render(context)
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
