//! How a caller ends long work early.

use crate::Error;

/// Tells whether the work is to end. It is asked often, from any thread, and once it has said yes
/// it must keep saying so.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// `value`, unless the work is to end. A loop may then have skipped some of its work on `value`.
pub(crate) fn unless_stopped<T>(value: T, stop: Stop) -> Option<T> {
    (!stop()).then_some(value)
}

/// As [`unless_stopped`], with the error that the caller gets.
pub(crate) fn or_stopped<T>(value: T, stop: Stop) -> Result<T, Error> {
    unless_stopped(value, stop).ok_or(Error::Stopped)
}
