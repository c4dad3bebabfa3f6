//! The benchmark suite's two tasks: its leaderboard, and the making of its problems and references.

mod leaderboard;
mod own;
mod page;
mod peers;
mod recipes;
mod references;
mod trace;

pub use self::leaderboard::Leaderboard;
pub use self::references::References;
