//! The choice among named things that a task's `--only` makes.

use anyhow::{Result, ensure};

/// Those of the `known` names that are `wanted`, or all if none is. `kind` says what they are names of.
pub(crate) fn chosen<T: AsRef<str>>(
    kind: &str,
    known: Vec<T>,
    wanted: &[String],
) -> Result<Vec<T>> {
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
