//! The workloads of the criterion benchmarks, and `cargo xtask compare`.

pub mod compare;
mod names;
mod peer;
pub mod suite;
pub mod workloads;
