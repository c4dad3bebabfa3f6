//! Whether sound images are left in peace, and a result that is worse than its data is warned of.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use mlwg_formats::Selection;
use mlwg_pipeline::Control;
use mlwg_survey::Signs;
use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Study;
use crate::figure::{Axis, Figure, Line, Plot};
use crate::lab::Lab;
use crate::page::{Page, Table};
use crate::records::Record;
use crate::task::Task;
use crate::trials::{Condition, Judged, Subject, Trial};

pub(super) const NAME: &str = "verdicts";
const TRIALS_PER_TASK: usize = 50;
/// A MAP with its survey costs about this many gradients.
const MAP_COST: f64 = 5000.0;

type Read = fn(&Judged) -> f64;

/// What is recorded of each trial.
const COLUMNS: [(&str, Read); 11] = [
    ("error_ratio", |judged| judged.error_ratio),
    ("warned", |judged| f64::from(judged.is_warned)),
    ("distrusted", |judged| f64::from(!judged.fits)),
    ("score", |judged| sign(judged, |signs| signs.score())),
    ("overshoot", |judged| sign(judged, |signs| signs.overshoot)),
    ("lesser_swing", |judged| sign(judged, |signs| signs.lesser_swing)),
    ("greater_swing", |judged| sign(judged, |signs| signs.greater_swing)),
    ("rebound", |judged| sign(judged, |signs| signs.rebound)),
    ("narrowing", |judged| sign(judged, |signs| signs.narrowing)),
    ("colour", |judged| sign(judged, |signs| signs.colour)),
    ("smallness", |judged| sign(judged, |signs| signs.smallness)),
];

fn sign(judged: &Judged, read: fn(Signs) -> f64) -> f64 {
    judged.signs.map_or(f64::NAN, read)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Verdicts {
    photographs: Photographs,
    sides: Vec<usize>,
    sound: Group,
    faulty: Group,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
enum Photographs {
    BuiltIn(Vec<String>),
    /// A folder of 8-bit images, on which the warnings can be tuned.
    Folder(PathBuf),
}

/// The trials take the subjects, the conditions and the study's sides in turn.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Group {
    count: usize,
    subjects: Vec<Subject>,
    conditions: Vec<Condition>,
}

#[derive(Serialize)]
struct Batch {
    name: String,
    is_sound: bool,
    photographs: Photographs,
    trials: Vec<Trial>,
}

/// A trial with its [`COLUMNS`].
struct Outcome {
    trial: Trial,
    is_sound: bool,
    values: [f64; COLUMNS.len()],
}

impl Outcome {
    fn get(&self, key: &str) -> f64 {
        self.values[COLUMNS.iter().position(|column| column.0 == key).expect("a column")]
    }

    fn is_warned(&self) -> bool {
        self.get("warned") > 0.0
    }

    fn is_worse(&self) -> bool {
        self.get("error_ratio") > 1.0
    }

    fn group(&self) -> &'static str {
        if self.is_sound { "sound" } else { "faulty" }
    }
}

impl Photographs {
    fn load(&self, lab: &Lab) -> Result<Vec<Array2<f64>>> {
        let folder = match self {
            Self::BuiltIn(names) => {
                return names.iter().map(|name| Ok(lab.images.get(name)?.pixels.clone())).collect();
            }
            Self::Folder(folder) => folder,
        };
        let entries = folder.read_dir().with_context(|| folder.display().to_string())?;
        let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
        paths.sort();
        let read = |path: &PathBuf| -> Result<_> {
            let image = mlwg_formats::decode(&std::fs::read(path)?, &Selection::default())?;
            Ok(&image.channels()[0] / 255.0)
        };
        paths.iter().map(|path| read(path).with_context(|| path.display().to_string())).collect()
    }
}

impl Batch {
    fn measure(&self, lab: &Lab, control: &Control) -> Result<Record> {
        let photographs = self.photographs.load(lab)?;
        ensure!(!photographs.is_empty(), "the study {NAME} has no photographs");
        let (photographs, seed) =
            (Vec::from_iter(photographs.iter().map(|image| image.view())), lab.seed);
        let judged = self.trials.par_iter().map(|trial| trial.run(&photographs, seed, control));
        let judged: Vec<_> = judged.collect::<Result<_>>()?;
        let column = |(key, read): (&str, Read)| {
            (key.to_owned(), json!(Vec::from_iter(judged.iter().map(read))))
        };
        Ok(Record(COLUMNS.map(column).into_iter().collect()))
    }
}

impl Verdicts {
    fn batches(&self) -> Vec<Batch> {
        let mut batches = Vec::new();
        for (name, group) in [("sound", &self.sound), ("faulty", &self.faulty)] {
            let is_sound = name == "sound";
            let kinds = group.subjects.iter().cycle().zip(group.conditions.iter().cycle());
            let turns =
                (u64::from(is_sound)..).step_by(2).zip(kinds).zip(self.sides.iter().cycle());
            let trials = turns.map(|((number, (&subject, &condition)), &side)| Trial {
                number,
                subject,
                condition,
                side,
            });
            let trials = Vec::from_iter(trials.take(group.count));
            batches.extend(trials.chunks(TRIALS_PER_TASK).zip(1..).map(|(trials, part)| Batch {
                name: format!("{name}-{part}"),
                is_sound,
                photographs: self.photographs.clone(),
                trials: trials.to_vec(),
            }));
        }
        batches
    }

    /// Those of the tasks that are done.
    fn outcomes(&self, page: &Page) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        for Batch { name, is_sound, trials, .. } in self.batches() {
            let Some(record) = page.records.get(&name) else { continue };
            let columns = COLUMNS.map(|(key, _)| record.numbers(key));
            outcomes.extend(trials.into_iter().enumerate().map(|(index, trial)| {
                let value = |column: &Vec<f64>| column.get(index).copied().unwrap_or(f64::NAN);
                Outcome { trial, is_sound, values: columns.each_ref().map(value) }
            }));
        }
        outcomes
    }
}

fn in_words(value: impl Serialize) -> String {
    json!(value).as_str().unwrap_or_default().replace('_', " ")
}

/// Shows the counts in each part of the sound and of the faulty trials.
fn tally(
    page: &mut Page,
    outcomes: &[Outcome],
    by: &str,
    part_of: fn(&Trial) -> String,
) -> Result<()> {
    let row_of = |outcome: &Outcome| (outcome.group(), part_of(&outcome.trial));
    let mut rows = Vec::new();
    for row in outcomes.iter().map(row_of) {
        if !rows.contains(&row) {
            rows.push(row);
        }
    }
    let count = |row: &(&str, String), counts: fn(&Outcome) -> bool| {
        outcomes.iter().filter(|outcome| row_of(outcome) == *row && counts(outcome)).count()
    };
    let table = Table::of(&rows)
        .text("group", |row| row.0)
        .text(by, |row| row.1.clone())
        .text("images", |row| count(row, |_| true))
        .text("warned", |row| count(row, Outcome::is_warned))
        .text("distrusted", |row| count(row, |it| it.get("distrusted") > 0.0))
        .text("worse", |row| count(row, Outcome::is_worse))
        .text("worse_unwarned", |row| count(row, |it| it.is_worse() && !it.is_warned()));
    page.table(&format!("-{by}"), &table)
}

impl Study for Verdicts {
    fn tasks(&self) -> Result<Vec<Task>> {
        ensure!(
            self.sides.iter().all(|side| (8..=2048).contains(side)),
            "sides are from 8 to 2048"
        );
        let task = |batch: Batch| {
            let pixels: usize = batch.trials.iter().map(|trial| trial.side * trial.side).sum();
            let name = (NAME, batch.name.clone());
            Task::new(name, None, MAP_COST * pixels as f64, batch, Batch::measure)
        };
        Ok(self.batches().into_iter().map(task).collect())
    }

    fn report(&self, page: &mut Page) -> Result<()> {
        page.heading("Verdicts")?;
        let outcomes = self.outcomes(page);
        let share = |is_sound: bool, counts: fn(&Outcome) -> bool| {
            let group = Vec::from_iter(outcomes.iter().filter(|it| it.is_sound == is_sound));
            let count = group.iter().filter(|outcome| counts(outcome)).count();
            let percent = 100.0 * count as f64 / group.len().max(1) as f64;
            format!("{count} of {} ({percent:.1}%)", group.len())
        };
        page.paragraph(&format!(
            "Every image is judged by its MAP, without chains. A result is worse if its root mean \
             square error is above that of its data, warned if any warning doubts the model or the \
             input, and distrusted if `fits` is false. False alarms, which are warnings on sound \
             images whose result is not worse: **{}**, where the aim is at most 1%. With those whose \
             result is worse, the warned sound images are {}. Results worse than their data with no warning among the \
             faulty ones: **{}**, where the aim is at most 5%.",
            share(true, |outcome| outcome.is_warned() && !outcome.is_worse()),
share(true, Outcome::is_warned),
            share(false, |outcome| outcome.is_worse() && !outcome.is_warned()),
        ));
        tally(page, &outcomes, "condition", |trial| in_words(trial.condition))?;
        tally(page, &outcomes, "side", |trial| trial.side.to_string())?;

        let plot = |group: &str| {
            let dots = |(label, colour, is_warned): (&str, usize, bool)| {
                let shown = |it: &&Outcome| it.group() == group && it.is_warned() == is_warned;
                let place = |it: &Outcome| (it.get("score"), it.get("error_ratio"));
                Line::new(label, colour, outcomes.iter().filter(shown).map(place)).dots()
            };
            let scores = || outcomes.iter().map(|outcome| outcome.get("score"));
            let ends = [f64::min, f64::max].map(|pick| (scores().fold(0.0, pick), 1.0));
            let lines = [("not warned", 0, false), ("warned", 1, true)].map(dots).into_iter();
            Plot::new(
                format!("Images: {group}"),
                Axis::linear("score of the tests for sharpening too much"),
                Axis::log("error of the MAP over that of the data"),
                lines.chain([Line::new("as good as the data", 6, ends).dashed()]),
            )
        };
        let figure = Figure::new("One point for each image", 2).with(["sound", "faulty"].map(plot));
        page.figure("", "The error against the score", &figure)?;

        let mut table = Table::of(&outcomes)
            .text("group", Outcome::group)
            .text("subject", |outcome| in_words(outcome.trial.subject))
            .text("condition", |outcome| in_words(outcome.trial.condition))
            .text("side", |outcome| outcome.trial.side);
        for (key, _) in COLUMNS {
            table = table.number(key, |outcome| outcome.get(key));
        }
        page.csv("", &table)
    }
}
