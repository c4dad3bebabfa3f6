//! The plain model against independent answers, and every fast path against the plain model.

mod fast;
mod normals;
mod plain;
mod problems;
mod psfs;
