//! Benchmarks of the kernels, samplers, MAP and diagnostics.
