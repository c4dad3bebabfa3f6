//! What became of one block's trajectory.

use mlwg_kernels::Rect;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Outcome {
    pub(super) block: Rect,
    pub(super) steps: usize,
    pub(super) log_ratio: f64,
    pub(super) accepted: bool,
}
