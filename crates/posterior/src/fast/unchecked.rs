//! The only `unsafe` code of the workspace.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use ndarray::ArrayView2;

/// Evenly spaced runs of `N` values, with their bounds checked once and not at each step.
///
/// In the innermost loop of a matrix product, the checks cost a tenth of the time.
pub(super) struct Runs<'a, const N: usize> {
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
    pub(super) fn new(values: &'a [f32], first: isize, stride: isize, count: usize) -> Self {
        let fits = |start: i128| start >= 0 && start + N as i128 <= values.len() as i128;
        let last = first as i128 + (count as i128 - 1) * stride as i128;
        assert!(count == 0 || (fits(first as i128) && fits(last)), "a run is out of bounds");
        Self { first: values.as_ptr().wrapping_offset(first), stride, count, values: PhantomData }
    }

    /// Shows each run beside the one of `other`, for as long as both have one.
    #[inline(always)]
    pub(super) fn for_each_with<const M: usize>(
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

/// A place in an image that will be read soon. It is only an address, and is never read itself.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ahead {
    address: usize,
    stride: usize,
}

impl Ahead {
    /// The pixel `(down, right)` from the first one of `view`, which may lie outside it.
    pub(super) fn of(view: ArrayView2<f32>, (down, right): (isize, isize)) -> Self {
        let stride = view.strides()[0] * size_of::<f32>() as isize;
        let offset = down * stride + right * size_of::<f32>() as isize;
        Self { address: view.as_ptr().addr().wrapping_add_signed(offset), stride: stride as usize }
    }

    /// The first of `values`, which form rows of `stride` each.
    pub(super) fn in_rows<T>(values: &[T], stride: usize) -> Self {
        Self { address: values.as_ptr().addr(), stride: stride * size_of::<T>() }
    }

    /// The place this many pixels to the right.
    #[inline(always)]
    pub(super) fn right(self, pixels: usize) -> Self {
        Self { address: self.address.wrapping_add(pixels * size_of::<f32>()), ..self }
    }

    /// Asks for this place to be brought into the cache, and moves down a row.
    #[inline(always)]
    pub(super) fn fetch(&mut self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch is a hint that cannot fault at any address, and every x86-64 has it.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(self.address));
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
