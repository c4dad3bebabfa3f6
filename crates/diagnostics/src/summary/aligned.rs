//! A buffer that starts on a cache line, so that whole vectors never straddle two.

use std::ops::{Deref, DerefMut};

const CACHE_LINE_BYTES: usize = 64;

#[derive(Debug)]
pub(super) struct Aligned<T> {
    storage: Vec<T>,
    start: usize,
}

impl<T: Copy + Default> Aligned<T> {
    pub(super) fn new(length: usize) -> Self {
        let spare = CACHE_LINE_BYTES / size_of::<T>();
        let mut storage = vec![T::default(); length + spare];
        let start = storage.as_ptr().align_offset(CACHE_LINE_BYTES).min(spare);
        storage.truncate(start + length);
        Self { storage, start }
    }
}

impl<T: Copy + Default> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        let mut clone = Self::new(self.len());
        clone.copy_from_slice(self);
        clone
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}
