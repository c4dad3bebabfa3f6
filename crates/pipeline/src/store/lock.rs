//! Locks that keep two processes out of each other's files. The system frees a dead process's.

mod claim;

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use self::claim::Claim;
use crate::error::at;
use crate::{Control, Error};

/// Held until dropped.
#[derive(Debug)]
pub struct Lock {
    file: File,
    /// Stands in for the lock on `file`, where the file system has no locks.
    _claim: Option<Claim>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Exclusive,
    Shared,
}

impl Lock {
    /// Takes the lock `name` of a folder for this process alone.
    pub fn exclusive(folder: &Path, name: &str) -> Result<Self, Error> {
        Self::take(folder, name, Mode::Exclusive, File::try_lock)
    }

    /// Takes it along with others who share it.
    pub fn shared(folder: &Path, name: &str) -> Result<Self, Error> {
        Self::take(folder, name, Mode::Shared, File::try_lock_shared)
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
        mode: Mode,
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
            Ok(()) => Ok(Self { file, _claim: None }),
            Err(TryLockError::WouldBlock) => Err(Error::Busy(folder.to_owned())),
            // Mounts without locks answer in several ways: not implemented, not supported, no locks.
            Err(TryLockError::Error(_)) => {
                match Claim::take(folder, name, mode).map_err(at(folder))? {
                    None => Err(Error::Busy(folder.to_owned())),
                    claim => Ok(Self { file, _claim: claim }),
                }
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing would free it too, but not while a child process is being started with a copy.
        self.file.unlock().ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn processes_stay_apart_where_the_file_system_has_no_locks() {
        let folder = tempfile::tempdir().unwrap();
        let absent = |_: &File| Err(TryLockError::Error(std::io::ErrorKind::Unsupported.into()));
        let take = |name, mode| Lock::take(folder.path(), name, mode, absent);
        let is_busy = |name, mode| matches!(take(name, mode), Err(Error::Busy(_)));

        let shared = [take("run", Mode::Shared).unwrap(), take("run", Mode::Shared).unwrap()];
        assert!(is_busy("run", Mode::Exclusive));
        drop(shared);
        let _alone =
            [take("run", Mode::Exclusive).unwrap(), take("run-1", Mode::Exclusive).unwrap()];
        assert!(is_busy("run", Mode::Exclusive) && is_busy("run", Mode::Shared));
        assert!(crate::store::is_vacant(folder.path()).unwrap());
    }
}
