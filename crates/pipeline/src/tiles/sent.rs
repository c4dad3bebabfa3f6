//! Tasks and their results as bytes, for workers in other processes.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Task, TileResult};
use crate::{Control, Error};

/// The bytes begin with this. They last only as long as a run, so any other stamp is refused. Its last
/// number rises with any change to what a task holds or computes.
const STAMP: &str = concat!("mlwg ", env!("CARGO_PKG_VERSION"), ", tiles 1\n");

impl Task {
    /// As bytes for [`Task::run_sent`].
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(self)
    }

    /// Runs a task that was sent as bytes, and gives those for [`Task::read_answer`].
    ///
    /// # Errors
    /// As [`Task::run`], or if the bytes are not a task of this release.
    pub fn run_sent(bytes: &[u8], control: &Control) -> Result<Vec<u8>, Error> {
        let mut task: Self = decode(bytes)?;
        task.options.edition = task.edition;
        Ok(encode(&task.run(control)?))
    }

    /// The tile in the answer to a task that was sent.
    ///
    /// # Errors
    /// If the bytes are not a tile of this release.
    pub fn read_answer(bytes: &[u8]) -> Result<TileResult, Error> {
        decode(bytes)
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = STAMP.as_bytes().to_vec();
    rmp_serde::encode::write_named(&mut bytes, value).expect("memory takes any task or tile");
    bytes
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    let Some(rest) = bytes.strip_prefix(STAMP.as_bytes()) else {
        let cause =
            "a tile did not come from this release of mlwg: install the same one on every worker";
        return Err(Error::Options(cause.to_owned()));
    };
    rmp_serde::from_slice(rest)
        .map_err(|cause| Error::Options(format!("a tile was damaged on its way: {cause}")))
}
