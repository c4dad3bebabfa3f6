//! The one checker of every operator, prior, noise model and dynamics: the `f64` model against its
//! formula, and every fast path, on every vector level of this machine, against the `f64` model.
//!
//! Cases follow each other on one thread, so each finds the memory as another has left it.

mod formulas;
mod gauges;
mod moves;
mod operators;
mod plain;
mod problems;
mod trajectories;
mod volumes;
