//! The draws of one chain: for each, its pixels as little-endian `f32` and then their CRC-32.
//!
//! Each CRC starts from the file's owner, which gives away draws of another run or chain.
//! The file only grows. The chain's checkpoint says how many of its draws count.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use ndarray::ArrayView2;

use crate::Error;
use crate::error::{at, damaged};

const WORD: usize = 4;

/// The bytes that this many draws take.
fn size(draws: usize, pixels: usize) -> u64 {
    draws as u64 * ((pixels + 1) * WORD) as u64
}

fn check_length(file: &File, path: &Path, draws: usize, pixels: usize) -> Result<(), Error> {
    if file.metadata().map_err(at(path))?.len() < size(draws, pixels) {
        return Err(damaged(path, "is cut short: delete it to draw that chain again"));
    }
    Ok(())
}

/// Where a chain's draws are, and whose they are.
pub(crate) struct DrawFile {
    pub(crate) path: PathBuf,
    pub(super) owner: u32,
}

pub(crate) struct DrawWriter {
    path: PathBuf,
    owner: u32,
    file: File,
}

impl DrawWriter {
    /// Goes on after the first `draws`, and drops any that a crash left behind them.
    pub(crate) fn open(
        DrawFile { path, owner }: DrawFile,
        draws: usize,
        pixels: usize,
    ) -> Result<Self, Error> {
        let mut file = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(&path)
            .map_err(at(&path))?;
        check_length(&file, &path, draws, pixels)?;
        file.set_len(size(draws, pixels))
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map_err(at(&path))?;
        Ok(Self { path, owner, file })
    }

    pub(crate) fn append(&mut self, draw: ArrayView2<f32>) -> Result<(), Error> {
        let mut words = Vec::with_capacity(draw.len() + 1);
        for row in draw.rows() {
            words.extend(
                row.as_slice()
                    .expect("a row is contiguous")
                    .iter()
                    .map(|value| value.to_le_bytes()),
            );
        }
        let mut sum = Hasher::new_with_initial(self.owner);
        sum.update(words.as_flattened());
        words.push(sum.finalize().to_le_bytes());
        self.file.write_all(words.as_flattened()).map_err(at(&self.path))
    }

    /// Waits until the draws are on the disk.
    pub(crate) fn sync(&self) -> Result<(), Error> {
        self.file.sync_data().map_err(at(&self.path))
    }
}

pub(crate) struct DrawReader {
    path: PathBuf,
    file: File,
    pixels: usize,
    /// For each draw, the pixels read so far and their checksum.
    sums: Vec<(usize, Hasher)>,
}

impl DrawReader {
    pub(crate) fn open(
        DrawFile { path, owner }: DrawFile,
        draws: usize,
        pixels: usize,
    ) -> Result<Self, Error> {
        let file = File::open(&path).map_err(at(&path))?;
        check_length(&file, &path, draws, pixels)?;
        Ok(Self { path, file, pixels, sums: vec![(0, Hasher::new_with_initial(owner)); draws] })
    }

    /// Reads the next pixels of a draw. With its last ones, the whole draw is checked.
    pub(crate) fn read_on(&mut self, draw: usize, out: &mut [f32]) -> Result<(), Error> {
        self.read_words(draw, self.sums[draw].0, out)?;
        self.sums[draw].0 += out.len();
        self.sums[draw].1.update(bytemuck::cast_slice(out));
        for value in out {
            *value = f32::from_le_bytes(value.to_ne_bytes());
        }
        if self.sums[draw].0 == self.pixels {
            let mut stored = [0.0];
            self.read_words(draw, self.pixels, &mut stored)?;
            if self.sums[draw].1.clone().finalize().to_le_bytes() != stored[0].to_ne_bytes() {
                return Err(damaged(
                    &self.path,
                    "is damaged or another chain's, by its checksum: delete it to draw that chain again",
                ));
            }
        }
        Ok(())
    }

    /// One pixel of one draw, unchecked.
    pub(crate) fn pixel(&mut self, draw: usize, pixel: usize) -> Result<f32, Error> {
        let mut word = [0.0];
        self.read_words(draw, pixel, &mut word)?;
        Ok(f32::from_le_bytes(word[0].to_ne_bytes()))
    }

    fn read_words(&mut self, draw: usize, first: usize, out: &mut [f32]) -> Result<(), Error> {
        let start = SeekFrom::Start(size(draw, self.pixels) + (first * WORD) as u64);
        self.file
            .seek(start)
            .and_then(|_| self.file.read_exact(bytemuck::cast_slice_mut(out)))
            .map_err(at(&self.path))
    }
}
