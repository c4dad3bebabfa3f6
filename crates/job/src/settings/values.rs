//! The values that settings take, and how each is read from text.

use mlwg_pipeline::{Boundary, Defects, Delta, Method, Noise, Options, PriorKind, PsfError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Crop, Form, MaskBits, Plane, PsfGrid, Tile, Value, Voxel};
use crate::{Error, Input, Result};

/// Where a PSF file has its origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PsfOrigin {
    /// At row and column size/2, rounded down.
    #[serde(alias = "center")]
    Centre,
    /// At the first pixel, wrapped around as for an FFT.
    Corner,
}

/// What a noise map holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum NoiseMapKind {
    /// The standard deviation.
    Std,
    /// Its square.
    Variance,
    /// One over its square, and 0 at pixels to ignore.
    Weight,
}

/// How an image's values follow the light.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Curve {
    /// In proportion.
    Linear,
    /// By the sRGB curve, as in most photographs.
    Srgb,
    /// By the sRGB curve if the file says so and the picture fits that better, and otherwise in proportion.
    Auto,
}

/// How the colours of a picture are deblurred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Colour {
    /// Each is expected to have the edges of the picture's brightness.
    Joint,
    /// Each as a grey picture of its own.
    Separate,
}

/// The colours of the first two pixels in a sensor's rows 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Mosaic {
    /// Red and green, then green and blue.
    Rggb,
    /// Blue and green, then green and red.
    Bggr,
    /// Green and red, then blue and green.
    Grbg,
    /// Green and blue, then red and green.
    Gbrg,
    /// The image is no mosaic, whatever its header says.
    None,
}

impl Mosaic {
    const NAMES: [&str; 5] = ["RGGB", "BGGR", "GRBG", "GBRG", "none"];

    pub(crate) fn letters(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// A number, or the wish to have it found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NumberOrAuto {
    /// Found from the image.
    Auto,
    /// This one.
    #[serde(untagged)]
    Number(f64),
}

/// Light that is added after the blur.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Input", into = "Input")]
#[non_exhaustive]
pub enum Background {
    /// The same at every pixel.
    Level(f64),
    /// An image of the input's shape.
    Image(Input),
    /// A smooth one, found in the image. A file named `auto` is read instead, if there is one.
    Auto,
}

impl Background {
    pub(crate) const AUTO: &str = "auto";
}

/// The compact sources to measure.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Input", into = "Input")]
#[non_exhaustive]
pub enum Sources {
    /// Those that the image shows.
    Auto,
    /// A text table, or an array with a row of `x` and `y` for each.
    Table(Input),
}

/// The name `auto` is no file's.
impl From<Input> for Sources {
    fn from(input: Input) -> Self {
        if input.name.as_os_str() == "auto" { Self::Auto } else { Self::Table(input) }
    }
}

impl From<Sources> for Input {
    fn from(sources: Sources) -> Self {
        match sources {
            Sources::Auto => Self::from("auto"),
            Sources::Table(input) => input,
        }
    }
}

impl Setting for Sources {
    const FORM: Form = Form::Image;

    fn read(value: &Value) -> Option<Self> {
        <Input as Setting>::read(value).map(Self::from)
    }
}

impl From<f64> for NumberOrAuto {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl NumberOrAuto {
    pub(super) fn apply(self, options: Options, setter: fn(Options, f64) -> Options) -> Options {
        if let Self::Number(number) = self { setter(options, number) } else { options }
    }
}

/// A name that reads as a number is a level.
impl From<Input> for Background {
    fn from(input: Input) -> Self {
        match input.to_string().trim() {
            Self::AUTO => Self::Auto,
            name => name.parse().map_or(Self::Image(input), Self::Level),
        }
    }
}

impl From<Background> for Input {
    fn from(background: Background) -> Self {
        match background {
            Background::Level(level) => Self::from(&level.to_string()),
            Background::Image(input) => input,
            Background::Auto => Self::from(Background::AUTO),
        }
    }
}

/// The value of a setting.
pub(super) trait Setting: Sized {
    const FORM: Form;
    /// What to give instead of a value that is refused, unless the form lists that.
    const WANTED: &str = "";

    fn read(value: &Value) -> Option<Self>;
}

pub(super) fn read<T: Setting>(name: &str, value: Value) -> Result<T> {
    T::read(&value).ok_or_else(|| {
        let wanted = match T::FORM {
            Form::Choice(names) => format!("one of {}", names().join(", ")),
            _ => T::WANTED.to_owned(),
        };
        let given = text(&value).map_or("this".to_owned(), |text| format!("{text:?}"));
        Error::Refused(format!("`{name}` cannot be {given}: give {wanted}"))
    })
}

fn text(value: &Value) -> Option<&str> {
    if let Value::Text(text) = value { text.to_str() } else { None }
}

/// The variant that is stored under this name, in either case.
fn named<T: DeserializeOwned>(value: &Value) -> Option<T> {
    let names = [text(value)?.to_lowercase(), text(value)?.to_uppercase()];
    names.into_iter().find_map(|name| serde_json::from_value(name.into()).ok())
}

macro_rules! parsed {
    ($($type:ty: $form:ident, $wanted:expr;)*) => {$(
        impl Setting for $type {
            const FORM: Form = Form::$form;
            const WANTED: &str = $wanted;

            fn read(value: &Value) -> Option<Self> {
                text(value)?.parse().ok()
            }
        }
    )*};
}

parsed! {
    bool: Switch, "true or false";
    f64: Number, "a number";
    u64: Number, "a whole number, 0 or more";
    usize: Number, "a whole number, 0 or more";
    Plane: List, Plane::WANTED;
    MaskBits: Text, MaskBits::WANTED;
    Crop: Text, Crop::WANTED;
    PsfGrid: Text, PsfGrid::WANTED;
    Tile: Number, Tile::WANTED;
    Voxel: Text, Voxel::WANTED;
}

macro_rules! number_or_name {
    ($($type:ident::$number:ident, $wanted:literal;)*) => {$(
        impl Setting for $type {
            const FORM: Form = Form::Number;
            const WANTED: &str = $wanted;

            fn read(value: &Value) -> Option<Self> {
                f64::read(value).map(Self::$number).or_else(|| named(value))
            }
        }
    )*};
}

number_or_name! {
    NumberOrAuto::Number, "a number such as 0.01, or auto";
    Delta::Value, "a number, auto, marginal or adaptive";
    PsfError::Pixels, "a number of pixels such as 0.2, or auto";
}

macro_rules! choices {
    ($($type:ty: $names:expr;)*) => {$(
        impl Setting for $type {
            const FORM: Form = Form::Choice(|| Vec::from_iter($names));

            fn read(value: &Value) -> Option<Self> {
                named(value)
            }
        }
    )*};
}

choices! {
    Boundary: ["unknown", "zero"];
    Colour: ["joint", "separate"];
    Curve: ["auto", "linear", "srgb"];
    Defects: ["mask", "keep"];
    Method: ["hmc", "mlwg", "mala"];
    Mosaic: Mosaic::NAMES;
    Noise: ["auto", "white", "camera", "poisson"];
    NoiseMapKind: ["std", "variance", "weight"];
    PriorKind: PriorKind::ALL.iter().map(|kind| kind.name());
    PsfOrigin: ["centre", "center", "corner"];
}

impl Setting for Input {
    const FORM: Form = Form::Image;

    fn read(value: &Value) -> Option<Self> {
        Some(match value {
            Value::Text(path) => path.into(),
            Value::Array(array) => array.clone(),
        })
    }
}

impl Setting for Background {
    const FORM: Form = Form::NumberOrImage;

    fn read(value: &Value) -> Option<Self> {
        <Input as Setting>::read(value).map(Self::from)
    }
}
