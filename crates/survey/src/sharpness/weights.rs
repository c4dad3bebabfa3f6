//! The tests, as `experiments/fit_verdicts.py` has fitted them. It writes this file.

use super::Test;

pub(super) const OVERSHOOT: Test = Test {
    constant: 13.677,
    overshoot: 4.946,
    lesser_swing: 2.436,
    greater_swing: 3.593,
    rebound: 0.000,
    narrowing: 0.000,
    colour: 0.000,
    smallness: -2.532,
};
pub(super) const REBOUND: Test = Test {
    constant: 3.948,
    overshoot: 0.000,
    lesser_swing: 0.537,
    greater_swing: 0.611,
    rebound: 1.442,
    narrowing: 0.000,
    colour: 0.000,
    smallness: 0.000,
};
pub(super) const SPECTRUM: Test = Test {
    constant: 1.653,
    overshoot: 0.000,
    lesser_swing: 1.233,
    greater_swing: 0.400,
    rebound: 0.000,
    narrowing: 1.233,
    colour: -2.060,
    smallness: -3.237,
};
/// Above this score a result is distrusted.
pub(super) const STRONG_SCORE: f64 = 0.983;
/// Above this score of [`OVERSHOOT`], a large frame gets a warning.
pub(super) const LARGE_FRAME_OVERSHOOT: f64 = -4.142;
