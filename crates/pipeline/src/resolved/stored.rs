//! A resolved posterior as bytes: its version, its MessagePack, and the CRC-32 of both. The two numbers are 32 bits
//! long, little-endian.

use super::ResolvedPosterior;
use crate::Error;

const VERSION: u32 = 1;

impl ResolvedPosterior {
    /// All of it, in a form that every later release reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = VERSION.to_le_bytes().to_vec();
        rmp_serde::encode::write_named(&mut bytes, &(&self.definition, self.map.get()))
            .expect("writing to a Vec cannot fail");
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// The same without its MAP, which is found again when it is first needed.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn without_map(mut self) -> Self {
        self.map.take();
        self
    }

    /// Reads what [`Self::to_bytes`] has written.
    ///
    /// # Errors
    /// If the bytes are damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let damaged = || Error::Options("the stored posterior is damaged".to_owned());
        let whole = bytes
            .split_last_chunk()
            .filter(|(body, sum)| crc32fast::hash(body).to_le_bytes() == **sum);
        let (version, content) =
            whole.and_then(|(body, _)| body.split_first_chunk()).ok_or_else(damaged)?;
        let version = u32::from_le_bytes(*version);
        if version > VERSION {
            return Err(Error::Options(format!(
                "the stored posterior has format version {version}, and this mlwg reads up to {VERSION}: upgrade it"
            )));
        }
        let (definition, map) = rmp_serde::from_slice(content).map_err(|_| damaged())?;
        Self::new(definition, map)
    }
}
