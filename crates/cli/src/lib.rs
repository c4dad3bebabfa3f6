//! The `mlwg` command, as a library for the Python package's script and the workspace's tasks.
//!
//! **This library is internal**, and changes without notice. Programs use `mlwg-job`.

pub mod cluster;
pub mod command;
pub mod console;
mod flags;
mod slurm;
mod tasks;
