//! The `mlwg` command, as a library for the Python package and the workspace's tasks.
//!
//! **This library is internal**, and changes without notice. Programs use `mlwg-pipeline` and
//! `mlwg-formats`.

mod background;
pub mod cluster;
pub mod command;
mod companion;
pub mod console;
mod deblur;
mod figure;
pub mod files;
mod folder;
mod frames;
mod input;
mod map;
mod noise_map;
mod options;
mod output;
mod plane;
mod problem;
mod psf;
mod recording;
mod regions;
mod request;
mod set;
mod simulate;
mod slurm;
mod source;
mod tasks;
