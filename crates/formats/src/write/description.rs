//! The description of a TIFF file, which tells microscopy software its axes and its pixel size.

use super::layout::Layout;
use crate::metadata::{Calibration, Step};
use crate::pixel_size::micrometres;

/// The program whose way of describing a file can hold its axes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    ImageJ,
    Ome,
    Tifffile,
}

impl Layout<'_> {
    /// A lone grey picture without a pixel size needs no description.
    pub(super) fn dialect(&self) -> Option<Dialect> {
        let (letters, is_colour) = (self.letters(), self.picture.2 > 1);
        let is_from_ome = matches!(self.metadata.calibration, Some(Calibration::Ome { .. }));
        let suits_imagej = ["", "Z", "T", "TZ", "ZC", "TZC"].contains(&letters.as_str());
        let suits_ome = !letters.contains('Q') && letters.rfind('R').is_none_or(|at| at == 0);
        match () {
            _ if letters.is_empty() && !is_colour && self.metadata.calibration.is_none() => None,
            // With any other description, ImageJ refuses colours in floating point.
            _ if suits_imagej && (is_colour || !is_from_ome) => Some(Dialect::ImageJ),
            _ if suits_ome => Some(Dialect::Ome),
            _ => Some(Dialect::Tifffile),
        }
    }

    pub(super) fn description(&self) -> Option<String> {
        Some(match self.dialect()? {
            Dialect::ImageJ => self.for_imagej(),
            Dialect::Ome => self.for_ome(),
            Dialect::Tifffile => {
                let colour = if self.picture.2 > 1 { "S" } else { "" };
                format!(
                    "{{\"shape\": {:?}, \"axes\": \"{}YX{colour}\"}}",
                    self.shape(),
                    self.letters()
                )
            }
        })
    }

    /// Those of the varying axes. A lone axis without a name holds ImageJ's slices, or OME's separate images.
    fn letters(&self) -> String {
        let letters = String::from_iter(self.varying_axes().iter().map(|axis| axis.letter()));
        match (letters.as_str(), &self.metadata.calibration) {
            ("Q", Some(Calibration::Ome { .. })) => "R".into(),
            ("Q", Some(_)) => "Z".into(),
            ("Q", None) if self.picture.2 > 1 => "Z".into(),
            _ => letters,
        }
    }

    fn size(&self, letter: char) -> usize {
        self.letters().find(letter).map_or(1, |at| self.varying_axes()[at].indices.len())
    }

    /// The steps in depth and in time. A lone picture has neither.
    fn steps(&self) -> [Option<&Step>; 2] {
        let steps = [&self.metadata.depth_step, &self.metadata.time_step];
        steps.map(|step| step.as_ref().filter(|_| !self.varying_axes().is_empty()))
    }

    fn for_imagej(&self) -> String {
        let line = |key: &str, value: &str| {
            format!("{key}={}\n", escaped(value, "", |code| format!("\\u{code:04X}")))
        };
        let (mut text, samples) = (line("ImageJ", "1.11a"), self.picture.2);
        let channels = samples * self.size('C');
        for (key, count) in [
            ("images", samples * self.planes()),
            ("channels", channels),
            ("slices", self.size('Z')),
            ("frames", self.size('T')),
        ] {
            text.extend((count > 1).then(|| line(key, &count.to_string())));
        }
        text.extend((self.letters().len() > 1 || samples > 1).then(|| line("hyperstack", "true")));
        text.extend((samples > 1).then(|| line("mode", "composite")));
        // ImageJ ignores this line. It tells our reader that three pages make one picture.
        text.extend((samples > 1).then(|| line("colours", "rgb")));
        let mut x_unit = None;
        if let Some(Calibration::ImageJ { units: [x, y] }) = &self.metadata.calibration {
            text += &line("unit", x);
            text.extend((y != x).then(|| line("yunit", y)));
            x_unit = Some(x);
        }
        let [depth, time] = self.steps();
        if let Some(Step { size, unit }) = depth {
            text += &line("spacing", size);
            text.extend(
                unit.iter().filter(|&unit| Some(unit) != x_unit).map(|unit| line("zunit", unit)),
            );
        }
        if let Some(Step { size, unit }) = time {
            text += &line("finterval", size);
            text.extend(
                unit.iter().map(|unit| line("tunit", if unit == "s" { "sec" } else { unit })),
            );
        }
        text
    }

    fn for_ome(&self) -> String {
        let (rows, columns, samples) = self.picture;
        let [series, channels, depths, times] =
            ['R', 'C', 'Z', 'T'].map(|letter| self.size(letter));
        let varying =
            String::from_iter(self.letters().chars().rev().filter(|&letter| letter != 'R'));
        let is_usual = ["", "C", "Z", "T", "CZ", "CT", "ZT", "CZT"].contains(&varying.as_str());
        let others = "CZT".chars().filter(|&letter| !varying.contains(letter));
        let order =
            if is_usual { "CZT".to_owned() } else { others.chain(varying.chars()).collect() };
        let (planes, sizes) = (self.planes() / series, self.sizes_for_ome());
        let image = |index: usize| {
            let channel = |channel: usize| {
                format!("<Channel ID=\"Channel:{index}:{channel}\" SamplesPerPixel=\"{samples}\"/>")
            };
            format!(
                "<Image ID=\"Image:{index}\"><Pixels ID=\"Pixels:{index}\" DimensionOrder=\"XY{order}\" \
                 Type=\"{}\" SizeX=\"{columns}\" SizeY=\"{rows}\" SizeC=\"{}\" \
                 SizeZ=\"{depths}\" SizeT=\"{times}\" Interleaved=\"{}\"{sizes}>\
                 {}<TiffData IFD=\"{}\" PlaneCount=\"{planes}\"/></Pixels></Image>",
                if self.is_f32 { "float" } else { "double" },
                samples * channels,
                samples > 1,
                String::from_iter((0..channels).map(channel)),
                index * planes,
            )
        };
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
             <OME xmlns=\"http://www.openmicroscopy.org/Schemas/OME/2016-06\">{}</OME>",
            String::from_iter((0..series).map(image))
        )
    }

    /// The attributes that state the pixel's size and the steps. ImageJ's names of units become OME's.
    fn sizes_for_ome(&self) -> String {
        let (metadata, [depth, time]) = (&self.metadata, self.steps());
        let in_micrometres = |size: f64| (size.to_string(), "µm");
        let (pixel, depth) = match &metadata.calibration {
            Some(Calibration::Ome { size }) => (
                Some(size.each_ref().map(|(size, unit)| (size.to_string(), unit.as_str()))),
                depth.and_then(|Step { size, unit }| Some((size.clone(), unit.as_deref()?))),
            ),
            _ => (
                metadata
                    .pixel_size()
                    .and_then(|size| size.in_micrometres())
                    .map(|[y, x]| [x, y].map(in_micrometres)),
                depth
                    .and_then(|Step { size, unit }| micrometres(size, unit.as_ref()?))
                    .map(in_micrometres),
            ),
        };
        let time = time.and_then(|Step { size, unit }| match unit.as_deref() {
            None | Some("sec") => Some((size.clone(), "s")),
            Some("msec") => Some((size.clone(), "ms")),
            // OME allows only the symbols of units, and ImageJ any text.
            Some(unit) => (["min", "h", "d"].contains(&unit)
                || unit.ends_with('s') && unit.chars().count() <= 2)
                .then(|| (size.clone(), unit)),
        });
        let [x, y] = pixel.map_or([None, None], |sizes| sizes.map(Some));
        let quoted = |text: &str| escaped(text, "<&\"", |code| format!("&#{code};"));
        let names = ["PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ", "TimeIncrement"];
        let attributes = names.into_iter().zip([x, y, depth, time]).filter_map(|(name, stated)| {
            let (size, unit) = stated?;
            Some(format!(" {name}=\"{}\" {name}Unit=\"{}\"", quoted(&size), quoted(unit)))
        });
        attributes.collect()
    }
}

/// TIFF text is ASCII, and units such as µm are not.
fn escaped(text: &str, reserved: &str, escape: fn(u32) -> String) -> String {
    let is_plain = |c: char| (' '..='~').contains(&c) && !reserved.contains(c);
    text.chars().map(|c| if is_plain(c) { c.to_string() } else { escape(c.into()) }).collect()
}
