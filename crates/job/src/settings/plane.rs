//! The values that choose a part of a file: its plane, and its rows and columns.

use std::ops::Range;
use std::str::FromStr;

use mlwg_formats::{Image, Selection, StackAxis};
use serde::{Deserialize, Serialize};

use crate::error::{ensure, refuse};
use crate::{Error, Input, Result, Warning};

/// One plane of a stack or many, parsed from text such as `3`, `SCI,2:10` or `all`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Plane(pub(crate) Vec<Place>);

/// One item of a list such as `SCI,3`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Place {
    /// Along one axis of a stack, from 0.
    Index(usize),
    /// Of a FITS file's extension.
    Name(String),
    /// The indices from the first up to the second, which is left out, or else to the end.
    Range(usize, Option<usize>),
}

/// Rows and columns, parsed from text such as `100:356,:256`. A negative bound counts from the end.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Crop([(isize, Option<isize>); 2]);

impl FromStr for Plane {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let place = |text: &str| match text.parse() {
            Ok(index) => Some(Place::Index(index)),
            _ if text.eq_ignore_ascii_case("all") => Some(Place::Range(0, None)),
            // Names are compared without regard to case, as FITS has it.
            _ if text.contains(char::is_alphabetic) => Some(Place::Name(text.to_uppercase())),
            _ => range(text).map(|(start, end)| Place::Range(start, end)),
        };
        let places = text.split(',').map(str::trim).map(place).collect::<Option<_>>();
        places.map(Self).ok_or_else(|| Error::Refused(format!("give {}", Self::WANTED)))
    }
}

impl FromStr for Crop {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let both = text.split_once(',').and_then(|(rows, rest)| Some([range(rows)?, range(rest)?]));
        both.map(Self).ok_or_else(|| Error::Refused(format!("give {}", Self::WANTED)))
    }
}

/// A range as in NumPy, of which either end may be left open.
fn range<T: FromStr + Default>(text: &str) -> Option<(T, Option<T>)> {
    let bound =
        |text: &str| (!text.trim().is_empty()).then(|| text.trim().parse()).transpose().ok();
    let (start, end) = text.split_once(':')?;
    Some((bound(start)?.unwrap_or_default(), bound(end)?))
}

impl Crop {
    pub(super) const WANTED: &str = "rows and then columns as in NumPy, such as 100:356,0:256";

    /// The rows and columns that `crop` leaves of an image of this shape.
    pub(crate) fn window(crop: Option<Self>, shape: (usize, usize)) -> [Range<usize>; 2] {
        let Self([down, across]) = crop.unwrap_or(Self([(0, None); 2]));
        [(down, shape.0), (across, shape.1)].map(|((start, end), len)| {
            let index =
                |bound: isize| usize::try_from(bound).unwrap_or(len.saturating_add_signed(bound));
            index(start)..end.map_or(len, index)
        })
    }
}

impl Plane {
    pub(super) const WANTED: &str =
        "an index from 0, a range such as 2:10, all, or the name of a FITS extension such as SCI";

    /// A warning if it has chosen `image` by a name and an index that astropy would take for another `EXTVER`.
    pub fn warning_about(&self, image: &Image) -> Option<Warning> {
        let [Place::Name(_), Place::Index(index @ 1..), ..] = self.0[..] else { return None };
        let extension = image.extension().filter(|extension| extension.is_one_of_several)?;
        let is_counted =
            !self.0.iter().any(|place| matches!(place, Place::Name(name) if name.contains(':')));
        let version = extension.version.filter(|&version| is_counted && version != index as u64)?;
        Some(Warning::OtherVersion { name: extension.name.clone(), index, version })
    }

    pub(crate) fn has_range(&self) -> bool {
        self.0.iter().any(|place| matches!(place, Place::Range(..)))
    }

    pub(crate) fn has_index(&self) -> bool {
        self.0.iter().any(|place| matches!(place, Place::Index(_)))
    }

    /// The same with the indices of the image's plane `frame`, if it has a range in place of its own.
    pub(crate) fn following(&self, frame: &Self) -> Self {
        if !self.has_range() {
            return self.clone();
        }
        let is_name = |place: &&Place| matches!(place, Place::Name(_));
        let indices = frame.0.iter().filter(|place| !is_name(place));
        Self(self.0.iter().filter(is_name).chain(indices).cloned().collect())
    }

    /// What the `wanted` indices and ranges choose along the axes of `input`, which have these names and sizes.
    pub(crate) fn stack_axes(
        wanted: &[Place],
        axes: &[(String, usize)],
        input: &Input,
    ) -> Result<Vec<StackAxis>> {
        ensure!(
            wanted.len() == axes.len(),
            "`plane` needs an index or a range for each axis of {input}, which has {}",
            match Vec::from_iter(axes.iter().map(|(name, size)| format!("{name}: {size}")))
                .join(", ")
            {
                axes if axes.is_empty() => "only one plane".to_owned(),
                axes => axes,
            }
        );
        let chosen = |(place, (name, size)): (&Place, &(String, usize))| {
            let axis = match *place {
                Place::Range(start, end) => StackAxis::range(name, start..end.unwrap_or(*size)),
                Place::Index(index) if index < *size => StackAxis::fixed(name, index),
                _ => StackAxis::range(name, 0..0),
            };
            ensure!(
                !axis.indices().is_empty() && axis.indices().end <= *size,
                "`plane` must choose from 0 to {} along {name}; a range leaves its end out",
                size - 1
            );
            Ok(axis)
        };
        wanted.iter().zip(axes).map(chosen).collect()
    }

    pub(crate) fn selection(&self, channel: Option<usize>) -> Result<Selection> {
        let (mut indices, mut names) = (Vec::new(), Vec::new());
        for place in &self.0 {
            match place {
                Place::Index(index) => indices.push(*index),
                Place::Name(name) => names.push(name),
                Place::Range(..) => refuse!("only one plane can be used here: give its index"),
            }
        }
        if let [first, second, ..] = names[..] {
            refuse!("a plane lies in one extension, but both {first} and {second} are named");
        }
        let selection = Selection::default().with_plane(indices);
        let selection = names.into_iter().fold(selection, Selection::with_extension);
        Ok(channel.into_iter().fold(selection, Selection::with_channel))
    }
}
