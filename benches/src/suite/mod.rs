//! The benchmark suite's two tasks: its leaderboard, and the making of its problems and references.

mod leaderboard;
mod own;
mod page;
mod peers;
mod recipes;
mod references;
mod trace;

use anyhow::{Result, ensure};

pub use self::leaderboard::Leaderboard;
pub use self::references::References;

/// Those of the `known` names that are `wanted`, or all if none is. `kind` says what they are names of.
fn chosen<T: AsRef<str>>(kind: &str, known: Vec<T>, wanted: &[String]) -> Result<Vec<T>> {
    let names = Vec::from_iter(known.iter().map(T::as_ref));
    for name in wanted {
        ensure!(
            names.contains(&name.as_str()),
            "there is no {kind} {name:?}: choose from {}",
            names.join(", ")
        );
    }
    let is_wanted = |name: &T| wanted.is_empty() || wanted.iter().any(|one| one == name.as_ref());
    Ok(known.into_iter().filter(is_wanted).collect())
}
