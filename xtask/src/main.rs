//! Tasks of the workspace: reproduce, regress and compare.

fn main() {}
