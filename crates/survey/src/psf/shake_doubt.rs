//! What speaks against the kernel that a shaken picture shows.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why a shake's kernel may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ShakeDoubt {
    /// The picture has few edges, or they all run one way.
    FewEdges,
    /// Parts of the picture show different kernels.
    Varies,
    /// The kernel is a blot or is in pieces, where a camera's track is one thin line.
    NoTrack,
}

impl fmt::Display for ShakeDoubt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::FewEdges => "the picture has too few edges in some direction to show its shake well",
            Self::Varies => {
                "one kernel of shake does not fit the whole picture, as when the camera has turned or \
                 the subject has moved"
            }
            Self::NoTrack => "the kernel that was found is no thin track, so it is wrong or the blur is no shake",
        })
    }
}
