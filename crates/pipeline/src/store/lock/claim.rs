//! Locks for file systems that have none, as some Lustre and NFS mounts.
//!
//! A process puts a file of its own into the folder, and only then looks for those of others. Of
//! two that come at once, at least one therefore sees the other and steps back. A claim lapses
//! when its process is gone or, where that cannot be seen, when it is no longer renewed.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime};

use sysinfo::{Pid, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

use super::Mode;

const RENEW_EVERY: Duration = Duration::from_secs(5);
const LAPSES_AFTER: Duration = Duration::from_secs(60);
/// Two that step back for each other try again, each after a pause of its own.
const ATTEMPTS: u64 = 4;

/// The same for processes that can see each other: one host, one container and one user.
static MACHINE: LazyLock<String> = LazyLock::new(|| {
    let container = fs::read_link("/proc/self/ns/pid").ok();
    let about = format!("{:?}", (System::host_name(), container, std::env::var_os("USER")));
    format!("{:08x}", crc32fast::hash(about.as_bytes()))
});

/// A file `NAME@MODE.MACHINE.PROCESS.NUMBER.lock`, renewed until this is dropped.
#[derive(Debug)]
pub(super) struct Claim {
    path: PathBuf,
    /// The thread stops when the sender is dropped.
    renewal: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Claim {
    /// None if another process has a claim that rules this one out.
    pub(super) fn take(folder: &Path, name: &str, mode: Mode) -> io::Result<Option<Self>> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let (machine, process) = (&*MACHINE, std::process::id());
        for _ in 0..ATTEMPTS {
            let number = COUNT.fetch_add(1, Ordering::Relaxed);
            let own = format!("{name}@{mode:?}.{machine}.{process}.{number}.lock");
            let mut claim = Self { path: folder.join(&own), renewal: None };
            let mut file = File::create(&claim.path)?;
            renew(&mut file)?;
            // Ages are told by the file server's clock alone, since the nodes' may differ.
            let now = file.metadata()?.modified()?;
            if !has_rival(folder, (name, mode), &own, now)? {
                claim.keep_renewing(file)?;
                return Ok(Some(claim));
            }
            drop((file, claim));
            let pause = crc32fast::hash(own.as_bytes()) % 100;
            std::thread::sleep(Duration::from_millis(pause.into()));
        }
        Ok(None)
    }

    fn keep_renewing(&mut self, mut file: File) -> io::Result<()> {
        let (sender, receiver) = mpsc::channel();
        let thread = std::thread::Builder::new().spawn(move || {
            while receiver.recv_timeout(RENEW_EVERY) == Err(RecvTimeoutError::Timeout) {
                // A file system that fails here fails the work too, which then says so.
                renew(&mut file).ok();
            }
        })?;
        self.renewal = Some((sender, thread));
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // NFS keeps a deleted file under another name for as long as it is open.
        if let Some((sender, thread)) = self.renewal.take() {
            drop(sender);
            thread.join().ok();
        }
        fs::remove_file(&self.path).ok();
    }
}

fn renew(file: &mut File) -> io::Result<()> {
    file.rewind()?;
    file.write_all(b"\n")?;
    file.sync_data()
}

/// Deletes the lapsed claims that it meets.
fn has_rival(
    folder: &Path,
    (name, mode): (&str, Mode),
    own: &str,
    now: SystemTime,
) -> io::Result<bool> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let file_name = entry.file_name().to_string_lossy().into_owned();
        let holder = file_name.strip_prefix(name).and_then(|rest| rest.strip_prefix('@'));
        let fields: Vec<&str> = holder.unwrap_or_default().split('.').collect();
        let [other_mode, machine, process, _, "lock"] = fields[..] else { continue };
        if file_name == own || (mode == Mode::Shared && other_mode == format!("{mode:?}")) {
            continue;
        }
        let is_held = match (machine == *MACHINE).then(|| status(process)) {
            Some(None | Some(ProcessStatus::Zombie)) => false,
            // A suspended process cannot renew its claim.
            Some(Some(ProcessStatus::Stop)) => true,
            _ => is_fresh(&entry.path(), now)?,
        };
        if is_held {
            return Ok(true);
        }
        fs::remove_file(entry.path()).ok();
    }
    Ok(false)
}

fn status(process: &str) -> Option<ProcessStatus> {
    let (mut system, id) = (System::new(), Pid::from_u32(process.parse().ok()?));
    let only = ProcessesToUpdate::Some(&[id]);
    system.refresh_processes_specifics(only, false, ProcessRefreshKind::nothing());
    Some(system.process(id)?.status())
}

fn is_fresh(path: &Path, now: SystemTime) -> io::Result<bool> {
    // Opening makes NFS ask the server, where it would otherwise answer from its cache.
    match File::open(path).and_then(|file| file.metadata()).or_else(|_| path.metadata()) {
        Ok(about) => Ok(about.modified()? + LAPSES_AFTER > now),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(cause) => Err(cause),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_lapses_with_its_process_or_when_it_is_not_renewed() {
        let folder = tempfile::tempdir().unwrap();
        let is_free = || Claim::take(folder.path(), "run", Mode::Shared).unwrap().is_some();
        let plant = |holder: &str| {
            File::create(folder.path().join(format!("run@Exclusive.{holder}.0.lock"))).unwrap()
        };
        let remote = plant("elsewhere.1");
        assert!(!is_free());
        remote.set_modified(SystemTime::now() - 2 * LAPSES_AFTER).unwrap();
        assert!(is_free());

        // No system has a process of this number.
        plant(&format!("{}.{}", *MACHINE, i32::MAX));
        assert!(is_free());
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn racing_claims_never_overlap() {
        let (folder, inside, entries) = (tempfile::tempdir().unwrap(), AtomicU64::new(0), 3);
        let race = || {
            let take = || Claim::take(folder.path(), "run", Mode::Exclusive).unwrap();
            for _claim in std::iter::repeat_with(take).flatten().take(entries) {
                assert_eq!(inside.fetch_add(1, Ordering::SeqCst), 0);
                std::thread::sleep(Duration::from_millis(5));
                inside.fetch_sub(1, Ordering::SeqCst);
            }
        };
        std::thread::scope(|scope| (0..6).for_each(|_| drop(scope.spawn(race))));
    }
}
