//! The STDPSF libraries of Hubble and Webb: a cube of PSFs, row by row, with their positions on cards.

use std::ops::Range;

use super::{Cube, finite};
use crate::psf::PsfModel;
use crate::read::fits::header::{Unit, invalid};
use crate::read::source::Source;
use crate::{Error, Format, Result, Selection};

/// The format fixes this, and no card states it.
const OVERSAMPLING: f64 = 4.0;

/// A camera whose file lays the grids of several chips side by side.
struct Camera {
    /// The rows and columns of nodes in its file, by which it is recognised.
    nodes: [usize; 2],
    /// The names of its chips, from the file's first row and column on.
    chips: &'static [&'static [&'static str]],
    /// The pixels from one chip to the next.
    pitch: f64,
}

const CAMERAS: [Camera; 4] = [
    Camera { nodes: [10, 9], chips: &[&["WFC2"], &["WFC1"]], pitch: 2048.0 },
    Camera { nodes: [8, 7], chips: &[&["UVIS2"], &["UVIS1"]], pitch: 2048.0 },
    Camera { nodes: [6, 6], chips: &[&["WF3", "WF4"], &["WF2", "PC"]], pitch: 800.0 },
    Camera {
        nodes: [10, 20],
        chips: &[&["A1", "A3", "B4", "B2"], &["A2", "A4", "B3", "B1"]],
        pitch: 2048.0,
    },
];

/// A chip's nodes along one axis, and the file's position of its first pixel.
type ChipNodes = (Range<usize>, f64);

pub(super) fn is_model(unit: &Unit) -> bool {
    ["NAXIS3", "NXPSFS", "NYPSFS"].iter().all(|name| unit.has(name))
}

pub(super) fn decode(
    source: &mut dyn Source,
    unit: &Unit,
    selection: &Selection,
) -> Result<PsfModel> {
    let cube = Cube::new(unit)?;
    let all = [positions(unit, "NYPSFS", "JPSFY")?, positions(unit, "NXPSFS", "IPSFX")?];
    let [height, width] = all.each_ref().map(Vec::len);
    if height * width != cube.count {
        let reason = format!("its grid has {height}×{width} nodes, but {} PSFs", cube.count);
        return Err(Error::damaged(Format::Fits, reason));
    }
    let parts = chip([height, width], selection.extension.as_deref())?;
    let [rows, columns] = [0, 1].map(|axis| {
        let (nodes, first) = parts[axis].clone();
        Vec::from_iter(all[axis][nodes].iter().map(|position| position - first))
    });
    if ![&rows, &columns].iter().all(|nodes| nodes.is_sorted_by(|a, b| a < b)) {
        return Err(Error::damaged(Format::Fits, "the positions of its PSFs do not rise"));
    }
    let [(down, _), (across, _)] = parts;
    let planes = Vec::from_iter(down.flat_map(|i| across.clone().map(move |j| i * width + j)));
    Ok(PsfModel::of_grid(rows, columns, cube.psfs(source, &planes, OVERSAMPLING)?))
}

/// The positions along one axis, from 0. The cards count from 1, and hold one each or five each.
fn positions(unit: &Unit, count_name: &str, prefix: &str) -> Result<Vec<f64>> {
    let count = unit.count(count_name).filter(|count| (1..100).contains(count));
    let count = count.ok_or_else(|| invalid(count_name))? as usize;
    let mut positions = Vec::new();
    if unit.has(&format!("{prefix}A5")) {
        for letter in ('A'..='Z').take(count.div_ceil(5)) {
            let name = format!("{prefix}{letter}5");
            let numbers = unit.text(&name).and_then(|text| {
                let number = |word: &str| word.parse::<i32>().ok().map(f64::from);
                text.split_whitespace().map(number).collect::<Option<Vec<_>>>()
            });
            positions.extend(numbers.ok_or_else(|| invalid(&name))?);
        }
    } else {
        for number in 1..=count {
            positions.push(finite(unit, &format!("{prefix}{number:02}"))?);
        }
    }
    let positions = positions.get(..count).ok_or_else(|| invalid(count_name))?;
    Ok(positions.iter().map(|position| position - 1.0).collect())
}

/// The part of the file's grid, down and across, that belongs to the chip called `name`.
fn chip(nodes: [usize; 2], name: Option<&str>) -> Result<[ChipNodes; 2]> {
    let Some(Camera { chips, pitch, .. }) = CAMERAS.iter().find(|camera| camera.nodes == nodes)
    else {
        return match name {
            None => Ok(nodes.map(|count| (0..count, 0.0))),
            Some(_) => {
                Err(Error::Selection("the STDPSF file is of one chip; leave out `plane`".into()))
            }
        };
    };
    let mut names = chips.concat();
    let is_wanted = |chip: &&str| name.is_some_and(|name| chip.eq_ignore_ascii_case(name.trim()));
    let Some(index) = names.iter().position(is_wanted) else {
        names.sort_unstable();
        return Err(Error::Selection(format!(
            "the STDPSF file holds several chips; give `plane` one of {}",
            names.join(", ")
        )));
    };
    let counts = [chips.len(), chips[0].len()];
    let place = [index / counts[1], index % counts[1]];
    Ok([0, 1].map(|axis| {
        let each = nodes[axis] / counts[axis];
        (place[axis] * each..(place[axis] + 1) * each, place[axis] as f64 * pitch)
    }))
}
