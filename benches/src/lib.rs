//! The workloads of the criterion benchmarks, and `cargo xtask compare`.

pub mod compare;
mod peer;
pub mod suite;
pub mod workloads;
