//! Why a summarizer cannot be made.

/// A refused argument of [`Summarizer::new`](crate::Summarizer::new).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are no chains, or they have no draws.
    #[error("there is nothing to summarise: keep at least one draw of one chain")]
    NoDraws,
    /// The draws of one quantity number in the hundreds of millions.
    #[error("{chains} chains of {draws} draws are too many to rank: thin the chains")]
    #[non_exhaustive]
    TooManyDraws {
        /// The number of chains.
        chains: usize,
        /// The number of draws in each.
        draws: usize,
    },
    /// The interval's mass is not strictly between 0 and 1.
    #[error("the credible mass must lie strictly between 0 and 1, such as 0.9, but is {0}")]
    Credible(f64),
}
