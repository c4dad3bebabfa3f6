//! Every public item that release 77a9744 has added to `mlwg-pipeline`.

use std::fmt::Debug;

use mlwg_pipeline::{
    Camera, Cause, Control, Deblurred, Defect, DefectKind, Defects, Error, Extension, Findings,
    MapResult, Misfit, Model, Needs, Noise, Options, PriorKind, Psf, PsfError, Region, Run,
    Summary, Transfer, deblur_with, fit_psf, has_auto, rebin, simulate_counts,
};
use ndarray::{Array2, ArrayView2, CowArray, Ix2};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Plain;

/// These are the types of the crates below, under the same names.
fn _exported_again() {
    let _: fn(Camera) -> mlwg_survey::Camera = |it| it;
    let _: fn(Cause) -> mlwg_survey::Cause = |it| it;
    let _: fn(Defect) -> mlwg_survey::Defect = |it| it;
    let _: fn(DefectKind) -> mlwg_survey::DefectKind = |it| it;
    let _: fn(Misfit) -> mlwg_survey::Misfit = |it| it;
    let _: fn(PriorKind) -> mlwg_posterior::PriorKind = |it| it;
}

fn _control(control: Control, callback: impl Fn(Extension) + Send + Sync + 'static) -> Control {
    Control::on_extension(control, callback)
}

fn _deblurred() {
    let _: fn(Deblurred) -> Array2<f64> = |it| it.noise_std;
    let _: fn(Deblurred) -> Array2<bool> = |it| it.defects;
    let _: fn(Deblurred) -> Option<Misfit> = |it| it.misfit;
    let _: fn(Deblurred) -> Vec<Array2<f64>> = |it| it.glimpses;
    let _: fn(Deblurred) -> Vec<Region> = |it| it.regions;
}

fn _defects() {
    implements!(Defects: Plain + Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
    const {
        assert!(Defects::Mask as u8 == 0);
        assert!(Defects::Keep as u8 == 1);
    };
}

fn _error() {
    implements!(Error: From<mlwg_survey::Error>);
}

fn _extension() {
    implements!(Extension: Plain + Clone + Copy + Debug);
    let _: fn(Extension) -> f64 = |it| it.least_ess;
    let _: fn(Extension) -> (usize, usize) = |it| it.slowest_pixel;
    let _: fn(Extension) -> u64 = |it| it.cycles_done;
    let _: fn(Extension) -> u64 = |it| it.cycles_left;
    let _: fn(Extension) -> bool = |it| it.starts_again;
}

fn _findings() {
    implements!(Findings: Plain + Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned);
    let _: fn(Findings) -> Option<Camera> = |it| it.camera;
    let _: fn(Findings) -> Option<f64> = |it| it.noise_floor;
    let _: fn(Findings) -> bool = |it| it.is_poisson;
    let _: fn(Findings) -> bool = |it| it.has_points;
    let _: fn(Findings) -> bool = |it| it.is_coloured;
    let _: fn(Findings) -> f64 = |it| it.psf_error;
    let _: fn(Findings) -> Vec<Defect> = |it| it.defects;
    let _: fn(Findings) -> bool = |it| it.masks_defects;
}

fn _map_result() {
    let _: fn(MapResult) -> Array2<f64> = |it| it.noise_std;
    let _: fn(MapResult) -> Array2<bool> = |it| it.defects;
}

fn _model() {
    let _: fn(Model) -> PriorKind = |it| it.prior;
    let _: fn(Model) -> Option<f64> = |it| it.nu;
    let _: fn(Model) -> bool = |it| it.is_positive;
    let _: fn(Model) -> Findings = |it| it.findings;
    let _: fn(Model) -> Option<Misfit> = |it| it.misfit;
}

fn _needs() {
    let _: fn(Needs, &[Array2<f64>], &Psf, &Options) -> Needs = Needs::with_exported_draws;
    let _: fn(f64, f64) -> bool = Needs::fits_single_precision;
}

fn _noise() {
    implements!(Noise: Plain + Clone + Copy + Debug + PartialEq + Default + Eq + Serialize + DeserializeOwned);
    const {
        assert!(Noise::Auto as u8 == 0);
        assert!(Noise::White as u8 == 1);
        assert!(Noise::Camera as u8 == 2);
        assert!(Noise::Poisson as u8 == 3);
    };
}

fn _options() {
    let _: fn(Options, Noise) -> Options = Options::noise;
    let _: fn(Options, f64) -> Options = Options::gain;
    let _: fn(Options, f64) -> Options = Options::offset;
    let _: fn(Options, f64) -> Options = Options::read_noise;
    let _: fn(Options, f64) -> Options = Options::background;
    let _: fn(Options, bool) -> Options = Options::positive;
    let _: fn(Options, PsfError) -> Options = Options::psf_error;
    let _: fn(Options, Defects) -> Options = Options::defects;
    let _: fn(Options, Transfer) -> Options = Options::transfer;
    let _: fn(Options, PriorKind) -> Options = Options::prior;
    let _: fn(Options, f64) -> Options = Options::nu;
    let _: fn(Options, f64) -> Options = Options::target_ess;
    let _: fn(Options, Array2<f64>) -> Options = Options::noise_map;
    let _: fn(Options, Array2<f64>) -> Options = Options::background_map;
    let _: fn(Options, Array2<u32>) -> Options = Options::regions;
    let _: fn(Options, &Model) -> Options = Options::model;
    let _: fn(Options) -> Options = Options::for_sharing;
}

fn _psf_error() {
    implements!(PsfError: Plain + Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned);
    let _: fn(f64) -> PsfError = PsfError::Pixels;
    let _: PsfError = PsfError::Auto;
}

fn _region() {
    implements!(Region: Plain + Clone + Debug + PartialEq + Serialize + DeserializeOwned);
    let _: fn(Region) -> u32 = |it| it.region;
    let _: fn(Region) -> usize = |it| it.pixels;
    let _: fn(Region) -> f64 = |it| it.sum;
    let _: fn(Region) -> f64 = |it| it.sum_std;
    let _: fn(Region) -> f64 = |it| it.sum_lower;
    let _: fn(Region) -> f64 = |it| it.sum_upper;
    let _: fn(Region) -> f64 = |it| it.rhat;
    let _: fn(Region) -> f64 = |it| it.ess_bulk;
}

fn _run() {
    let _: fn(&Run, &Control) -> Result<Option<Deblurred>, Error> = Run::finish_round;
    let _: fn(&Run) -> Result<Needs, Error> = Run::needs;
}

fn _summary() {
    let _: fn(Summary) -> Option<f64> = |it| it.target_ess;
    let _: fn(Summary) -> Option<bool> = |it| it.reached_target;
}

fn _transfer() {
    implements!(Transfer: Plain + Clone + Copy + Debug + PartialEq + Default + Serialize + DeserializeOwned);
    let _: fn(Transfer, ArrayView2<'_, f64>) -> CowArray<'_, f64, Ix2> = Transfer::to_light;
    let _: Transfer = Transfer::Linear;
    let _: fn(f64) -> Transfer = |white| Transfer::Srgb { white };
}

fn _functions() {
    let _: fn(ArrayView2<'_, f64>, &Psf, &Options, &Control) -> Result<Deblurred, Error> =
        deblur_with;
    let _: fn(ArrayView2<'_, f64>, &Psf, &Options) -> Result<Array2<f64>, Error> = simulate_counts;
    let _: fn(ArrayView2<'_, f64>, &str) -> Result<String, mlwg_survey::Error> = fit_psf;
    let _: fn(&str) -> bool = has_auto;
    let _: fn(ArrayView2<'_, f64>, (f64, f64)) -> Result<Array2<f64>, mlwg_survey::Error> = rebin;
}
