//! The disk and memory that a run takes, worked out before it starts.

mod cgroup;
mod ulimit;

use std::io;
use std::path::Path;

use mlwg_posterior::{Boundary, Psf};
use ndarray::Array2;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::at;
use crate::pixels::Draws;
use crate::plan::LengthPlan;
use crate::regions::Regions;
use crate::sources::SUMS_PER_SOURCE;
use crate::store::{Coding, DrawReader};
use crate::{Error, Options, estimate_noise};

// Bytes for each unknown pixel. Memory: the data and the MAP with their search or the results,
// and a chain with its warm-up. Disk: the inputs, MAP and results, and a chain's three checkpoints.
pub(crate) const SHARED_MEMORY: u64 = 280;
pub(crate) const CHAIN_MEMORY: u64 = 60;
const SHARED_DISK: u64 = 250;
const CHAIN_DISK: u64 = 150;

/// Up to this many noise levels from zero, `f32` rounds by less than a hundredth of one.
const MOST_F32_NOISE_LEVELS: f64 = 1e5;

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
    /// These bytes, for a caller that has worked them out.
    #[cfg(feature = "unstable")]
    pub fn new(disk: u64, memory: u64) -> Self {
        Self { disk, memory }
    }

    /// For data of this shape. A run with a target ESS checks the disk again before each further round.
    pub fn of(shape: (usize, usize), psf: &Psf, options: &Options) -> Self {
        let plan = LengthPlan::new(options);
        let draws = plan.first(shape.0 * shape.1).draws;
        Self::of_draws(shape, psf, options, draws, plan.target_ess().is_some())
    }

    /// The same for this many draws of each chain, which may be stored in 16 bits.
    pub(crate) fn of_draws(
        (rows, columns): (usize, usize),
        psf: &Psf,
        options: &Options,
        draws: usize,
        is_half: bool,
    ) -> Self {
        let margin = if options.boundary == Boundary::Zero { 0 } else { psf.reach() };
        let (unknowns, chains) =
            (((rows + margin) * (columns + margin)) as u64, options.chains as u64);
        let regions = Regions::new(options, (rows, columns)).map_or(0, |regions| regions.len());
        let sources = SUMS_PER_SOURCE * options.sources.as_ref().map_or(0, Vec::len);
        let all_draws =
            |bytes: usize| (draws as u64).saturating_mul(chains).saturating_mul(bytes as u64);
        let (batch, sums) = (
            all_draws(4 * rows * columns).min(DrawReader::BATCH_BYTES as u64),
            all_draws(8 * (regions + sources)),
        );
        let draws = all_draws(Coding::width(is_half) * rows * columns + 4);
        let of_unknowns = |shared: u64, of_chain: u64| {
            unknowns.saturating_mul(shared.saturating_add(chains.saturating_mul(of_chain)))
        };
        let memory =
            of_unknowns(SHARED_MEMORY, CHAIN_MEMORY).saturating_add(batch).saturating_add(sums);
        Self { disk: draws.saturating_add(of_unknowns(SHARED_DISK, CHAIN_DISK)), memory }
    }

    /// The same with room for one more copy of the draws of all `channels`, in `f32` or, if a
    /// value may not [fit that](Self::fits_single_precision), in `f64`.
    #[must_use]
    pub fn with_exported_draws(
        self,
        channels: &[Array2<f64>],
        psf: &Psf,
        options: &Options,
    ) -> Self {
        let is_single = channels.iter().all(|data| {
            let noise_std = options.noise_std.or_else(|| estimate_noise(data.view()));
            noise_std.is_some_and(|std| Self::fits_single_precision(sharp_peak(data, psf), std))
        });
        let pixels = channels.iter().map(Array2::len).sum();
        let draws = LengthPlan::new(options).first(channels.first().map_or(0, Array2::len)).draws;
        let sizes = [options.chains, draws, pixels, if is_single { 4 } else { 8 }];
        let bytes = sizes.into_iter().fold(1u64, |bytes, size| bytes.saturating_mul(size as u64));
        Self { disk: self.disk.saturating_add(bytes), ..self }
    }

    /// Whether `f32` holds a draw near `value` to a hundredth of the noise level.
    pub fn fits_single_precision(value: f64, noise_std: f64) -> bool {
        value.abs() <= MOST_F32_NOISE_LEVELS * noise_std
    }

    /// Refuses if this machine lacks the memory, or the limit of this process, job or container is too low.
    ///
    /// # Errors
    /// [`Error::DoesNotFit`], with what to change.
    pub fn check_memory(&self) -> Result<(), Error> {
        let system = System::new_with_specifics(
            RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
        );
        // Zero means that the system does not tell.
        let free = Some(system.available_memory()).filter(|&free| free > 0);
        self.check_memory_against(free, cgroup::memory_limit())?;
        match ulimit::usable_memory() {
            Some(usable) if self.memory > usable => Err(self.lacks_memory(&format!(
                "ulimit leaves this process {}: raise that limit,",
                bytes(usable)
            ))),
            _ => Ok(()),
        }
    }

    fn check_memory_against(&self, free: Option<u64>, limit: Option<u64>) -> Result<(), Error> {
        let shortage = match (free, limit) {
            (_, Some(limit)) if self.memory > limit => {
                format!("this job or container is limited to {}: ask for more,", bytes(limit))
            }
            (Some(free), _) if self.memory > free => format!("{} is free:", bytes(free)),
            _ => return Ok(()),
        };
        Err(self.lacks_memory(&shortage))
    }

    fn lacks_memory(&self, shortage: &str) -> Error {
        Error::DoesNotFit(format!(
            "the run needs {} of memory and {shortage} crop the image, or use fewer `chains`",
            bytes(self.memory)
        ))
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
            "the run needs {} of disk in {} and {} is free: lower `target_ess`, set fewer `draws` \
             and a larger `thin`, crop the image, or choose a folder on a larger disk",
            bytes(wanted),
            folder.display(),
            bytes(free)
        )))
    }

    /// The same for a run that is under way. It has nothing left to refuse, so a shortage is a full disk.
    ///
    /// # Errors
    /// [`Error::Io`], of the kind of a full disk.
    pub fn check_disk_to_go_on(&self, folder: &Path) -> Result<(), Error> {
        self.check_disk(folder).map_err(|error| match error {
            Error::DoesNotFit(cause) => {
                at(folder)(io::Error::new(io::ErrorKind::StorageFull, cause))
            }
            other => other,
        })
    }
}

/// How far from zero the sharp image can reach: all of the data's range may come from one point.
fn sharp_peak(data: &Array2<f64>, psf: &Psf) -> f64 {
    let low = data.fold(f64::INFINITY, |low, &value| low.min(value));
    let high = data.fold(f64::NEG_INFINITY, |high, &value| high.max(value));
    // The widest PSF has the lowest peak, and so hides the brightest point.
    let peak = |node: &Psf| node.values().fold(0.0, |peak, &tap| tap.max(peak));
    let peak = psf.nodes().2.iter().map(peak).fold(f64::MAX, f64::min);
    low.abs().max(high.abs()) + (high - low) / peak
}

/// The bytes in a folder and those below it.
fn size(folder: &Path) -> u64 {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let size_of = |entry: std::fs::DirEntry| {
        let about = entry.metadata().ok()?;
        Some(if about.is_dir() { size(&entry.path()) } else { about.len() })
    };
    entries.filter_map(size_of).sum()
}

fn bytes(count: u64) -> String {
    match count as f64 {
        count if count >= 1e9 => format!("{:.1} GB", count / 1e9),
        count => format!("{:.1} MB", count / 1e6),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exported_draws_take_twice_the_room_where_they_need_double_precision() {
        let psf: Psf = "gaussian:sigma=2".parse().unwrap();
        let options = Options::new().chains(2).draws(10).noise_std(1.0);
        let bytes_a_value = |level: f64, star: f64| {
            let mut data = Array2::from_elem((20, 20), level);
            (data[[3, 3]], data[[0, 0]]) = (level + star, f64::NAN);
            let none = Needs { disk: 0, memory: 0 };
            none.with_exported_draws(&[data], &psf, &options).disk / (2 * 10 * 400)
        };
        assert_eq!(bytes_a_value(100.0, 200.0), 4);
        assert_eq!(bytes_a_value(-1e7, 200.0), 8);
        // Deblurring makes a star 8π times as bright.
        assert_eq!(bytes_a_value(100.0, 1e4), 8);
    }

    #[test]
    fn a_job_s_limit_binds_though_the_machine_has_room() {
        let needs = Needs { disk: 0, memory: 2_000_000_000 };
        let refusal =
            |free, limit| needs.check_memory_against(free, limit).map_err(|e| e.to_string());
        assert!(
            refusal(Some(u64::MAX), Some(500_000_000)).unwrap_err().contains("limited to 500.0 MB")
        );
        assert!(refusal(Some(1_000_000_000), None).unwrap_err().contains("1.0 GB is free"));
        assert_eq!(refusal(None, Some(needs.memory)), Ok(()));
    }
}
