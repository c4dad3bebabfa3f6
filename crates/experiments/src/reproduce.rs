//! `cargo xtask reproduce`: from study files to a folder of results.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use indicatif::{HumanBytes, HumanDuration};
use mlwg_pipeline::store::{self, Lock};
use mlwg_pipeline::{Method, Needs};
use mlwg_posterior::Prior;
use mlwg_samplers::{Sampler, Settings};

use crate::images::Images;
use crate::lab::{Lab, Observer};
use crate::page::Page;
use crate::records::Records;
use crate::row::Row;
use crate::scene::Scene;
use crate::studies::{OPTIONAL_STUDIES, PHOTO_STUDIES, STUDIES, Study};
use crate::task::Task;
use crate::{Profile, Provenance, Request, config};

const LOCK_NAME: &str = "reproduce";
/// The full protocol rewrites a study's page after a task, if this long has passed.
const PAGE_INTERVAL: Duration = Duration::from_secs(60);

/// A study with its tasks and those of them that are done.
struct Opened {
    name: &'static str,
    study: Box<dyn Study>,
    tasks: Vec<Task>,
    records: Records,
}

/// A request that has been checked, in a folder that no other process is working in.
pub struct Reproduction<'a> {
    request: Request,
    lab: Lab<'a>,
    studies: Vec<Opened>,
    /// The study and the task of all that is left to do, in the order of doing.
    pending: Vec<(usize, usize)>,
    _lock: Lock,
}

impl<'a> Reproduction<'a> {
    /// Reads the study files, and finds out what is left to do.
    pub fn open(request: Request, observer: &'a dyn Observer) -> Result<Self> {
        let (names, with) = match request.photos {
            Some(_) => (PHOTO_STUDIES.to_vec(), " for --photos"),
            None => (STUDIES.map(|(name, _)| name).to_vec(), ""),
        };
        for name in &request.only {
            ensure!(
                names.contains(&name.as_str()),
                "there is no study {name:?}{with}: choose from {}",
                names.join(", ")
            );
        }
        let mut images = Images::new(request.images.as_deref())?;
        let photos =
            request.photos.as_deref().map(|folder| images.add_photos(folder)).transpose()?;
        let work = request.out.join(".work").join(request.profile.name());
        let lab = Lab { images, seed: request.seed, work, observer };
        let chosen =
            |name: &str| request.only.is_empty() || request.only.iter().any(|only| only == name);
        let mut read = Vec::new();
        for (name, parse) in
            STUDIES.into_iter().filter(|(name, _)| names.contains(name) && chosen(name))
        {
            let path = request.studies.join(format!("{name}.toml"));
            if OPTIONAL_STUDIES.contains(&name) && request.only.is_empty() && !path.exists() {
                continue;
            }
            let load = |profile| -> Result<_> {
                let study = parse(config::load(&path, profile, photos.as_deref())?)?;
                let tasks = study.tasks()?;
                check(&tasks, &lab)?;
                Ok((name, study, tasks))
            };
            // An error in another profile's table is reported now, and not hours into that profile.
            let all = Profile::ALL.into_iter().map(load).collect::<Result<Vec<_>>>();
            read.push(
                all.with_context(|| path.display().to_string())?
                    .swap_remove(request.profile as usize),
            );
        }

        Page::check_folder(&request.out, request.profile, &STUDIES.map(|(name, _)| name))?;
        store::create_folder(&lab.work)?;
        let lock = Lock::exclusive(&request.out.join(".work"), LOCK_NAME)?;
        // The full protocol's records are results, and stay. The others are kept only to resume.
        let kept = if request.profile == Profile::Paper {
            request.out.join("records")
        } else {
            lab.work.clone()
        };
        let (mut studies, mut pending) = (Vec::new(), Vec::new());
        for (name, study, tasks) in read {
            let records = Records::open(kept.join(format!("{name}.json")))?;
            for (index, task) in tasks.iter().enumerate() {
                if !records.is_done(&task.name, &task.settings(&lab)?)? {
                    pending.push((studies.len(), index));
                }
            }
            studies.push(Opened { name, study, tasks, records });
        }
        if request.profile == Profile::Paper {
            // The paper's MALA rows take most of the time, so they come last, the longest at the end.
            pending.sort_by_key(|&(study, index)| {
                let task: &Task = &studies[study].tasks[index];
                task.row()
                    .filter(|row| row.is_published && row.sampler == Method::Mala)
                    .map(|_| task.cost as u64)
            });
        }
        Ok(Self { request, lab, studies, pending, _lock: lock })
    }

    /// Does all that is left, and writes the results.
    pub fn run(mut self) -> Result<()> {
        let mut needs = Vec::new();
        for task in self.pending() {
            needs.extend(task.needs(&self.lab)?);
        }
        if let Some(largest) = needs.iter().max_by_key(|needs| needs.disk) {
            needs.iter().try_for_each(Needs::check_memory)?;
            largest.check_disk(&self.lab.work)?;
        }
        let (pace, provenance) = (seconds_per_cost(&self.lab)?, Provenance::here());
        let time = |cost: f64| {
            HumanDuration(Duration::try_from_secs_f64(pace * cost).unwrap_or(Duration::MAX))
        };
        let mut left: f64 = self.pending().map(|task| task.cost).sum();
        self.lab.observer.say(&format!(
            "profile {}: {} tasks to do, in about {} on {} threads, with up to {} of disk",
            self.request.profile.name(),
            self.pending.len(),
            time(left),
            provenance.threads,
            HumanBytes(needs.iter().map(|needs| needs.disk).max().unwrap_or(0))
        ));

        let mut written = Instant::now();
        for (done, &(study, index)) in self.pending.iter().enumerate() {
            let (lab, opened) = (&self.lab, &mut self.studies[study]);
            let task = &opened.tasks[index];
            lab.check_not_stopped()?;
            lab.observer.say(&format!(
                "[{}/{}] {}, about {} to go in all",
                done + 1,
                self.pending.len(),
                task.label(),
                time(left)
            ));
            let control =
                lab.observer.control("  ").checkpoint_every(self.request.checkpoint_every);
            let record = task.run(lab, &control).with_context(|| task.label())?;
            opened.records.add(&task.name, task.settings(lab)?, provenance.clone(), record)?;
            if task.row().is_none_or(|row| !row.is_published) {
                remove_folder(&task.folder(lab))?;
            }
            left = (left - task.cost).max(0.0);
            if self.request.profile == Profile::Paper && written.elapsed() > PAGE_INTERVAL {
                self.write_page(&self.studies[study])?;
                written = Instant::now();
            }
        }
        self.studies.iter().try_for_each(|study| self.write_page(study))?;
        self.lab.observer.say(&format!("open {}", self.request.out.join("README.md").display()));
        if self.request.profile != Profile::Paper {
            for Opened { name, .. } in &self.studies {
                store::remove(&self.lab.work.join(format!("{name}.json")))?;
                remove_folder(&self.lab.work.join(name))?;
            }
        }
        Ok(())
    }

    /// Sets up the rows that are left, and lists each one's folder and chain for a scheduler.
    /// [`Reproduction::run`] then finds them done.
    pub fn set_up_chains(&self) -> Result<Vec<(PathBuf, usize)>> {
        let rows = || self.pending().filter_map(|task| Some((task, task.row()?)));
        let all = Row::needs_of_all(rows().map(|(_, row)| row), &self.lab)?;
        all.map(|all| all.check_disk(&self.lab.work)).transpose()?;
        let mut chains = Vec::new();
        for (task, row) in rows() {
            let folder = std::path::absolute(task.folder(&self.lab))?;
            let (run, _) = row.open(&self.lab, &folder).with_context(|| task.label())?;
            chains.extend((0..run.chains()).map(|index| (folder.clone(), index)));
        }
        Ok(chains)
    }

    /// The folder of unfinished work.
    pub fn work(&self) -> &Path {
        &self.lab.work
    }

    fn pending(&self) -> impl Iterator<Item = &Task> {
        self.pending.iter().map(|&(study, index)| &self.studies[study].tasks[index])
    }

    fn write_page(&self, Opened { name, study, tasks, records }: &Opened) -> Result<()> {
        let mut images = BTreeMap::new();
        for name in tasks.iter().filter_map(Task::image) {
            images.insert(name, self.lab.images.get(name)?);
        }
        let mut page = Page::new(name, &self.request, &self.lab, records, images);
        study.report(&mut page)?;
        page.finish(&STUDIES.map(|(name, _)| name))
    }
}

fn check(tasks: &[Task], lab: &Lab) -> Result<()> {
    ensure!(!tasks.is_empty(), "an empty list leaves nothing to do");
    for (index, task) in tasks.iter().enumerate() {
        task.needs(lab)?;
        ensure!(
            tasks[..index].iter().all(|other| other.name != task.name),
            "{} is listed twice",
            task.name
        );
    }
    Ok(())
}

fn remove_folder(folder: &Path) -> Result<()> {
    if folder.exists() {
        std::fs::remove_dir_all(folder).with_context(|| folder.display().to_string())?;
    }
    Ok(())
}

/// The seconds that one unit of cost takes here, from the fastest of a few short runs of MLwG.
fn seconds_per_cost(lab: &Lab) -> Result<f64> {
    const TIMINGS: usize = 10;
    const CYCLES: u64 = 20;
    let section = Scene::typical().section(512);
    let posterior = section.posterior(&lab.images, lab.seed, Prior::new(35.0, 1e-5)?)?;
    let sampler = Sampler::new(&posterior, Settings::new(Method::Mlwg, 0))?;
    let mut chain = sampler.chain(posterior.likelihood().data(), lab.seed, 0)?;
    let mut fastest = Duration::MAX;
    for _ in 0..TIMINGS {
        let started = Instant::now();
        chain.advance(CYCLES);
        fastest = fastest.min(started.elapsed());
    }
    Ok(fastest.as_secs_f64() / (CYCLES as f64 * section.pixels()))
}
