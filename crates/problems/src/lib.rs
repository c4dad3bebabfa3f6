//! Frozen deblurring posteriors with their right answers, and a score for any sampler's draws.
//!
//! ```
//! use mlwg_pipeline::{Control, Options};
//!
//! let problem = mlwg_problems::load("small")?;
//! let options = Options::new().chains(2).warmup(100).draws(500).thin(1);
//! let draws = problem.posterior.sample(&options, &Control::new())?;
//! assert!(problem.reference.score(draws.view(), &problem.posterior)?.agrees);
//! # Ok::<(), mlwg_problems::Error>(())
//! ```

#[cfg(feature = "unstable")]
pub mod making;
mod pixels;
mod reference;
mod score;
mod stored;

pub use mlwg_pipeline::ResolvedPosterior;

pub use self::reference::{Confirmation, Reference};
pub use self::score::Score;

/// Why a problem cannot be loaded, or draws cannot be scored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name, an array or a file is refused.
    #[error("{0}")]
    Refused(String),
    /// A posterior cannot be read or sampled.
    #[error(transparent)]
    Posterior(#[from] mlwg_pipeline::Error),
}

/// A posterior and its right answers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The name by which it is loaded.
    pub name: &'static str,
    /// What it is, in a line.
    pub description: &'static str,
    /// Its version. Under one name and version, the posterior never changes.
    pub version: u32,
    /// The density to sample.
    pub posterior: ResolvedPosterior,
    /// What the draws should show.
    pub reference: Reference,
}

struct Entry {
    name: &'static str,
    version: u32,
    description: &'static str,
    posterior: &'static [u8],
    reference: &'static [u8],
}

macro_rules! entries {
    ($($name:literal, $version:literal: $description:literal;)*) => {
        &[$(Entry {
            name: $name,
            version: $version,
            description: $description,
            posterior: include_bytes!(concat!("../data/", $name, ".posterior")),
            reference: include_bytes!(concat!("../data/", $name, ".reference")),
        }),*]
    };
}

const ENTRIES: &[Entry] = entries! {
    "small", 1: "24² under a slight blur and total variation, for a first try";
    "epsilon-3", 1: "The paper's model at 64², with its largest ε of 10⁻³";
    "epsilon-7", 1: "The paper's model at 64², with its smallest ε of 10⁻⁷";
    "paper-128", 1: "The paper's model at 128², with ε = 10⁻⁵";
    "paper-256", 1: "The paper's model at 256², with ε = 10⁻⁵";
    "paper-512", 1: "The paper's model at 512², with ε = 10⁻⁵";
    "dense", 1: "48² under a PSF of 17² that is not separable, and total variation";
    "streak", 1: "48² under an oblique streak of 9 pixels, and total variation";
    "photograph", 1: "48² with all defaults: the steered prior, and a scene that goes on past the frame";
    "counts", 1: "32² of a few photons each: a positive scene with a rate map";
    "stars", 1: "32² of points on a dark sky, under the steered prior";
    "volume", 1: "A z-stack of 8 × 20 × 20: a positive scene under the steered prior";
};

/// The names of the problems. The first takes seconds, and later releases may add more.
pub fn names() -> Vec<&'static str> {
    ENTRIES.iter().map(|entry| entry.name).collect()
}

/// The problem of this name.
///
/// # Errors
/// If there is none.
pub fn load(name: &str) -> Result<Problem, Error> {
    let Some(&Entry { name, version, description, posterior, reference }) =
        ENTRIES.iter().find(|entry| entry.name == name)
    else {
        return Err(Error::Refused(format!(
            "there is no problem {name:?}: choose from {}",
            names().join(", ")
        )));
    };
    let (posterior, reference) =
        (stored::read_posterior(posterior)?, stored::read_reference(reference)?);
    Ok(Problem { name, description, version, posterior, reference })
}
