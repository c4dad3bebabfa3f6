//! The description of a TIFF file, which tells microscopy software its axes and its pixel size.

use super::layout::Layout;
use crate::metadata::Calibration;

/// A lone picture without a pixel size needs no description.
pub(super) fn description(layout: &Layout) -> Option<String> {
    let Layout { ref metadata, picture: (rows, columns, samples), is_f32, .. } = *layout;
    let axes = layout.varying_axes();
    let letters = String::from_iter(axes.iter().map(|axis| axis.letter()));
    // A lone axis without a name counts as ImageJ counts it: as slices.
    let letters = if letters == "Q" && metadata.calibration.is_some() { "Z" } else { &letters };
    let size = |letter| letters.find(letter).map_or(1, |at| axes[at].indices.len());
    let planes = layout.planes();
    let spacings = || metadata.spacings.iter().filter(|_| !axes.is_empty());
    match (&metadata.calibration, letters) {
        (None, "") => None,
        (Some(Calibration::ImageJ { .. }) | None, "" | "Z" | "T" | "TZ" | "ZC" | "TZC") => {
            let line = |key: &str, value: &str| {
                format!("{key}={}\n", escaped(value, "", |code| format!("\\u{code:04X}")))
            };
            let mut text = line("ImageJ", "1.11a");
            for (key, count) in [
                ("images", planes),
                ("channels", size('C')),
                ("slices", size('Z')),
                ("frames", size('T')),
            ] {
                text.extend((count > 1).then(|| line(key, &count.to_string())));
            }
            text.extend((letters.len() > 1).then(|| line("hyperstack", "true")));
            if let Some(Calibration::ImageJ { unit }) = &metadata.calibration {
                text += &line("unit", unit);
            }
            text.extend(spacings().map(|(key, value)| line(key, value)));
            Some(text)
        }
        (Some(Calibration::Ome { size: [(x, x_unit), (y, y_unit)] }), _)
            if !letters.contains('C') =>
        {
            let quoted = |text: &str| escaped(text, "<&\"", |code| format!("&#{code};"));
            let (x_unit, y_unit, kind) =
                (quoted(x_unit), quoted(y_unit), if is_f32 { "float" } else { "double" });
            let (order, depth) = (if letters == "ZT" { "XYCTZ" } else { "XYCZT" }, size('Z'));
            let spacings = String::from_iter(
                spacings().map(|(key, value)| format!(" {key}=\"{}\"", quoted(value))),
            );
            Some(format!(
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
                 <OME xmlns=\"http://www.openmicroscopy.org/Schemas/OME/2016-06\">\
                 <Image ID=\"Image:0\"><Pixels ID=\"Pixels:0\" DimensionOrder=\"{order}\" \
                 Type=\"{kind}\" SizeX=\"{columns}\" SizeY=\"{rows}\" SizeC=\"{samples}\" \
                 SizeZ=\"{depth}\" SizeT=\"{}\" Interleaved=\"{}\" \
                 PhysicalSizeX=\"{x}\" PhysicalSizeXUnit=\"{x_unit}\" \
                 PhysicalSizeY=\"{y}\" PhysicalSizeYUnit=\"{y_unit}\"{spacings}>\
                 <Channel ID=\"Channel:0:0\" SamplesPerPixel=\"{samples}\"/>\
                 <TiffData IFD=\"0\" PlaneCount=\"{planes}\"/></Pixels></Image></OME>",
                planes / depth,
                samples > 1
            ))
        }
        // As tifffile writes it.
        _ => {
            let (shape, colour) = (layout.shape(), if samples > 1 { "S" } else { "" });
            Some(format!("{{\"shape\": {shape:?}, \"axes\": \"{letters}YX{colour}\"}}"))
        }
    }
}

/// TIFF text is ASCII, and units such as µm are not.
fn escaped(text: &str, reserved: &str, escape: fn(u32) -> String) -> String {
    let is_plain = |c: char| (' '..='~').contains(&c) && !reserved.contains(c);
    text.chars().map(|c| if is_plain(c) { c.to_string() } else { escape(c.into()) }).collect()
}
