//! What the keywords of a FITS header are about.

/// How the input's pixels are stored, and what their values add up to. Digits at the end of a
/// keyword do not count.
const STORAGE: &[&str] = &[
    "SIMPLE", "XTENSION", "BITPIX", "NAXIS", "EXTEND", "NEXTEND", "PCOUNT", "GCOUNT", "GROUPS",
    "BLOCKED", "EXTNAME", "EXTVER", "EXTLEVEL", "HDUNAME", "HDUVER", "INHERIT", "BSCALE", "BZERO",
    "BLANK", "ROWORDER", "WCSAXES", "WCSDIM", "CHECKSUM", "DATASUM", "CHECKVER", "DATAMD", "DATE",
    "DATAMIN", "DATAMAX", "DATAMEAN", "GOODMIN", "GOODMAX", "GOODMEAN", "IRAF-MIN", "IRAF-MAX",
    "HDUCLASS", "HDUCLAS", "SCIDATA", "ERRDATA", "QUALDATA", "BAYERPAT",
];

/// The table that holds a compressed image. Others that start with Z, such as `ZP`, are the user's.
const COMPRESSION: &[&str] = &[
    "TFIELDS", "TTYPE", "TFORM", "TUNIT", "TSCAL", "TZERO", "TNULL", "TDISP", "TDIM", "THEAP",
    "ZIMAGE", "ZCMPTYPE", "ZBITPIX", "ZNAXIS", "ZTILE", "ZNAME", "ZVAL", "ZMASKCMP", "ZSIMPLE",
    "ZTENSION", "ZEXTEND", "ZBLOCKED", "ZPCOUNT", "ZGCOUNT", "ZHECKSUM", "ZDATASUM", "ZQUANTIZ",
    "ZDITHER", "ZBLANK", "ZSCALE", "ZZERO",
];

/// Regions in the pixels of the whole image.
const SECTIONS: &[&str] = &["DATASEC", "TRIMSEC", "BIASSEC", "CCDSEC", "AMPSEC", "DETSEC"];

/// What holds only for values in the input's own unit.
const PHOTOMETRY: &[&str] = &[
    "BUNIT", "MAGZERO", "MAGZPT", "MAGZP", "ZP", "ZPT", "ZEROPT", "PHOTZP", "PHOTFLAM", "PHOTFNU",
    "PHOTMJSR", "FLUXMAG", "SATURATE", "GAIN", "EGAIN",
];

/// World coordinates: a prefix, an axis, and perhaps the letter of an alternative system.
const ONE_AXIS_PREFIXES: &[&str] = &[
    "CRPIX", "CRVAL", "CDELT", "CTYPE", "CUNIT", "CROTA", "CNAME", "CRDER", "CSYER", "CZPHS",
    "CPERI", "CPDIS", "CQDIS", "CPERR", "CQERR", "DP", "DQ", "LTV",
];
/// These have two axes, as in `CD1_2` or the older `CD001002`.
const TWO_AXIS_PREFIXES: &[&str] = &["CD", "PC", "LTM"];
/// These have an axis and the number of a parameter.
const PARAMETER_PREFIXES: &[&str] = &["PV", "PS", "WAT"];
/// The beginnings of the other keywords that bear on where a pixel lies.
const OTHER_COORDINATE_PREFIXES: &[&str] = &[
    "RADESYS", "RADECSYS", "EQUINOX", "EPOCH", "LONPOLE", "LATPOLE", "WCS", "PROJP", "A_", "B_",
    "AP_", "BP_", "D2IM", "AXISCORR", "AMD", "PLT", "PPO", "CNPIX",
];

fn is_among(keyword: &str, list: &[&str]) -> bool {
    list.contains(&keyword.trim_end_matches(|c: char| c.is_ascii_digit()))
}

pub(crate) fn is_about_storage(keyword: &str) -> bool {
    is_among(keyword, STORAGE) || keyword.starts_with("WCSAXES")
}

pub(crate) fn is_about_compression(keyword: &str) -> bool {
    is_among(keyword, COMPRESSION)
}

pub(super) fn is_section(keyword: &str) -> bool {
    SECTIONS.contains(&keyword)
}

pub(super) fn is_about_unit(keyword: &str) -> bool {
    is_among(keyword, PHOTOMETRY)
}

pub(crate) fn is_about_coordinates(keyword: &str) -> bool {
    AxisKeyword::parse(keyword).is_some()
        || OTHER_COORDINATE_PREFIXES.iter().any(|start| keyword.starts_with(start))
}

/// A keyword of world coordinates that belongs to one axis or two.
pub(crate) struct AxisKeyword<'a> {
    pub(crate) prefix: &'a str,
    /// Counted from 1. A keyword of one axis has it twice.
    pub(crate) axes: [u32; 2],
    /// The letter of an alternative coordinate system, or nothing.
    pub(crate) system: &'a str,
}

impl<'a> AxisKeyword<'a> {
    pub(crate) fn parse(keyword: &'a str) -> Option<Self> {
        let (prefix, rest) = keyword.split_at(keyword.find(|c: char| c.is_ascii_digit())?);
        let numbers = rest.strip_suffix(|c: char| c.is_ascii_uppercase()).unwrap_or(rest);
        let old_style = numbers.split_at_checked(3).filter(|_| numbers.len() == 6);
        let axes = match numbers.split_once('_').or(old_style) {
            None if ONE_AXIS_PREFIXES.contains(&prefix) => [numbers, numbers],
            Some((first, second)) if TWO_AXIS_PREFIXES.contains(&prefix) => [first, second],
            Some((axis, _)) if PARAMETER_PREFIXES.contains(&prefix) => [axis, axis],
            _ => return None,
        };
        let axes = [axes[0].parse().ok()?, axes[1].parse().ok()?];
        Some(Self { prefix, axes, system: &rest[numbers.len()..] })
    }

    /// Whether it is about rows and columns alone.
    pub(crate) fn is_in_plane(&self) -> bool {
        self.axes.iter().all(|&axis| axis <= 2)
    }
}
