//! What OME-XML states of the microscope.

use roxmltree::Node;

use crate::metadata::StatedOptics;
use crate::pixel_size::micrometres;

/// The refractive index of each medium that the schema names, at 546 nm.
const MEDIA: [(&str, f64); 5] =
    [("Oil", 1.518), ("Water", 1.334), ("WaterDipping", 1.334), ("Glycerol", 1.47), ("Air", 1.0)];

/// The optics of each channel of the image with these `pixels`, in a file with these `objectives`.
pub(super) fn of_channels(pixels: Node, objectives: &[Node]) -> Vec<StatedOptics> {
    let number = |node: Option<Node>, name: &str| {
        node?
            .attribute(name)?
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|value| value.is_normal() && *value > 0.0)
    };
    let settings = pixels
        .parent()
        .and_then(|image| image.children().find(|node| node.has_tag_name("ObjectiveSettings")));

    let objective = match (settings.and_then(|settings| settings.attribute("ID")), objectives) {
        (None, [only]) => Some(*only),
        (id, all) => all.iter().find(|node| id.is_some() && node.attribute("ID") == id).copied(),
    };
    let medium = |node: Option<Node>, name: &str| {
        let stated = node?.attribute(name)?;
        MEDIA.iter().find(|(medium, _)| *medium == stated).map(|&(_, index)| index)
    };
    let immersion = number(settings, "RefractiveIndex")
        .or(medium(settings, "Medium"))
        .or(medium(objective, "Immersion"));
    let magnification =
        number(objective, "CalibratedMagnification").or(number(objective, "NominalMagnification"));
    let of_channel = |channel: Node| {
        let length = |name: &str, unit| {
            micrometres(
                channel.attribute(name)?,
                channel.attribute(format!("{name}Unit").as_str()).unwrap_or(unit),
            )
        };
        let all = [
            ("na", number(objective, "LensNA")),
            ("immersion", immersion),
            ("wavelength", length("EmissionWavelength", "nm")),
            ("excitation", length("ExcitationWavelength", "nm")),
            (
                "pinhole_size",
                length("PinholeSize", "µm")
                    .zip(magnification)
                    .map(|(size, magnification)| size / magnification),
            ),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    };
    let channels = Vec::from_iter(pixels.children().filter(|node| node.has_tag_name("Channel")));
    // Without channels there is still the objective.
    if channels.is_empty() {
        vec![of_channel(pixels)]
    } else {
        channels.into_iter().map(of_channel).collect()
    }
}
