//! Every public item of `mlwg-pipeline` 0.1.0.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use mlwg_pipeline::{
    Boundary, Control, Deblurred, Delta, Error, MapResult, Method, Model, Needs, Options, Origin,
    Progress, Psf, PsfWarning, Run, Scatter, Seconds, Stage, StepSize, Summary, deblur,
    estimate_noise, map, simulate,
};
use ndarray::{Array2, ArrayView2};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Plain;

fn _control() {
    implements!(Control: Send + Sync + Unpin + Clone + Default);
    let _: fn() -> Control = Control::new;
    fn _on_progress(
        control: Control,
        callback: impl Fn(Progress) + Send + Sync + 'static,
    ) -> Control {
        Control::on_progress(control, callback)
    }
    let _: fn(Control, Arc<AtomicBool>) -> Control = Control::stop_when;
    let _: fn(Control, Duration) -> Control = Control::checkpoint_every;
}

fn _deblurred() {
    implements!(Deblurred: Plain + Clone + Debug);
    let _: fn(Deblurred) -> Array2<f64> = |it| it.mean;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.std;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.lower;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.upper;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.map;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.residual;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.rhat;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.ess_bulk;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.ess_tail;
    let _: fn(Deblurred) -> Array2<f64> = |it| it.worst_traces;
    let _: fn(Deblurred) -> Model = |it| it.model;
    let _: fn(Deblurred) -> Summary = |it| it.summary;
}

fn _delta() {
    implements!(Delta: Plain + Clone + Copy + Debug + Default + PartialEq + Serialize + DeserializeOwned);
    let _: Delta = Delta::Auto;
    let _: Delta = Delta::Marginal;
    let _: Delta = Delta::Adaptive;
    let _: fn(f64) -> Delta = Delta::Value;
}

fn _error() {
    implements!(Error: Send + Sync + Unpin + Debug + std::error::Error + Display + From<mlwg_posterior::Error> + From<mlwg_samplers::Error>);
    let _: fn(mlwg_posterior::Error) -> Error = Error::Model;
    let _: fn(mlwg_samplers::Error) -> Error = Error::Sampler;
    let _: fn(String) -> Error = Error::Options;
    let _: fn(String) -> Error = Error::DoesNotFit;
    let _: fn(PathBuf) -> Error = Error::Occupied;
    let _: fn(PathBuf) -> Error = Error::Busy;
    let _: fn(String) -> Error = Error::Changed;
    variant!(Error::Damaged { path: PathBuf, cause: String });
    let _: fn(usize) -> Error = Error::Unfinished;
    let _: Error = Error::Stopped;
    variant!(Error::Io { path: PathBuf, cause: std::io::Error });
}

fn _map_result() {
    implements!(MapResult: Plain + Clone + Debug);
    let _: fn(MapResult) -> Array2<f64> = |it| it.image;
    let _: fn(MapResult) -> Model = |it| it.model;
}

fn _model() {
    implements!(Model: Plain + Clone + Debug + PartialEq + Serialize + DeserializeOwned);
    let _: fn(Model) -> f64 = |it| it.noise_std;
    let _: fn(Model) -> f64 = |it| it.delta;
    let _: fn(Model) -> f64 = |it| it.epsilon;
    let _: fn(Model) -> bool = |it| it.map_converged;
    let _: fn(Model) -> Vec<String> = |it| it.warnings;
}

fn _needs() {
    implements!(Needs: Plain + Clone + Copy + Debug + PartialEq + Eq);
    let _: fn(Needs) -> u64 = |it| it.disk;
    let _: fn(Needs) -> u64 = |it| it.memory;
    let _: fn((usize, usize), &Psf, &Options) -> Needs = Needs::of;
    let _: fn(&Needs) -> Result<(), Error> = Needs::check_memory;
    let _: fn(&Needs, &Path) -> Result<(), Error> = Needs::check_disk;
}

fn _options() {
    implements!(Options: Plain + Clone + Debug + PartialEq + Serialize + DeserializeOwned + Default);
    let _: fn() -> Options = Options::new;
    let _: fn(Options, f64) -> Options = Options::noise_std;
    let _: fn(Options, Delta) -> Options = Options::delta;
    let _: fn(Options, f64) -> Options = Options::epsilon;
    let _: fn(Options, Boundary) -> Options = Options::boundary;
    let _: fn(Options, Method) -> Options = Options::sampler;
    let _: fn(Options, usize) -> Options = Options::chains;
    let _: fn(Options, u64) -> Options = Options::warmup;
    let _: fn(Options, usize) -> Options = Options::draws;
    let _: fn(Options, u64) -> Options = Options::thin;
    let _: fn(Options, usize) -> Options = Options::block;
    let _: fn(Options, StepSize) -> Options = Options::step_size;
    let _: fn(Options, Scatter) -> Options = Options::scatter;
    let _: fn(Options, f64) -> Options = Options::credible;
    let _: fn(Options, u64) -> Options = Options::seed;
    let _: fn(Options, bool) -> Options = Options::keep_draws;
    let _: fn(Options, bool) -> Options = Options::ness;
}

fn _progress() {
    implements!(Progress: Plain + Clone + Copy + Debug);
    let _: fn(Progress) -> Stage = |it| it.stage;
    let _: fn(Progress) -> u64 = |it| it.done;
    let _: fn(Progress) -> u64 = |it| it.total;
}

fn _run() {
    implements!(Run: Plain + Debug);
    let _: fn(ArrayView2<'_, f64>, &Psf, &Options) -> Result<(), Error> = Run::check;
    fn _create(
        folder: impl AsRef<Path>,
        data: ArrayView2<'_, f64>,
        psf: &Psf,
        options: &Options,
    ) -> Result<Run, Error> {
        Run::create(folder, data, psf, options)
    }
    fn _resume(
        folder: impl AsRef<Path>,
        data: ArrayView2<'_, f64>,
        psf: &Psf,
        options: &Options,
    ) -> Result<Run, Error> {
        Run::resume(folder, data, psf, options)
    }
    fn _open(folder: impl AsRef<Path>) -> Result<Run, Error> {
        Run::open(folder)
    }
    let _: fn(&Run) -> ArrayView2<'_, f64> = Run::data;
    let _: fn(&Run) -> usize = Run::chains;
    let _: fn(&Run, &Control) -> Result<Model, Error> = Run::prepare;
    let _: fn(&Run, usize, &Control) -> Result<(), Error> = Run::sample_chain;
    let _: fn(&Run, &Control) -> Result<Deblurred, Error> = Run::finish;
    fn _draws(
        run: &Run,
        chain: usize,
    ) -> Result<impl Iterator<Item = Result<Array2<f64>, Error>> + use<>, Error> {
        Run::draws(run, chain)
    }
}

fn _seconds() {
    implements!(Seconds: Plain + Clone + Copy + Debug + Default + Serialize + DeserializeOwned);
    let _: fn(Seconds) -> f64 = |it| it.map;
    let _: fn(Seconds) -> f64 = |it| it.warmup;
    let _: fn(Seconds) -> f64 = |it| it.sampling;
    let _: fn(Seconds) -> f64 = |it| it.diagnostics;
    let _: fn(Seconds) -> f64 = |it| it.chains_cpu;
}

fn _stage() {
    implements!(Stage: Plain + Clone + Copy + Debug + PartialEq + Eq);
    const {
        assert!(
            Stage::Delta as u8 == 0
                && Stage::Map as u8 == 1
                && Stage::Warmup as u8 == 2
                && Stage::Sampling as u8 == 3
                && Stage::Diagnostics as u8 == 4
        )
    };
    let _: fn(Stage) -> &'static str = Stage::label;
}

fn _summary() {
    implements!(Summary: Plain + Clone + Debug + Serialize + DeserializeOwned);
    let _: fn(Summary) -> Method = |it| it.sampler;
    let _: fn(Summary) -> usize = |it| it.chains;
    let _: fn(Summary) -> u64 = |it| it.warmup;
    let _: fn(Summary) -> usize = |it| it.draws;
    let _: fn(Summary) -> u64 = |it| it.thin;
    let _: fn(Summary) -> Option<usize> = |it| it.block;
    let _: fn(Summary) -> f64 = |it| it.acceptance;
    let _: fn(Summary) -> f64 = |it| it.min_acceptance;
    let _: fn(Summary) -> Option<Vec<Vec<f64>>> = |it| it.block_acceptance;
    let _: fn(Summary) -> f64 = |it| it.step_size;
    let _: fn(Summary) -> f64 = |it| it.gradients_per_cycle;
    let _: fn(Summary) -> u64 = |it| it.divergences;
    let _: fn(Summary) -> f64 = |it| it.max_rhat;
    let _: fn(Summary) -> f64 = |it| it.median_rhat;
    let _: fn(Summary) -> f64 = |it| it.min_ess_bulk;
    let _: fn(Summary) -> f64 = |it| it.median_ess_bulk;
    let _: fn(Summary) -> f64 = |it| it.min_ess_tail;
    let _: fn(Summary) -> Option<f64> = |it| it.min_ness;
    let _: fn(Summary) -> (usize, usize) = |it| it.worst_pixel;
    let _: fn(Summary) -> bool = |it| it.converged;
    let _: fn(Summary) -> Seconds = |it| it.seconds;
}

fn _functions() {
    let _: fn(ArrayView2<'_, f64>, &Psf, &Options) -> Result<Deblurred, Error> = deblur;
    let _: fn(ArrayView2<'_, f64>) -> Option<f64> = estimate_noise;
    let _: fn(ArrayView2<'_, f64>, &Psf, &Options, &Control) -> Result<MapResult, Error> = map;
    let _: fn(ArrayView2<'_, f64>, &Psf, f64, Boundary, u64) -> Result<Array2<f64>, Error> =
        simulate;
}

fn _types_of_other_crates() {
    let _: fn(Boundary) -> mlwg_posterior::Boundary = |same| same;
    let _: fn(Origin) -> mlwg_posterior::Origin = |same| same;
    let _: fn(Psf) -> mlwg_posterior::Psf = |same| same;
    let _: fn(PsfWarning) -> mlwg_posterior::PsfWarning = |same| same;
    let _: fn(Method) -> mlwg_samplers::Method = |same| same;
    let _: fn(Scatter) -> mlwg_samplers::Scatter = |same| same;
    let _: fn(StepSize) -> mlwg_samplers::StepSize = |same| same;
}
