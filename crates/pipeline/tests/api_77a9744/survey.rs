//! Every public item that release 77a9744 has added to `mlwg-survey`.

use std::fmt::{Debug, Display};

use mlwg_posterior::Psf;
use mlwg_survey::{
    Camera, Cause, Counts, Defect, DefectKind, Error, Known, Misfit, NoiseModel, Scatter, Survey,
    check_fit, estimate_noise, find_points, fit_psf, has_auto, point_share, rebin, with_psf_error,
};
use ndarray::{Array2, ArrayView2};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Plain;

fn _camera() {
    implements!(Camera: Plain + Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned);
    let _: fn(Camera) -> f64 = |it| it.gain;
    let _: fn(Camera) -> f64 = |it| it.offset;
    let _: fn(Camera) -> f64 = |it| it.read_noise;
    let _: fn(f64, f64, f64) -> Camera = Camera::new;
}

fn _cause() {
    implements!(Cause: Plain + Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
    const {
        assert!(Cause::NoiseTooLow as u8 == 0);
        assert!(Cause::Defects as u8 == 1);
        assert!(Cause::PsfTooWide as u8 == 2);
        assert!(Cause::PsfWrong as u8 == 3);
        assert!(Cause::PriorTooStrong as u8 == 4);
    };
}

fn _counts() {
    implements!(Counts: Plain);
    let _: fn(ArrayView2<'_, f64>, Camera) -> Counts = Counts::new;
    let _: fn(ArrayView2<'_, f64>) -> Option<Camera> = Counts::find_camera;
    let _: fn(&Counts) -> bool = Counts::is_whole;
    let _: fn(&Counts) -> Scatter = Counts::scatter;
}

fn _defect() {
    implements!(Defect: Plain + Clone + Debug + Eq + Ord + Serialize + DeserializeOwned);
    let _: fn(Defect) -> DefectKind = |it| it.kind;
    let _: fn(Defect) -> usize = |it| it.row;
    let _: fn(Defect) -> usize = |it| it.column;
    let _: fn(Defect) -> usize = |it| it.pixels;
    let _: fn(&[Defect]) -> String = Defect::describe;
}

fn _defect_kind() {
    implements!(DefectKind: Plain + Clone + Copy + Debug + Display + Eq + Ord + Serialize + DeserializeOwned);
    const {
        assert!(DefectKind::Fill as u8 == 0);
        assert!(DefectKind::WarmColumn as u8 == 1);
        assert!(DefectKind::ColdColumn as u8 == 2);
        assert!(DefectKind::WarmRow as u8 == 3);
        assert!(DefectKind::ColdRow as u8 == 4);
        assert!(DefectKind::Track as u8 == 5);
        assert!(DefectKind::HotPixel as u8 == 6);
        assert!(DefectKind::DeadPixel as u8 == 7);
    };
}

fn _error() {
    implements!(Error: Plain + Clone + PartialEq + std::error::Error + From<mlwg_posterior::Error>);
    let _: fn(mlwg_posterior::Error) -> Error = Error::Psf;
    let _: fn(String) -> Error = Error::Refused;
}

fn _known() {
    implements!(Known: Plain + Clone + Copy + Debug + PartialEq + Default);
    let _: fn(Known) -> Option<bool> = |it| it.grows;
    let _: fn(Known) -> Option<f64> = |it| it.gain;
    let _: fn(Known) -> Option<f64> = |it| it.offset;
    let _: fn(Known) -> Option<f64> = |it| it.read_noise;
    let _: fn(Known) -> Option<f64> = |it| it.psf_error;
    let _: fn(&Known) -> Result<(), Error> = Known::check;
    let _: fn(&Known) -> bool = Known::has_camera;
}

fn _misfit() {
    implements!(Misfit: Plain + Clone + Debug + Display + PartialEq + Serialize + DeserializeOwned);
    let _: fn(Misfit) -> f64 = |it| it.residual;
    let _: fn(Misfit) -> bool = |it| it.is_wild;
    let _: fn(Misfit) -> Cause = |it| it.cause;
}

fn _noise_model() {
    implements!(NoiseModel: Plain + Clone + Debug + PartialEq + Serialize + DeserializeOwned);
    let _: fn(NoiseModel) -> f64 = |it| it.floor;
    let _: fn(NoiseModel) -> Option<Camera> = |it| it.camera;
    let _: fn(NoiseModel) -> f64 = |it| it.psf_error;
    let _: fn(NoiseModel) -> bool = |it| it.is_coloured;
    let _: fn(f64) -> NoiseModel = NoiseModel::white;
    let _: fn(NoiseModel, f64) -> NoiseModel = NoiseModel::with_psf_error;
    let _: fn(&NoiseModel) -> bool = NoiseModel::is_even;
    let _: fn(&NoiseModel, ArrayView2<'_, f64>) -> Array2<f64> = NoiseModel::map;
}

fn _scatter() {
    implements!(Scatter: Plain + Clone + Copy + Debug);
    let _: fn(Scatter) -> f64 = |it| it.ratio;
    let _: fn(Scatter) -> f64 = |it| it.error;
}

fn _survey() {
    implements!(Survey: Send + Sync + Unpin + 'static);
    let _: fn(ArrayView2<'_, f64>, &Psf) -> Option<Survey> = Survey::new;
    let _: fn(&Survey) -> &[Defect] = Survey::defects;
    let _: fn(&Survey) -> ArrayView2<'_, f64> = Survey::cleaned;
    let _: fn(&Survey, &Known) -> Result<NoiseModel, Error> = Survey::noise;
    let _: fn(&Survey) -> Option<f64> = Survey::narrower_psf;
}

fn _functions() {
    let _: fn(
        ArrayView2<'_, f64>,
        ArrayView2<'_, f64>,
        ArrayView2<'_, f64>,
        ArrayView2<'_, f64>,
        Option<Cause>,
    ) -> Option<Misfit> = check_fit;
    let _: fn(ArrayView2<'_, f64>) -> Option<f64> = estimate_noise;
    let _: fn(ArrayView2<'_, f64>, ArrayView2<'_, f64>, &Psf) -> Array2<f64> = find_points;
    let _: fn(ArrayView2<'_, f64>, &str) -> Result<String, Error> = fit_psf;
    let _: fn(&str) -> bool = has_auto;
    let _: fn(ArrayView2<'_, f64>, ArrayView2<'_, f64>, &Psf) -> f64 = point_share;
    let _: fn(ArrayView2<'_, f64>, (f64, f64)) -> Result<Array2<f64>, Error> = rebin;
    let _: fn(ArrayView2<'_, f64>, ArrayView2<'_, f64>, f64) -> Array2<f64> = with_psf_error;
}
