//! The memory limit that Linux sets through control groups: for a Slurm job, a systemd slice or a
//! container.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The tightest limit on this process, in bytes.
pub(super) fn memory_limit() -> Option<u64> {
    let read = |name| read_to_string(Path::new("/proc/self").join(name)).ok();
    tightest(&read("cgroup")?, &read("mountinfo")?)
}

/// A limit may be set on the process's own group or on any above it.
fn tightest(groups: &str, mounts: &str) -> Option<u64> {
    let limit = |file: PathBuf| read_to_string(file).ok()?.trim().parse::<u64>().ok();
    let of_mount = |line| {
        let mount = Mount::parse(line)?;
        let group = mount.own_group(groups)?;
        let name = if mount.is_unified { "memory.max" } else { "memory.limit_in_bytes" };
        group.ancestors().filter_map(|group| limit(mount.point.join(group).join(name))).min()
    };
    mounts.lines().filter_map(of_mount).min()
}

/// A file system of groups that can limit memory.
struct Mount<'a> {
    /// The group that appears at the mount point. In a container it is not the topmost.
    root: &'a Path,
    point: &'a Path,
    /// Version 2 has one tree of groups, and version 1 a tree for each resource.
    is_unified: bool,
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

impl<'a> Mount<'a> {
    /// From a line of `mountinfo`.
    fn parse(line: &'a str) -> Option<Self> {
        let (place, system) = line.split_once(" - ")?;
        let is_unified = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, options] if names_memory(options) => false,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(Path::new);
        Some(Self { root: paths.next()?, point: paths.next()?, is_unified })
    }

    /// The process's group below the mount point, from lines such as `4:memory:/slurm/job_7`.
    fn own_group(&self, groups: &'a str) -> Option<&'a Path> {
        groups.lines().find_map(|line| {
            let (resources, group) = line.split_once(':')?.1.split_once(':')?;
            let is_here =
                if self.is_unified { resources.is_empty() } else { names_memory(resources) };
            Path::new(group).strip_prefix(self.root).ok().filter(|_| is_here)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_above_the_process_counts() {
        let folder = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("two/slurm/memory.max", "9000"),
            ("two/slurm/job_7/memory.max", "500"),
            ("two/slurm/job_7/step/memory.max", "max"),
            ("two/slurm/job_8/memory.max", "1"),
            ("one/memory.limit_in_bytes", "9223372036854771712"),
            ("one/job_7/memory.limit_in_bytes", "700"),
        ] {
            let path = folder.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{limit}\n")).unwrap();
        }
        let top = folder.path().display();
        let two = format!("42 32 0:39 / {top}/two rw shared:9 - cgroup2 cgroup2 rw\n");
        let one = format!("36 32 0:33 /box {top}/one rw - cgroup cgroup rw,memory\n");

        assert_eq!(tightest("0::/slurm/job_7/step\n", &two), Some(500));
        assert_eq!(tightest("0::/slurm/job_9\n", &two), Some(9000));
        assert_eq!(tightest("0::/\n", &two), None);
        let both = "5:cpu:/box\n4:memory:/box/job_7/step\n0::/\n";
        assert_eq!(tightest(both, &(two + &one)), Some(700));
    }
}
