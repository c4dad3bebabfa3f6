//! Random access to a file, so that one plane of a stack costs one plane.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

/// A buffered file or bytes in memory.
pub(super) trait Source: BufRead + Seek {
    /// The length in bytes. Leaves the position at the start.
    fn size(&mut self) -> io::Result<u64> {
        let size = self.seek(SeekFrom::End(0))?;
        self.rewind()?;
        Ok(size)
    }

    /// Up to 16 bytes from the start. Leaves the position there.
    fn head(&mut self) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        self.rewind()?;
        Read::take(&mut *self, 16).read_to_end(&mut head)?;
        self.rewind()?;
        Ok(head)
    }

    /// Exactly `length` bytes from `offset`. Allocates only as much as the file really holds.
    fn bytes_at(&mut self, offset: u64, length: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if self.seek(SeekFrom::Start(offset)).is_ok() {
            Read::take(&mut *self, length).read_to_end(&mut bytes)?;
        }
        if bytes.len() as u64 == length {
            Ok(bytes)
        } else {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }
}

impl<T: BufRead + Seek> Source for T {}
