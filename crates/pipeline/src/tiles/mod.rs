//! A large frame in tiles, each a posterior of its own.
//!
//! **This module is internal.** It needs the feature `unstable`, serves `mlwg-job` and changes
//! without notice. The files that it writes are stable.
//!
//! A [`Tiling`] finds the model of a [`Frame`] from a sample of it, and the halo from that model. It
//! cuts out a [`Task`] for each tile, which can run anywhere and gives a [`TileResult`]. Of each tile only
//! the core is kept. Joining them checks the seams.

mod area;
mod chains;
mod defects;
mod forecast;
mod frame;
mod halo;
mod join;
mod layout;
mod regions;
mod sample;
mod seams;
mod sent;
mod sources;
mod task;
mod tile;
mod tiling;

pub use self::area::Area;
pub use self::forecast::Forecast;
pub use self::frame::{Frame, Goal};
pub use self::join::{Joined, TileSummary};
#[cfg(feature = "unstable")]
pub(crate) use self::layout::Layout;
pub use self::layout::automatic_side;
pub use self::sample::sample_for_spectrum;
pub use self::seams::{Seam, Seams};
pub use self::sources::find_sources;
pub use self::task::Task;
pub use self::tile::TileResult;
pub use self::tiling::Tiling;
