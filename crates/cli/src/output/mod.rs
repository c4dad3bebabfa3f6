//! The files that a user gets.

mod arrays;
mod clashes;
mod draws;
mod file;
mod findings;
mod names;
mod pages;
mod panels;
mod regions;
mod report;
mod results;
mod scale;
mod summary;
mod values;
mod verdict;

pub(crate) use self::arrays::{native, native_ending, write_array, write_findings};
pub(crate) use self::clashes::{check_folder_name, refuse_any, refuse_clashes, refuse_findings};
pub(crate) use self::file::Kind;
pub(crate) use self::findings::announce;
pub(crate) use self::names::{DRAWS, FRAMES, REGIONS, REPORT, SUMMARY, arrays};
pub(crate) use self::pages::render;
pub(crate) use self::results::Results;
pub(crate) use self::scale::{Scale, white};
pub(crate) use self::summary::{VERSION as SUMMARY_VERSION, of_map as map_summary};
