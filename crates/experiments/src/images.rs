//! The sharp images: free ones that are built in, and the paper's two and other photographs if the user has them.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use mlwg_formats::Selection;
use mlwg_pipeline::store::sha256;
use ndarray::Array2;

use crate::photos;
use crate::published::PUBLISHED;

macro_rules! built_in {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_bytes!(concat!("../../../experiments/images/", $folder, $name, ".png")))),*]
    };
}

/// The built-in images. `experiments/images/README.md` has their credits.
const FREE_IMAGES: &[(&str, &[u8])] = built_in!("":
    "astronaut",
    "brick",
    "camera",
    "cell",
    "chelsea",
    "coffee",
    "coins",
    "hubble",
    "rocket",
    "tissue"
);
const COLOUR_IMAGES: &[(&str, &[u8])] =
    built_in!("colour/": "astronaut", "chelsea", "coffee", "rocket");
/// Each of the paper's images, and the free one that takes its place.
const STAND_INS: [[&str; 2]; 2] = [["cameraman", "camera"], ["house", "astronaut"]];
/// Where the authors' repository keeps the images.
const AUTHORS_SUBFOLDER: &str = "twoD_deblurr_image";
/// Larger files cannot be the paper's, and are not hashed.
const MAX_FILE_BYTES: u64 = 4 << 20;

pub(crate) struct Picture {
    /// In `[0, 1]`.
    pub(crate) pixels: Array2<f64>,
    pub(crate) sha256: String,
    pub(crate) is_from_paper: bool,
    /// Whether it is built in. No picture of any other may be published.
    pub(crate) is_free: bool,
}

/// The images by name. `cameraman` and `house` are the paper's images or their stand-ins.
pub(crate) struct Images(BTreeMap<String, Picture>);

impl Images {
    pub(crate) fn new(papers: Option<&Path>) -> Result<Self> {
        let mut images = BTreeMap::new();
        for &(name, bytes) in FREE_IMAGES {
            images.insert(name.to_owned(), Picture::new(bytes, false)?);
            for [role, _] in STAND_INS.into_iter().filter(|[_, stand_in]| *stand_in == name) {
                let own = papers.map(|folder| find(folder, role)).transpose()?;
                images.insert(
                    role.to_owned(),
                    Picture::new(own.as_deref().unwrap_or(bytes), own.is_some())?,
                );
            }
        }
        Ok(Self(images))
    }

    /// Adds the photographs in `folder`, and gives their names.
    pub(crate) fn add_photos(&mut self, folder: &Path) -> Result<Vec<String>> {
        let photos = photos::read_folder(folder)?;
        let names = photos.keys().cloned().collect();
        self.0.extend(photos);
        Ok(names)
    }

    pub(crate) fn get(&self, name: &str) -> Result<&Picture> {
        self.0.get(name).with_context(|| {
            let known = Vec::from_iter(self.0.keys().map(String::as_str)).join(", ");
            format!("there is no image {name:?}: choose from {known}")
        })
    }
}

impl Picture {
    fn new(bytes: &[u8], is_from_paper: bool) -> Result<Self> {
        let image = mlwg_formats::decode(bytes, &Selection::default())?;
        Ok(Self {
            pixels: &image.channels()[0] / 255.0,
            sha256: sha256(bytes),
            is_from_paper,
            is_free: !is_from_paper,
        })
    }
}

/// The red, green and blue of a built-in image, in `[0, 1]`.
pub(crate) fn colour_image(name: &str) -> Result<Vec<Array2<f64>>> {
    let (_, bytes) = COLOUR_IMAGES.iter().find(|(known, _)| *known == name).with_context(|| {
        let known = Vec::from_iter(COLOUR_IMAGES.iter().map(|(name, _)| *name)).join(", ");
        format!("there is no colour image {name:?}: choose from {known}")
    })?;
    let image = mlwg_formats::decode(bytes, &Selection::default())?;
    Ok(image.channels().iter().map(|channel| channel / 255.0).collect())
}

/// The file with the published hash, whatever it is called.
fn find(folder: &Path, name: &str) -> Result<Vec<u8>> {
    let wanted = &PUBLISHED.images[name];
    let entries = folder.read_dir().with_context(|| format!("cannot read {}", folder.display()))?;
    let entries = entries.chain(folder.join(AUTHORS_SUBFOLDER).read_dir().into_iter().flatten());
    let is_small =
        |path: &Path| path.metadata().is_ok_and(|m| m.is_file() && m.len() <= MAX_FILE_BYTES);
    let paths = entries.flatten().map(|entry| entry.path()).filter(|path| is_small(path));
    let mut files = paths.filter_map(|path| std::fs::read(path).ok());
    files.find(|bytes| sha256(bytes) == wanted.sha256).with_context(|| {
        format!(
            "{} has no {} with the SHA-256 {}: copy it from {AUTHORS_SUBFOLDER}/ in \
             github.com/raff0722/Localization",
            folder.display(),
            wanted.file,
            wanted.sha256
        )
    })
}
