//! A user's whole job: files or arrays in, and a sharp image with error bars and a verdict out.
//!
//! It does all that the `mlwg` command does, with colour, tiles, volumes, many frames and runs that resume. The
//! command and the Python package are thin [fronts](Front) on it.
//!
//! ```
//! use mlwg_job::{Command, Front, Input, Job, Outcome, Settings};
//!
//! let sharp = ndarray::Array2::from_shape_fn((24, 24), |(i, j)| f64::from(i > j));
//! let psf = "gaussian:sigma=1";
//! let noisy = Settings::new().noise_std(0.02.into());
//! let job = Job::new(Command::Simulate, [Input::array("sharp", sharp)], psf, noisy);
//! let Outcome::Simulated(mut data) = job.run(&Front::new())? else { unreachable!() };
//!
//! let data = Input::array("data", data.remove(0));
//! let job = Job::new(Command::Deblur, [data], psf, Settings::new().credible(0.95));
//! let Outcome::Deblur(found) = job.run(&Front::new())? else { unreachable!() };
//! assert!(found.verdict().is_good() && found.channels()[0].lower[[20, 5]] > 0.5);
//! # Ok::<(), mlwg_job::Error>(())
//! ```

mod chains;
mod deblur;
mod error;
mod folder;
mod frames;
mod front;
mod input;
mod job;
mod load;
mod map;
mod outcome;
mod output;
mod plan;
mod posterior;
mod psf;
mod remarks;
mod request;
mod settings;
mod simulate;
mod tiles;
mod volume;
mod work;
mod workers;

pub use mlwg_formats::Array;
pub use mlwg_pipeline::{
    Boundary, Deblurred, Defects, Delta, MapResult, Method, Noise, Parameters, PriorKind, PsfError,
    Quantity, Region, ResolvedPosterior, Source, SourceDoubt,
};

pub use self::error::{Error, Result};
#[cfg(feature = "unstable")]
pub use self::front::FramePlace;
pub use self::front::{Event, Front, Illustrator, Progress, Spelling};
pub use self::input::Input;
pub use self::job::Job;
#[cfg(feature = "unstable")]
pub use self::outcome::Details;
pub use self::outcome::{
    DeblurOutcome, FrameStatus, FramesOutcome, MapOutcome, Outcome, VolumeOutcome,
};
pub use self::output::{Destination, NamedSource};
#[cfg(feature = "unstable")]
pub use self::output::{REPORT_VALUES, report_values_file};
pub use self::plan::Plan;
#[cfg(feature = "unstable")]
pub use self::remarks::COLOURS;
pub use self::remarks::{Advice, Finding, Note, Remark, Verdict, Warning, figure};
pub use self::settings::{
    Background, Colour, Command, Crop, Curve, Declaration, Form, MaskBits, Mosaic, NoiseMapKind,
    NumberOrAuto, Plane, PsfGrid, PsfOrigin, Settings, Sources, Tile, Value, Voxel,
};
pub use self::tiles::run_tile;
pub use self::work::Work;
