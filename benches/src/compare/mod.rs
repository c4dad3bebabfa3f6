//! `cargo xtask compare`: our speed beside that of the peers, in one run on one machine.

mod diagnostics;
mod effective;
mod export;
mod kernels;
mod peak;
mod process;
mod ratio;
mod release;
mod runs;
mod scaling;
mod seams;
mod tiles;
mod volumes;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use mlwg_experiments::{Provenance, Table};

use crate::names::chosen;
use crate::peer::Python;

type Part = fn(&Comparison) -> Result<String>;

/// Each part's name and title. It writes its CSV files and returns its share of the README.
const PARTS: [(&str, &str, Part); 11] = [
    ("kernels", "One step on one core", kernels::run),
    ("diagnostics", "Diagnostics", diagnostics::run),
    ("scaling", "Threads, size and boundary", scaling::run),
    ("effective", "Effective samples a second", effective::run),
    ("runs", "Whole runs of `mlwg deblur`", runs::run),
    ("seams", "Tiles against the whole posterior", seams::run),
    ("tiles", "The cost of tiles", tiles::speed),
    ("large", "The largest frames", tiles::size),
    ("volumes", "A z-stack", volumes::speed),
    ("deep", "A large z-stack", volumes::size),
    ("release", "Against an earlier release", release::run),
];
const PART_MARKER: &str = "<!-- part: ";
const SIGNATURE: &str = "# Speed\n\nWritten by `cargo xtask compare`.";
const INTRODUCTION: &str =
    "The problem is the paper's on the free `camera` image, unless a part says otherwise.";

/// What to compare, and where things are.
pub struct Comparison<'a> {
    /// The names of the parts, or none for all.
    pub only: &'a [String],
    /// The folder for the results.
    pub out: PathBuf,
    /// A folder for the peers' packages and for scratch files.
    pub work: PathBuf,
    /// The `mlwg` program.
    pub program: PathBuf,
    /// Data for the part `effective` in place of the built-in ones.
    pub data: Option<PathBuf>,
    /// The paper's cameraman, for the parts `runs`, `volumes` and `release` in place of the stand-in.
    pub image: Option<PathBuf>,
    /// A z-stack and its PSF for the part `volumes` in place of the stand-in, or nothing.
    pub stack: &'a [PathBuf],
    /// More work for the part `release`: each is what follows `mlwg deblur`, without `--out`.
    pub cases: &'a [String],
    /// Shows a line.
    pub say: &'a dyn Fn(&str),
}

impl Comparison<'_> {
    /// Runs the parts in turn. The results of the others stay.
    pub fn run(&self) -> Result<()> {
        let names = PARTS.map(|part| part.0);
        let wanted = chosen("part", names.to_vec(), self.only)?;
        [&self.data, &self.image]
            .into_iter()
            .flatten()
            .try_for_each(|path| read(path).map(drop))?;
        let readme = self.out.join("README.md");
        let old = std::fs::read_to_string(&readme).unwrap_or_default().replace("\r\n", "\n");
        let is_in_the_way = |entry: std::fs::DirEntry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            name == "README.md" || names.iter().any(|part| name.starts_with(part))
        };
        ensure!(
            old.starts_with(SIGNATURE)
                || !self.out.read_dir().into_iter().flatten().flatten().any(is_in_the_way),
            "{} holds files that results would replace: choose another --out",
            self.out.display()
        );
        std::fs::create_dir_all(&self.out).with_context(|| self.out.display().to_string())?;
        std::fs::create_dir_all(&self.work).with_context(|| self.work.display().to_string())?;

        let earlier =
            |name: &str| old.split(PART_MARKER).find(|part| part.starts_with(&format!("{name} ")));
        let mut parts = names
            .map(|name| earlier(name).map(|part| format!("{PART_MARKER}{}\n", part.trim_end())));
        for (index, (name, title, run)) in PARTS.into_iter().enumerate() {
            if wanted.contains(&name) {
                (self.say)(&format!("comparing: {name}"));
                let (origin, text) = (Provenance::here().describe(), run(self)?);
                (self.say)(&text);
                parts[index] = Some(format!(
                    "{PART_MARKER}{name} -->\n## {title}\n\nAt {origin}.\n\n{}\n",
                    text.trim_end()
                ));
                let parts = Vec::from_iter(parts.iter().flatten().cloned()).join("\n");
                std::fs::write(&readme, format!("{SIGNATURE} {INTRODUCTION}\n\n{parts}"))?;
            }
        }
        Ok(())
    }

    /// Writes `<name>.csv`, and gives the table as Markdown.
    fn table<T>(&self, name: &str, table: &Table<T>) -> Result<String> {
        table.write(&self.out.join(format!("{name}.csv")))?;
        table.markdown()
    }

    /// Installs the peers, unless they are there.
    fn python(&self) -> Result<Python> {
        Python::install(&self.work, self.say)
    }

    fn scratch(&self) -> Result<tempfile::TempDir> {
        Ok(tempfile::tempdir_in(&self.work)?)
    }
}

/// A grey image in `[0, 1]` if it holds integers, and otherwise as it is.
fn read(path: &Path) -> Result<ndarray::Array2<f64>> {
    let image =
        mlwg_formats::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let is_usable =
        matches!(image.channels(), [grey] if grey.iter().all(|value| value.is_finite()));
    ensure!(is_usable, "{} must be grey, with no pixel missing", path.display());
    Ok(&image.channels()[0] / image.type_maximum().unwrap_or(1.0))
}
