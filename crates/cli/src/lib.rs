//! What the `mlwg` command shares with the workspace's tasks: the terminal and the cluster.
//!
//! **Not public API.** Programs use `mlwg-pipeline` and `mlwg-formats`.
#![doc(hidden)]

pub mod cluster;
pub mod console;
mod slurm;
