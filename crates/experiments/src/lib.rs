//! The studies of the paper and those that go beyond it, and the statistical regression suite.
//!
//! A study reads its TOML file and lists tasks. Each task leaves a record of numbers, and from its
//! records the study makes its tables, figures and part of the README.

mod config;
mod faults;
pub mod figure;
mod fit_steering;
mod images;
mod lab;
mod number;
mod page;
mod photos;
mod protocol;
mod provenance;
mod published;
mod records;
mod regress;
mod reproduce;
mod request;
mod row;
mod scene;
mod score;
mod skies;
mod specimens;
mod stars;
mod studies;
mod task;
mod tracks;
mod trials;

pub use config::Profile;
pub use fit_steering::fit_steering;
pub use lab::Observer;
pub use page::Table;
pub use provenance::Provenance;
pub use regress::Regression;
pub use reproduce::Reproduction;
pub use request::Request;
pub use studies::median;
