//! Which columns of a table of sources hold the positions and the names.

/// Two columns that hold a position, by their names in small letters without marks between words.
struct Pair {
    names: [&'static str; 2],
    is_on_sky: bool,
    /// The number of the first pixel.
    first_pixel: f64,
}

const fn in_pixels(x: &'static str, y: &'static str) -> Pair {
    Pair { names: [x, y], is_on_sky: false, first_pixel: 0.0 }
}

const fn on_sky(ra: &'static str, dec: &'static str) -> Pair {
    Pair { is_on_sky: true, ..in_pixels(ra, dec) }
}

/// In the order of preference: ours, those of photutils, Source Extractor's, and those of catalogues.
const PAIRS: [Pair; 14] = [
    in_pixels("x", "y"),
    in_pixels("xcentroid", "ycentroid"),
    in_pixels("xfit", "yfit"),
    in_pixels("xcenter", "ycenter"),
    in_pixels("xpeak", "ypeak"),
    in_pixels("xpix", "ypix"),
    Pair { first_pixel: 1.0, ..in_pixels("ximage", "yimage") },
    Pair { first_pixel: 1.0, ..in_pixels("xwinimage", "ywinimage") },
    on_sky("ra", "dec"),
    on_sky("radeg", "decdeg"),
    on_sky("raj2000", "dej2000"),
    on_sky("raj2000", "decj2000"),
    on_sky("raicrs", "deicrs"),
    on_sky("alphaj2000", "deltaj2000"),
];
/// The columns that may hold a name, in the order of preference.
const NAMES: [&str; 5] = ["source", "name", "id", "sourceid", "label"];
/// The units that a header may state in brackets.
const PIXEL_UNITS: [&str; 5] = ["", "px", "pix", "pixel", "pixels"];
const SKY_UNITS: [&str; 8] = ["", "deg", "degree", "degrees", "hms", "dms", "j2000", "icrs"];

pub(super) struct Columns {
    pub(super) header: Vec<String>,
    pub(super) position: [usize; 2],
    /// That of the plane in a stack, if there is one in the same form as the position's.
    pub(super) plane: Option<usize>,
    pub(super) name: Option<usize>,
    pub(super) is_on_sky: bool,
    pub(super) first_pixel: f64,
}

/// A header's cell as its name and its unit, each in small letters and digits alone.
fn name_and_unit(cell: &str) -> [String; 2] {
    let (name, unit) = cell.split_once(['(', '[']).unwrap_or((cell, ""));
    [name, unit].map(|part| part.to_lowercase().replace(|c: char| !c.is_alphanumeric(), ""))
}

impl Columns {
    /// None unless these cells name a position.
    pub(super) fn new(header: Vec<String>) -> Option<Self> {
        let find = |name: &str| header.iter().position(|cell| name_and_unit(cell)[0] == name);
        let (position, &Pair { is_on_sky, first_pixel, .. }) = PAIRS
            .iter()
            .find_map(|pair| Some(([find(pair.names[0])?, find(pair.names[1])?], pair)))?;
        let name = NAMES.into_iter().find_map(find);
        let across = &name_and_unit(&header[position[0]])[0];
        let plane = across.strip_prefix('x').and_then(|rest| find(&format!("z{rest}")));
        let plane = plane
            .filter(|&column| PIXEL_UNITS.contains(&name_and_unit(&header[column])[1].as_str()));
        Some(Self { header, position, plane, name, is_on_sky, first_pixel })
    }

    /// The mark of the unit that the header states for this axis of an angle: `h`, `d`, or none.
    pub(super) fn unit_mark(&self, axis: usize) -> &'static str {
        match name_and_unit(&self.header[self.position[axis]])[1].as_str() {
            "hms" => "h",
            "deg" | "degree" | "degrees" | "dms" => "d",
            _ => "",
        }
    }

    /// Refuses a position in another unit, or in two columns of one name.
    pub(super) fn check(&self) -> Result<(), String> {
        for cell in self.position.map(|column| &self.header[column]) {
            let [name, unit] = name_and_unit(cell);
            let (units, wanted) = if self.is_on_sky {
                (&SKY_UNITS[..], "degrees")
            } else {
                (&PIXEL_UNITS[..], "pixels")
            };
            if !units.contains(&unit.as_str()) {
                return Err(format!("the column {cell:?} is not in {wanted}; convert it"));
            }
            if self.header.iter().filter(|other| name_and_unit(other)[0] == name).count() > 1 {
                return Err(format!("two columns are named {name}; rename one"));
            }
        }
        Ok(())
    }
}
