//! Descriptions such as `gaussian:sigma=8,radius=8`.

use std::str::FromStr;

use super::kind::{Kind, Parameters};
use super::{Psf, airy, disk, gaussian, moffat, motion};
use crate::error::Error;

const KINDS: &[Kind] = &[gaussian::KIND, motion::KIND, disk::KIND, moffat::KIND, airy::KIND];

impl FromStr for Psf {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, list) = text.split_once(':').unwrap_or((text, ""));
        let name = name.trim();
        let Some(kind) = KINDS.iter().find(|kind| kind.name.eq_ignore_ascii_case(name)) else {
            let known = Vec::from_iter(KINDS.iter().map(|kind| kind.name)).join(", ");
            return Err(Error::PsfDescription(format!("'{name}' is not one of {known}")));
        };
        (kind.build)(&Parameters::parse(kind, list)?)
    }
}
