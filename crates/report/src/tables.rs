//! The tables whose rows are drawn on the picture: regions, sources, the PSF's stars, and seams.

use std::collections::BTreeMap;

use minijinja::{Value, context};
use mlwg_diagnostics::{MAX_RHAT, MIN_ESS};
use mlwg_job::{COLOURS, Details, NamedSource, Region, Source, SourceDoubt, figure};
use mlwg_pipeline::tiles::Seam;
use ndarray::ArrayView3;
use serde::Serialize;

use crate::numbers::with_spread;

/// Without its script, the page shows this many rows of a table.
const MOST_PLAIN_ROWS: usize = 200;
/// These columns of the chosen row are repeated beside the readout.
const MAIN_COLUMNS: [&str; 8] =
    ["Channel", "Sum", "Flux", "Std", "Interval", "Doubt", "Step", "Check"];
/// The radius of the ring around a source without an aperture, in pixels.
const POINT_RADIUS: f64 = 2.5;

/// A column, row and plane of the result. The first pixel reaches from 0 to 1.
type Place = [f64; 3];

#[derive(Serialize)]
pub(crate) struct Table {
    pub(crate) name: &'static str,
    shape: Shape,
    columns: Vec<&'static str>,
    /// The indices of the columns that are repeated beside the readout.
    main_columns: Vec<usize>,
    /// The text of each cell. Colour has all marks once for each channel, one channel after another.
    rows: Vec<Vec<String>>,
    marks: Vec<Mark>,
}

/// How a table's marks are drawn.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    /// The outline of a label in the layer of the table's name.
    Outline,
    Ring,
    Line,
}

/// Where a row's subject lies.
#[derive(Serialize)]
struct Mark {
    /// The first and the last corner of a box around it. There is none if it lies outside the image.
    corners: Option<[Place; 2]>,
    /// A place on it, unless the middle of the box is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    anchor: Option<Place>,
    is_doubtful: bool,
}

/// Those that the result has rows for.
pub(crate) fn all(details: &Details) -> Vec<Table> {
    let tables = [regions(details), sources(details), stars(details), seams(details)];
    tables.into_iter().flatten().filter(|table| !table.rows.is_empty()).collect()
}

impl Table {
    /// `row` gives the cells and the mark of an item of a channel. Colour gets a second column for the channel.
    fn new<T>(
        (name, shape): (&'static str, Shape),
        mut columns: Vec<&'static str>,
        channels: &[impl AsRef<[T]>],
        row: impl Fn(usize, &T) -> (Vec<String>, Mark),
    ) -> Self {
        let (is_colour, mut rows, mut marks) = (channels.len() > 1, Vec::new(), Vec::<Mark>::new());
        columns.splice(1..1, is_colour.then_some("Channel"));
        for (items, colour) in channels.iter().zip(COLOURS) {
            for (index, item) in items.as_ref().iter().enumerate() {
                let (mut cells, mark) = row(index, item);
                cells.splice(1..1, is_colour.then(|| colour.to_owned()));
                rows.push(cells);
                match marks.get_mut(index) {
                    Some(first) => first.is_doubtful |= mark.is_doubtful,
                    None => marks.push(mark),
                }
            }
        }
        let main_columns =
            (0..columns.len()).filter(|&index| MAIN_COLUMNS.contains(&columns[index])).collect();
        Self { name, shape, columns, main_columns, rows, marks }
    }

    /// What the page shows without its script.
    pub(crate) fn outline(&self) -> Value {
        context! {
            columns => self.columns,
            rows => self.rows[..self.rows.len().min(MOST_PLAIN_ROWS)],
            all_rows => self.rows.len(),
            count => self.marks.len(),
            doubtful => self.marks.iter().filter(|mark| mark.is_doubtful).count(),
        }
    }
}

impl Mark {
    fn around(centre: Place, radius: f64, is_doubtful: bool) -> Self {
        let corner =
            |sign: f64| centre.map(|at| (100.0 * (at + 0.5 + sign * radius)).round() / 100.0);
        let corners = centre.iter().all(|at| at.is_finite()).then(|| [corner(-1.0), corner(1.0)]);
        Self { corners, anchor: None, is_doubtful }
    }
}

/// The cells of a sum or a flux: its value, its standard deviation and its interval.
fn measurement([value, std, lower, upper]: [f64; 4]) -> [String; 3] {
    if !value.is_finite() {
        return Default::default();
    }
    let [value, shown_std, lower, upper] =
        [value, std, lower, upper].map(|one| with_spread(one, std));
    [value, shown_std, format!("{lower} to {upper}")]
}

/// The cells of its R-hat and its ESS.
fn diagnostics(rhat: f64, ess: f64) -> [String; 2] {
    if rhat.is_nan() { Default::default() } else { [format!("{rhat:.3}"), format!("{ess:.0}")] }
}

/// What is wrong with a figure whose chains have this R-hat and this ESS.
fn doubt_about(value: f64, rhat: f64, ess: f64) -> &'static str {
    match value.is_finite() {
        false => "no data",
        true if rhat <= MAX_RHAT && ess >= MIN_ESS => "",
        true => "not converged",
    }
}

fn regions(details: &Details) -> Option<Table> {
    let extents = extents(details.region_labels()?.view());
    let size = if details.is_volume { "Voxels" } else { "Pixels" };
    let columns = vec!["Region", size, "Sum", "Std", "Interval", "Doubt", "R-hat", "ESS"];
    let row = |_,
               &Region {
                   region,
                   pixels,
                   sum,
                   sum_std,
                   sum_lower,
                   sum_upper,
                   rhat,
                   ess_bulk,
                   ..
               }: &Region| {
        let (doubt, mut cells) =
            (doubt_about(sum, rhat, ess_bulk), vec![region.to_string(), pixels.to_string()]);
        cells.extend(measurement([sum, sum_std, sum_lower, sum_upper]));
        cells.push(doubt.to_owned());
        cells.extend(diagnostics(rhat, ess_bulk));
        let (corners, anchor) = extents.get(&region).copied().unzip();
        (cells, Mark { corners, anchor, is_doubtful: !doubt.is_empty() })
    };
    Some(Table::new(("regions", Shape::Outline), columns, &details.regions, row))
}

/// The box around each label, and the middle of its pixel that is nearest to the middle of the box.
fn extents(labels: ArrayView3<f64>) -> BTreeMap<u32, ([Place; 2], Place)> {
    let pixels = || {
        let labelled = labels.indexed_iter().filter(|(_, label)| **label > 0.0);
        labelled.map(|((z, y, x), &label)| (label as u32, [x, y, z].map(|at| at as f64 + 0.5)))
    };
    let mut extents = BTreeMap::new();
    for (label, place) in pixels() {
        let ([first, last], _) = extents.entry(label).or_insert(([place; 2], place));
        *first = [0, 1, 2].map(|axis| first[axis].min(place[axis] - 0.5));
        *last = [0, 1, 2].map(|axis| last[axis].max(place[axis] + 0.5));
    }
    for (label, place) in pixels() {
        extents.entry(label).and_modify(|([first, last], anchor)| {
            let distance = |at: Place| {
                (0..3)
                    .map(|axis| (at[axis] - first[axis].midpoint(last[axis])).powi(2))
                    .sum::<f64>()
            };
            if distance(place) < distance(*anchor) {
                *anchor = place;
            }
        });
    }
    extents
}

fn sources(details: &Details) -> Option<Table> {
    let axes = if details.is_volume { 3 } else { 2 };
    let columns = [
        &["Source", "Flux", "Std", "Interval", "Doubt"],
        &["x", "y", "z"][..axes],
        &["Aperture", "R-hat", "ESS"],
    ]
    .concat();
    let row = |_, NamedSource { name, measured: source, .. }: &NamedSource| {
        let Source {
            x,
            y,
            z,
            x_std,
            y_std,
            z_std,
            flux,
            flux_std,
            flux_lower,
            flux_upper,
            rhat,
            ess_bulk,
            ..
        } = *source;
        let (place, stds) = ([x, y, z.unwrap_or(0.0)], [x_std, y_std, z_std.unwrap_or(0.0)]);
        let along = |axis: usize| match place[axis].is_finite() {
            true => format!("{:.3} ± {:.3}", place[axis], stds[axis]),
            false => String::new(),
        };
        let doubt = source.doubt.map_or(doubt_about(flux, rhat, ess_bulk), in_words);
        let without_aperture = if flux.is_finite() { "PSF fit" } else { "" };
        let mut cells = vec![name.clone()];
        cells.extend(measurement([flux, flux_std, flux_lower, flux_upper]));
        cells.push(doubt.to_owned());
        cells.extend((0..axes).map(along));
        cells.push(source.aperture.map_or(without_aperture.to_owned(), figure));
        cells.extend(diagnostics(rhat, ess_bulk));
        let centre = [0, 1, 2].map(|axis| place[axis] - details.corner[axis]);
        (cells, Mark::around(centre, source.aperture.unwrap_or(POINT_RADIUS), !doubt.is_empty()))
    };
    Some(Table::new(("sources", Shape::Ring), columns, &details.sources, row))
}

fn in_words(doubt: SourceDoubt) -> &'static str {
    match doubt {
        SourceDoubt::Outside => "outside the image",
        SourceDoubt::Unresolved => "too near another",
        SourceDoubt::NoRoom => "flux may be too low",
        SourceDoubt::AtEdge => "cut by the edge",
        _ => "no data",
    }
}

fn stars(details: &Details) -> Option<Table> {
    let found = details.stars?;
    let row = |index: usize, &[x, y]: &[f64; 2]| {
        let cells = vec![(index + 1).to_string(), format!("{x:.2}"), format!("{y:.2}")];
        (
            cells,
            Mark::around(
                [x - details.corner[0], y - details.corner[1], 0.0],
                2.0 * found.width,
                false,
            ),
        )
    };
    Some(Table::new(("stars", Shape::Ring), vec!["PSF star", "x", "y"], &[&found.stars], row))
}

fn seams(details: &Details) -> Option<Table> {
    // Each seam shows its worst channel. A tile may be blank in one alone, which then lacks its seams.
    let mut worst = BTreeMap::<_, Seam>::new();
    for seam in details.seams.iter().copied().flatten() {
        worst
            .entry(seam.ends)
            .and_modify(|worst| {
                worst.step = worst.step.max(seam.step);
                worst.local_step = worst.local_step.zip(seam.local_step).map(|(a, b)| a.max(b));
                worst.has_failed |= seam.has_failed;
            })
            .or_insert(*seam);
    }
    let seams = Vec::from_iter(worst.into_values());
    let local = seams.first()?.local_step.map(|_| "Largest local step");
    let columns = ["Seam", "Rows", "Columns", "Step"].into_iter().chain(local).chain(["Check"]);
    let [left, top, _] = details.corner.map(|first| first as usize);
    let planes = details.data[0].dim().0 as f64;
    let row = |index: usize, &Seam { ends: [from, to], step, local_step, has_failed }: &Seam| {
        let span = |first: usize, end: usize| {
            if first == end { first.to_string() } else { format!("{first} to {}", end - 1) }
        };
        let mut cells = vec![
            (index + 1).to_string(),
            span(top + from.0, top + to.0),
            span(left + from.1, left + to.1),
        ];
        cells.extend([step].into_iter().chain(local_step).map(|step| format!("{step:.2}")));
        cells.push(if has_failed { "failed" } else { "passed" }.to_owned());
        let corners = [[from.1 as f64, from.0 as f64, 0.0], [to.1 as f64, to.0 as f64, planes]];
        (cells, Mark { corners: Some(corners), anchor: None, is_doubtful: has_failed })
    };
    Some(Table::new(("seams", Shape::Line), columns.collect(), &[seams], row))
}
