//! Between pixels and the sky, by the world coordinates of a FITS header.
//!
//! The formulas are those of Calabretta and Greisen, "Representations of celestial coordinates in
//! FITS" (2002), for the zenithal projections, with the distortions SIP and TPV.

use super::Header;
use super::card::{keyword, number, text};
use crate::{Error, Result};

/// The highest degree of a SIP polynomial, and that of TPV.
const MOST_SIP_DEGREE: i32 = 9;
const TPV_DEGREE: i32 = 7;
/// The beginnings of the keywords of distortions that are not applied: tables, and plate solutions.
const OTHER_DISTORTIONS: [&str; 5] = ["CPDIS", "CQDIS", "D2IM", "AMDX", "PROJP"];
/// Newton's method takes this many steps to a pixel, and must end with one below this many pixels.
const NEWTON_STEPS: usize = 30;
const NEWTON_TOLERANCE: f64 = 1e-6;

type Pair = [f64; 2];

/// A coefficient, with the powers of the two coordinates and of the radius that it multiplies.
#[derive(Clone, Copy, Debug)]
struct Term {
    coefficient: f64,
    powers: [i32; 3],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Projection {
    Tan,
    Sin,
    Arc,
    Stg,
    Zea,
}

/// The right ascension and declination of an image's pixels, in degrees. Pixels are a column and a
/// row, counted from 0.
#[derive(Clone, Debug)]
pub struct Sky {
    reference_pixel: Pair,
    /// What SIP adds to each coordinate of the step from that pixel.
    sip: [Vec<Term>; 2],
    /// From that step to degrees towards the east and the north.
    matrix: [Pair; 2],
    tpv: Option<[Vec<Term>; 2]>,
    projection: Projection,
    /// The right ascension and declination of the reference pixel, in radians.
    reference: Pair,
    /// `LONPOLE` less half a turn, in radians.
    turn: f64,
}

fn sum(terms: &[Term], [u, v]: Pair) -> f64 {
    let term = |&Term { coefficient, powers: [p, q, r] }: &Term| {
        coefficient * u.powi(p) * v.powi(q) * u.hypot(v).powi(r)
    };
    terms.iter().map(term).sum()
}

fn refuse<T>(cause: String) -> Result<T> {
    Err(Error::Unsupported(format!("the header's sky coordinates cannot be converted: {cause}")))
}

impl Header {
    fn word(&self, name: &str) -> Option<String> {
        self.cards.iter().find(|card| keyword(card) == name).and_then(text)
    }

    /// A number in quotes breaks the standard, but readers take it.
    fn real(&self, name: &str) -> Option<f64> {
        let card = self.cards.iter().find(|card| keyword(card) == name)?;
        number(card).or_else(|| text(card)?.parse().ok())
    }

    /// From a step in pixels to degrees along the header's two axes.
    fn matrix(&self) -> [Pair; 2] {
        let given = |prefix: &str| {
            let entry = |i, j| {
                let old_style = || self.real(&format!("{prefix}00{i}00{j}"));
                self.real(&format!("{prefix}{i}_{j}")).or_else(old_style)
            };
            let entries = [1, 2].map(|i| [1, 2].map(|j| entry(i, j)));
            entries.as_flattened().iter().any(Option::is_some).then_some(entries)
        };
        let scales = ["CDELT1", "CDELT2"].map(|name| self.real(name).unwrap_or(1.0));
        match (given("PC"), given("CD")) {
            (Some(pc), _) => {
                [0, 1].map(|i| [0, 1].map(|j| scales[i] * pc[i][j].unwrap_or(f64::from(i == j))))
            }
            (_, Some(cd)) => cd.map(|row| row.map(Option::unwrap_or_default)),
            _ => {
                let (sin, cos) = self.real("CROTA2").unwrap_or(0.0).to_radians().sin_cos();
                [[scales[0] * cos, -scales[1] * sin], [scales[0] * sin, scales[1] * cos]]
            }
        }
    }

    fn sip(&self, letter: char) -> Vec<Term> {
        let order = self.real(&format!("{letter}_ORDER")).map_or(-1, |order| order as i32);
        let order = order.min(MOST_SIP_DEGREE);
        let powers = (0..=order).flat_map(|p| (0..=order - p).map(move |q| [p, q, 0]));
        let term = |powers @ [p, q, _]: [i32; 3]| {
            Some(Term { coefficient: self.real(&format!("{letter}_{p}_{q}"))?, powers })
        };
        powers.filter_map(term).collect()
    }

    /// The terms of each degree, and after an odd degree that power of the radius.
    fn tpv(&self, axis: usize) -> Vec<Term> {
        let powers = (0..=TPV_DEGREE).flat_map(|degree| {
            let radial = (degree % 2 == 1).then_some([0, 0, degree]);
            (0..=degree).map(move |q| [degree - q, q, 0]).chain(radial)
        });
        let term = |(index, powers)| {
            let given = self.real(&format!("PV{axis}_{index}"));
            Some(Term { coefficient: given.or((index == 1).then_some(1.0))?, powers })
        };
        powers.enumerate().filter_map(term).collect()
    }

    /// Refuses what would make the coordinates other than degrees of ICRS or J2000.
    fn check_sky(&self, is_tpv: bool) -> Result<()> {
        let is_foreign = |name: &&str| {
            let is_parameter = ["PV1_", "PV2_"].iter().any(|start| {
                name.strip_prefix(start).is_some_and(|rest| rest.parse::<u8>().is_ok())
            });
            // Astropy writes the native latitude of the reference point, and LONPOLE, once more.
            let is_neutral = match (*name, self.real(name)) {
                ("PV1_2", value) => value == Some(90.0),
                ("PV1_3", value) => value == self.real("LONPOLE"),
                (name, value) => value == Some(0.0) || name == "PV1_4",
            };
            OTHER_DISTORTIONS.iter().any(|start| name.starts_with(start))
                || is_parameter && !is_tpv && !is_neutral
        };
        if let Some(name) = self.cards.iter().map(keyword).find(is_foreign) {
            return refuse(format!("it has a distortion of the kind {name}"));
        }
        let mut units = ["CUNIT1", "CUNIT2"].into_iter().filter_map(|name| self.word(name));
        if let Some(unit) =
            units.find(|unit| !(unit.is_empty() || unit.to_lowercase().starts_with("deg")))
        {
            return refuse(format!("they are in {unit}, not in degrees"));
        }
        let system = self.word("RADESYS").or_else(|| self.word("RADECSYS")).unwrap_or_default();
        let equinox = self.real("EQUINOX").or_else(|| self.real("EPOCH")).unwrap_or(2000.0);
        match system.to_uppercase().as_str() {
            "ICRS" => Ok(()),
            "" | "FK5" if equinox == 2000.0 => Ok(()),
            _ => refuse(format!("they are {system} of {equinox}, and neither ICRS nor J2000")),
        }
    }
}

impl Sky {
    /// None if the header has no coordinates on the sky.
    pub(crate) fn new(header: &Header) -> Result<Option<Self>> {
        let types = ["CTYPE1", "CTYPE2"].map(|name| header.word(name).unwrap_or_default());
        let east = match types.each_ref().map(|kind| kind.get(..5).unwrap_or_default()) {
            ["RA---", "DEC--"] => 0,
            ["DEC--", "RA---"] => 1,
            [first, _] if first.contains("LON-") || first.contains("LAT-") => {
                return refuse(format!("{} is no right ascension", types[0]));
            }
            _ => return Ok(None),
        };
        let code = types[0][5..].trim_end_matches("-SIP");
        let projection = match code {
            "TAN" | "TPV" => Projection::Tan,
            "SIN" => Projection::Sin,
            "ARC" => Projection::Arc,
            "STG" => Projection::Stg,
            "ZEA" => Projection::Zea,
            _ => return refuse(format!("{code} is none of TAN, TPV, SIN, ARC, STG and ZEA")),
        };
        header.check_sky(code == "TPV")?;
        let of_axes = |prefix| [1, 2].map(|n| header.real(&format!("{prefix}{n}")).unwrap_or(0.0));
        let (axes, matrix) = ([east, 1 - east], header.matrix());
        if !(matrix[0][0] * matrix[1][1] - matrix[0][1] * matrix[1][0]).is_normal() {
            return refuse("their matrix is singular".to_owned());
        }
        let reference = axes.map(|axis| of_axes("CRVAL")[axis]);
        let pole = header.real("LONPOLE").unwrap_or(if reference[1] < 90.0 { 180.0 } else { 0.0 });
        Ok(Some(Self {
            reference_pixel: of_axes("CRPIX").map(|from_one| from_one - 1.0),
            sip: ['A', 'B'].map(|letter| header.sip(letter)),
            matrix: axes.map(|axis| matrix[axis]),
            tpv: (code == "TPV").then(|| axes.map(|axis| header.tpv(axis + 1))),
            projection,
            reference: reference.map(f64::to_radians),
            turn: (pole - 180.0).to_radians(),
        }))
    }

    /// The right ascension and declination of a place in the image.
    pub fn to_sky(&self, pixel: [f64; 2]) -> [f64; 2] {
        let [x, y] = self.to_plane(pixel).map(f64::to_radians);
        let radius = x.hypot(y);
        let distance = match self.projection {
            Projection::Tan => radius.atan(),
            Projection::Sin => radius.asin(),
            Projection::Arc => radius,
            Projection::Stg => 2.0 * (radius / 2.0).atan(),
            Projection::Zea => 2.0 * (radius / 2.0).asin(),
        };
        let bearing = x.atan2(y) + self.turn;
        let (east, north) = (distance.sin() * bearing.sin(), distance.sin() * bearing.cos());
        let (sin, cos) = self.reference[1].sin_cos();
        let (out, up) = (distance.cos() * cos - north * sin, distance.cos() * sin + north * cos);
        let right_ascension = (self.reference[0] + east.atan2(out)).to_degrees();
        [right_ascension.rem_euclid(360.0), up.atan2(east.hypot(out)).to_degrees()]
    }

    /// The place of a right ascension and declination, which may be outside the image. There is none
    /// for the far side of the sky, or so far out that the distortion has no inverse.
    pub fn to_pixel(&self, sky: [f64; 2]) -> Option<[f64; 2]> {
        let [right_ascension, declination] = sky.map(f64::to_radians);
        let (along, (sin, cos)) =
            (right_ascension - self.reference[0], self.reference[1].sin_cos());
        let (east, out) = (declination.cos() * along.sin(), declination.cos() * along.cos());
        let (north, ahead) =
            (declination.sin() * cos - out * sin, declination.sin() * sin + out * cos);
        let distance = east.hypot(north).atan2(ahead);
        let radius = match self.projection {
            Projection::Tan | Projection::Sin if ahead <= 0.0 => return None,
            Projection::Tan => distance.tan(),
            Projection::Sin => distance.sin(),
            Projection::Arc => distance,
            Projection::Stg => 2.0 * (distance / 2.0).tan(),
            Projection::Zea => 2.0 * (distance / 2.0).sin(),
        };
        let bearing = east.atan2(north) - self.turn;
        let goal = [bearing.sin(), bearing.cos()].map(|part| (radius * part).to_degrees());

        let [mut x, mut y] = self.reference_pixel;
        for _ in 0..NEWTON_STEPS {
            let [here, across, down] =
                [[x, y], [x + 1.0, y], [x, y + 1.0]].map(|at| self.to_plane(at));
            let [[a, c], [b, d], [u, v]] =
                [across, down, goal].map(|to| [to[0] - here[0], to[1] - here[1]]);
            let step = [d * u - b * v, a * v - c * u].map(|part| part / (a * d - b * c));
            (x, y) = (x + step[0], y + step[1]);
            if step[0].hypot(step[1]) < NEWTON_TOLERANCE {
                return Some([x, y]);
            }
        }
        None
    }

    /// The place in the plane of the projection, in degrees.
    fn to_plane(&self, [x, y]: Pair) -> Pair {
        let step = [x - self.reference_pixel[0], y - self.reference_pixel[1]];
        let [u, v] = [0, 1].map(|axis| step[axis] + sum(&self.sip[axis], step));
        let [x, y] = self.matrix.map(|[a, b]| a * u + b * v);
        self.tpv.as_ref().map_or([x, y], |[east, north]| [sum(east, [x, y]), sum(north, [y, x])])
    }
}
