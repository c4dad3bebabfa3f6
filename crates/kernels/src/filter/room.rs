//! Memory for the intermediate results of a filter.

use super::fold::Parts;
use crate::tile::Tile;

#[derive(Default)]
pub(crate) struct FilterRoom {
    /// The source with padding around it.
    pub(super) whole: Tile,
    /// The result along one axis.
    pub(super) halfway: Tile,
    pub(super) parts: Parts,
}
