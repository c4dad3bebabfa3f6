//! Locks that keep two processes out of each other's files. The system frees a dead process's.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use crate::error::at;
use crate::{Control, Error};

/// Held until dropped.
#[derive(Debug)]
pub struct Lock(File);

impl Lock {
    /// Takes the lock `name` of a folder for this process alone.
    pub fn exclusive(folder: &Path, name: &str) -> Result<Self, Error> {
        Self::take(folder, name, File::try_lock)
    }

    /// Takes it along with others who share it.
    pub fn shared(folder: &Path, name: &str) -> Result<Self, Error> {
        Self::take(folder, name, File::try_lock_shared)
    }

    /// Waits until it can be had alone, or `control` stops.
    pub(crate) fn wait(folder: &Path, name: &str, control: &Control) -> Result<Self, Error> {
        loop {
            match Self::exclusive(folder, name) {
                Err(Error::Busy(_)) => control.go_on()?,
                outcome => return outcome,
            }
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    fn take(
        folder: &Path,
        name: &str,
        lock: fn(&File) -> Result<(), TryLockError>,
    ) -> Result<Self, Error> {
        let path = folder.join(format!("{name}.lock"));
        let file = File::options()
            .create(true)
            .read(true)
            .write(true)
            .truncate(false)
            .open(&path)
            .map_err(at(&path))?;
        match lock(&file) {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => Err(Error::Busy(folder.to_owned())),
            Err(TryLockError::Error(cause)) => Err(at(&path)(cause)),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing would free it too, but not while a child process is being started with a copy.
        self.0.unlock().ok();
    }
}
