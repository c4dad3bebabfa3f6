//! Options that are set only if the user has given them.

use mlwg_pipeline::Options;

pub(crate) fn set<T>(
    options: Options,
    value: Option<T>,
    setter: fn(Options, T) -> Options,
) -> Options {
    value.into_iter().fold(options, setter)
}
