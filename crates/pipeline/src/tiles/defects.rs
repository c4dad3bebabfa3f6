//! The list of a frame's defects, from those that its tiles have found in their windows.

use mlwg_survey::{Defect, DefectKind};
use ndarray::ArrayView2;

use super::Area;

/// Those of `found` in a `window` that belong to its `core`, by the frame's rows and columns. `marks`
/// are the core's defective pixels.
///
/// A line or a constant region counts with its pixels in the core, and any other with its first pixel.
pub(super) fn in_core(
    found: &[Defect],
    window: &Area,
    core: &Area,
    marks: ArrayView2<bool>,
) -> Vec<Defect> {
    let (top, left) = core.corner();
    let count = |area: Area| area.relative_to(core).of(marks).iter().filter(|&&is| is).count();
    let (mut own, mut fill) = (Vec::new(), None);
    for mut defect in found.iter().cloned() {
        let (row, column) = (window.rows.start + defect.row, window.columns.start + defect.column);
        (defect.row, defect.column) = (row, column);
        if is_column(&defect) && core.columns.contains(&column) {
            (defect.row, defect.pixels) =
                (row.max(top), count(Area { columns: column..column + 1, ..core.clone() }));
        } else if is_row(&defect) && core.rows.contains(&row) {
            (defect.column, defect.pixels) =
                (column.max(left), count(Area { rows: row..row + 1, ..core.clone() }));
        } else if defect.kind == DefectKind::Fill {
            fill.get_or_insert(defect);
            continue;
        } else if !core.contains((row, column)) {
            continue;
        }
        own.push(defect);
    }
    if let Some(mut fill) = fill {
        let others: usize = own.iter().map(|defect| defect.pixels).sum();
        fill.pixels = count(core.clone()).saturating_sub(others);
        fill.row = fill.row.clamp(top, core.rows.end - 1);
        fill.column = fill.column.clamp(left, core.columns.end - 1);
        own.push(fill);
    }
    own.retain(|defect| defect.pixels > 0);
    own
}

/// The defects of all cores in the order of a survey, with the pieces of each line as one.
pub(super) fn joined(of_cores: impl Iterator<Item = Defect>) -> Vec<Defect> {
    let line = |defect: &Defect| match (is_column(defect), is_row(defect)) {
        (true, _) => Some((defect.kind, defect.column)),
        (_, true) => Some((defect.kind, defect.row)),
        _ => None,
    };
    let mut all = Vec::from_iter(of_cores);
    all.sort_by_key(|defect| (line(defect), defect.clone()));
    all.dedup_by(|piece, first| {
        let is_same_line = line(piece).is_some() && line(piece) == line(first);
        first.pixels += if is_same_line { piece.pixels } else { 0 };
        is_same_line
    });
    all.sort();
    all
}

fn is_column(defect: &Defect) -> bool {
    matches!(defect.kind, DefectKind::WarmColumn | DefectKind::ColdColumn)
}

fn is_row(defect: &Defect) -> bool {
    matches!(defect.kind, DefectKind::WarmRow | DefectKind::ColdRow)
}
