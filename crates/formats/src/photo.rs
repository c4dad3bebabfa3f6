//! A photograph's colour profile and Exif tags, which its results keep.

/// The tags of the first directory that are kept. They describe the photograph, and not how it is stored:
/// the camera's make and model, the date, the artist, the copyright, and the colours of a space without a
/// profile.
pub(crate) const MAIN_TAGS: [u16; 7] = [0x010f, 0x0110, 0x0132, 0x013b, 0x8298, 0x013e, 0x013f];
/// The tags that point to further directories. The Exif directory holds the last, whose index says whether a
/// picture without a profile is Adobe RGB.
pub(crate) const EXIF_IFD: u16 = 0x8769;
pub(crate) const GPS_IFD: u16 = 0x8825;
pub(crate) const INTEROPERABILITY_IFD: u16 = 0xa005;
/// The tags of the Exif directory that are not copied: the picture's width and height, which a result may not
/// share, and the maker's note and that pointer, whose offsets would be wrong in a new file.
pub(crate) const STALE_TAGS: [u16; 4] = [0xa002, 0xa003, 0x927c, INTEROPERABILITY_IFD];

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Photo {
    /// The ICC profile, or nothing.
    pub(crate) profile: Vec<u8>,
    pub(crate) main: Vec<Field>,
    pub(crate) exif: Vec<Field>,
    pub(crate) gps: Vec<Field>,
    pub(crate) interoperability: Vec<Field>,
}

/// An Exif tag with its values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Field {
    pub(crate) tag: u16,
    /// TIFF's code for the type of the values.
    pub(crate) kind: u16,
    /// In this machine's byte order.
    pub(crate) values: Vec<u8>,
}

impl Photo {
    pub(crate) fn has_exif(&self) -> bool {
        [&self.main, &self.exif, &self.gps].iter().any(|fields| !fields.is_empty())
    }

    /// The profile, unless a grey picture would get one for colours, or the other way round.
    pub(crate) fn profile_for(&self, is_grey: bool) -> Option<&[u8]> {
        let space: &[u8] = if is_grey { b"GRAY" } else { b"RGB " };
        (self.profile.get(16..20) == Some(space)).then_some(&self.profile)
    }
}
