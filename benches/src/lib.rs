//! The workloads of the criterion benchmarks, and `cargo xtask compare`.

pub mod compare;
pub mod workloads;
