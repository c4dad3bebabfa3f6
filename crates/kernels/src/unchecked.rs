//! The only `unsafe` code of the workspace.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use ndarray::ArrayView2;

use crate::rect::Rect;

/// Evenly spaced runs of `N` values, with their bounds checked once and not at each step.
///
/// In the innermost loop of a matrix product, the checks cost a tenth of the time.
pub(crate) struct Runs<'a, const N: usize> {
    first: *const f32,
    stride: isize,
    count: usize,
    values: PhantomData<&'a [f32]>,
}

impl<'a, const N: usize> Runs<'a, N> {
    /// The `count` runs that start at `first`, `first + stride` and so on.
    ///
    /// # Panics
    /// If one of them is not within `values`.
    #[inline(always)]
    pub(crate) fn new(values: &'a [f32], first: isize, stride: isize, count: usize) -> Self {
        let fits = |start: i128| start >= 0 && start + N as i128 <= values.len() as i128;
        let last = first as i128 + (count as i128 - 1) * stride as i128;
        assert!(count == 0 || (fits(first as i128) && fits(last)), "a run is out of bounds");
        Self { first: values.as_ptr().wrapping_offset(first), stride, count, values: PhantomData }
    }

    /// Shows each run beside the one of `other`, for as long as both have one.
    #[inline(always)]
    pub(crate) fn for_each_with<const M: usize>(
        self,
        other: Runs<M>,
        mut visit: impl FnMut(&[f32; N], &[f32; M]),
    ) {
        let (mut own, mut theirs) = (self.first, other.first);
        for _ in 0..self.count.min(other.count) {
            // SAFETY: `new` has checked that the first and the last run lie within the borrowed
            // slice, so those between them do. An array is aligned like its values.
            let runs = unsafe { (&*own.cast(), &*theirs.cast()) };
            visit(runs.0, runs.1);
            (own, theirs) =
                (own.wrapping_offset(self.stride), theirs.wrapping_offset(other.stride));
        }
    }
}

/// Rows of an image that will be read soon. They are only addresses, and are never read here.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prefetch {
    address: usize,
    stride: usize,
    /// The cache lines of a row.
    lines: usize,
}

impl Prefetch {
    const CACHE_LINE_BYTES: usize = 64;

    /// The rows from the top of `rect` on, where `view` covers `window`. They may lie outside it.
    pub fn of(view: ArrayView2<f32>, window: Rect, rect: Rect) -> Self {
        let (rect, pixel) = (rect.relative_to(window), size_of::<f32>());
        let first = rect.rows.start * view.strides()[0] + rect.columns.start;
        let address = view.as_ptr().wrapping_offset(first).addr();
        let lines = (address % Self::CACHE_LINE_BYTES + rect.columns.len() * pixel)
            .div_ceil(Self::CACHE_LINE_BYTES);
        Self { address, stride: view.strides()[0] as usize * pixel, lines }
    }

    /// Asks for a row to be brought into the cache, and moves on to the next.
    #[inline(always)]
    pub fn fetch(&mut self) {
        #[cfg(target_arch = "x86_64")]
        for line in 0..self.lines {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            let address = std::ptr::without_provenance(
                self.address.wrapping_add(line * Self::CACHE_LINE_BYTES),
            );
            // SAFETY: a prefetch is a hint that cannot fault at any address, and every x86-64 has it.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(address) };
        }
        self.address = self.address.wrapping_add(self.stride);
    }
}

#[cfg(test)]
mod tests {
    use super::Runs;

    const VALUES: [f32; 6] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0];

    #[test]
    fn runs_go_both_ways() {
        let mut seen = Vec::new();
        let (forwards, backwards) =
            (Runs::<2>::new(&VALUES, 0, 4, 2), Runs::<1>::new(&VALUES, 2, -1, 3));
        forwards.for_each_with(backwards, |a, b| seen.push((*a, *b)));
        assert_eq!(seen, [([0.0, 1.0], [2.0]), ([4.0, 5.0], [1.0])]);
    }

    #[test]
    fn a_run_past_either_end_is_refused() {
        for (first, stride, count) in
            [(5, 1, 1), (-1, 1, 2), (0, 5, 2), (1, -1, 3), (0, isize::MIN, 3)]
        {
            assert!(
                std::panic::catch_unwind(|| Runs::<2>::new(&VALUES, first, stride, count)).is_err()
            );
        }
    }
}
