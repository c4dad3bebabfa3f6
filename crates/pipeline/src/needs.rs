//! The disk and memory that a run takes, worked out before it starts.

use std::path::Path;

use mlwg_posterior::{Boundary, Psf};
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::at;
use crate::summarise::TILE_BYTES;
use crate::{Error, Options};

// Bytes for each unknown pixel. Memory: the data and the MAP with their search or the results,
// and a chain with its warm-up. Disk: the inputs, MAP and results, and a chain's three checkpoints.
const SHARED_MEMORY: u64 = 200;
const CHAIN_MEMORY: u64 = 40;
const SHARED_DISK: u64 = 160;
const CHAIN_DISK: u64 = 60;

/// The peak use of a run, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Needs {
    /// In the run's folder. Nearly all of it is draws.
    pub disk: u64,
    /// Resident memory, with all chains in one process.
    pub memory: u64,
}

impl Needs {
    /// For data of this shape.
    pub fn of((rows, columns): (usize, usize), psf: &Psf, options: &Options) -> Self {
        let margin = if options.boundary == Boundary::Zero { 0 } else { psf.reach() };
        let (unknowns, chains) =
            (((rows + margin) * (columns + margin)) as u64, options.chains as u64);
        let draws = (options.length().draws as u64)
            .saturating_mul(chains)
            .saturating_mul(4 * (rows * columns + 1) as u64);
        Self {
            disk: draws.saturating_add(
                unknowns
                    .saturating_mul(SHARED_DISK.saturating_add(chains.saturating_mul(CHAIN_DISK))),
            ),
            memory: unknowns
                .saturating_mul(SHARED_MEMORY.saturating_add(chains.saturating_mul(CHAIN_MEMORY)))
                .saturating_add(draws.min(TILE_BYTES as u64)),
        }
    }

    /// Refuses if this machine lacks the memory.
    ///
    /// # Errors
    /// [`Error::DoesNotFit`], with what to change.
    pub fn check_memory(&self) -> Result<(), Error> {
        let system = System::new_with_specifics(
            RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
        );
        let allowed = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        match system.available_memory().min(allowed) {
            // Zero means that the system does not tell.
            free if free == 0 || self.memory <= free => Ok(()),
            free => Err(Error::DoesNotFit(format!(
                "the run needs {} of memory and {} is free: crop the image, or use fewer chains",
                bytes(self.memory),
                bytes(free)
            ))),
        }
    }

    /// Refuses if the disk of `folder` lacks the room, counting what the folder holds as the run's.
    ///
    /// # Errors
    /// [`Error::DoesNotFit`], with what to change.
    pub fn check_disk(&self, folder: &Path) -> Result<(), Error> {
        let existing = folder.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
        let free = fs4::available_space(existing).map_err(at(existing))?;
        let wanted = self.disk.saturating_sub(size(folder));
        if wanted <= free {
            return Ok(());
        }
        Err(Error::DoesNotFit(format!(
            "the run needs {} of disk in {} and {} is free: keep fewer draws and thin them more, \
             crop the image, or choose a folder on a larger disk",
            bytes(wanted),
            folder.display(),
            bytes(free)
        )))
    }
}

/// The bytes in a folder and those below it.
fn size(folder: &Path) -> u64 {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| {
            entry
                .metadata()
                .ok()
                .map(|about| if about.is_dir() { size(&entry.path()) } else { about.len() })
        })
        .sum()
}

fn bytes(count: u64) -> String {
    match count as f64 {
        count if count >= 1e9 => format!("{:.1} GB", count / 1e9),
        count => format!("{:.1} MB", count / 1e6),
    }
}
