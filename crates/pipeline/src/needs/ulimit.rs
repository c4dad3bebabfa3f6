//! The memory that Linux's `ulimit -v` and `ulimit -d` leave to this process.

use std::fs::read_to_string;

/// The most that it can have resident, in bytes. What it has reserved and not used counts against a limit too.
pub(super) fn usable_memory() -> Option<u64> {
    let (limits, status) =
        (read_to_string("/proc/self/limits").ok()?, read_to_string("/proc/self/status").ok()?);
    let number = |text: &str, name: &str| -> Option<u64> {
        text.lines()
            .find_map(|line| line.strip_prefix(name))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let usable = |(limit, reserved): (&str, &str)| {
        let unused_kibibytes =
            number(&status, reserved)?.saturating_sub(number(&status, "VmRSS:")?);
        Some(number(&limits, limit)?.saturating_sub(1024 * unused_kibibytes))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .into_iter()
        .filter_map(usable)
        .min()
}
