//! The most probable image under a total variation prior, by majorization-minimization.
