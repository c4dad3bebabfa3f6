//! The draws of one chain: for each, its [coded](Coding) pixels and then their CRC-32.
//!
//! Each CRC starts from the file's owner, which gives away draws of another run or chain.
//! The file only grows. The chain's checkpoint says how many of its draws count.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use crc32fast::Hasher;
use ndarray::ArrayView2;

use super::coding::Coding;
use crate::Error;
use crate::error::{at, damaged};

const CHECKSUM_BYTES: usize = 4;

/// Where a chain's draws are, whose they are, and how they are stored.
pub(crate) struct DrawFile {
    pub(crate) path: PathBuf,
    pub(super) owner: u32,
    pub(super) pixels: usize,
    pub(super) coding: Coding,
}

impl DrawFile {
    /// The bytes that this many draws take.
    fn size(&self, draws: usize) -> u64 {
        draws as u64 * (self.coding.bytes(self.pixels) + CHECKSUM_BYTES) as u64
    }

    fn check_length(&self, file: &File, draws: usize) -> Result<(), Error> {
        if file.metadata().map_err(at(&self.path))?.len() < self.size(draws) {
            return Err(damaged(&self.path, "is cut short: delete it to draw that chain again"));
        }
        Ok(())
    }
}

pub(crate) struct DrawWriter {
    about: DrawFile,
    file: File,
}

impl DrawWriter {
    /// Goes on after the first `draws`, and drops any that a crash left behind them.
    pub(crate) fn open(about: DrawFile, draws: usize) -> Result<Self, Error> {
        let file = File::options().create(true).write(true).truncate(false).open(&about.path);
        let mut file = file.map_err(at(&about.path))?;
        about.check_length(&file, draws)?;
        file.set_len(about.size(draws))
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map_err(at(&about.path))?;
        Ok(Self { about, file })
    }

    pub(crate) fn append(&mut self, draw: ArrayView2<f32>) -> Result<(), Error> {
        let DrawFile { path, owner, coding, .. } = &self.about;
        let mut bytes = vec![0; self.about.size(1) as usize];
        let (body, checksum) = bytes.split_at_mut(coding.bytes(draw.len()));
        let rows = draw.rows().into_iter().zip(body.chunks_mut(coding.bytes(draw.ncols())));
        for (index, (row, bytes)) in rows.enumerate() {
            coding.encode(index * row.len(), row.as_slice().expect("a row is contiguous"), bytes);
        }
        let mut sum = Hasher::new_with_initial(*owner);
        sum.update(body);
        checksum.copy_from_slice(&sum.finalize().to_le_bytes());
        self.file.write_all(&bytes).map_err(at(path))
    }

    /// Waits until the draws are on the disk.
    pub(crate) fn sync(&self) -> Result<(), Error> {
        self.file.sync_data().map_err(at(&self.about.path))
    }
}

pub(crate) struct DrawReader {
    about: DrawFile,
    file: File,
    /// For each draw, the pixels read so far and their checksum.
    sums: Vec<(usize, Hasher)>,
    /// What was last read.
    bytes: Vec<u8>,
}

impl DrawReader {
    pub(crate) fn open(about: DrawFile, draws: usize) -> Result<Self, Error> {
        let file = File::open(&about.path).map_err(at(&about.path))?;
        about.check_length(&file, draws)?;
        let sums = vec![(0, Hasher::new_with_initial(about.owner)); draws];
        Ok(Self { about, file, sums, bytes: Vec::new() })
    }

    /// Reads the next pixels of a draw. With its last ones, the whole draw is checked.
    pub(crate) fn read_on(&mut self, draw: usize, out: &mut [f32]) -> Result<(), Error> {
        self.read_pixels(draw, self.sums[draw].0, out)?;
        self.sums[draw].0 += out.len();
        self.sums[draw].1.update(&self.bytes);
        if self.sums[draw].0 == self.about.pixels {
            self.read_bytes(draw, self.about.pixels, CHECKSUM_BYTES)?;
            if self.bytes != self.sums[draw].1.clone().finalize().to_le_bytes() {
                return Err(damaged(
                    &self.about.path,
                    "is damaged or another chain's, by its checksum: delete it to draw that chain again",
                ));
            }
        }
        Ok(())
    }

    /// The pixels of one draw from number `first` on, unchecked.
    pub(crate) fn read_pixels(
        &mut self,
        draw: usize,
        first: usize,
        out: &mut [f32],
    ) -> Result<(), Error> {
        self.read_bytes(draw, first, self.about.coding.bytes(out.len()))?;
        self.about.coding.decode(first, &self.bytes, out);
        Ok(())
    }

    fn read_bytes(&mut self, draw: usize, pixel: usize, count: usize) -> Result<(), Error> {
        let start = self.about.size(draw) + self.about.coding.bytes(pixel) as u64;
        self.bytes.resize(count, 0);
        self.file
            .seek(SeekFrom::Start(start))
            .and_then(|_| self.file.read_exact(&mut self.bytes))
            .map_err(at(&self.about.path))
    }
}
