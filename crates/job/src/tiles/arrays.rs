//! The images of a tiled picture, in files that are filled core by core.
//!
//! Those that are results are `.npy` files from the start, and are moved into place at the end. A tile
//! counts as finished only while its part of all files has the checksum that it has stored.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mlwg_pipeline::tiles::{Area, TileResult};
use mlwg_pipeline::{Quantity, store};
use ndarray::{Array2, ArrayView2};
use ndarray_npy::WritableElement;
use ndarray_npy::npy::header::{Header, Layout};

use crate::Result;
use crate::error::{at, refusal};
use crate::folder::{Folder, state};
use crate::load::Loaded;

/// The open files. They stay readable when they are moved or deleted.
#[derive(Debug)]
pub(crate) struct Arrays(BTreeMap<Quantity, ArrayFile>);

/// Row after row, with the channels of a pixel side by side.
#[derive(Debug)]
struct ArrayFile {
    path: PathBuf,
    file: Mutex<File>,
    /// The bytes before the first value.
    start: u64,
    shape: (usize, usize),
    channels: usize,
    number: Number,
}

/// How a value is stored. Only results need double precision.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Number {
    Double,
    Single,
    /// 0 or 1.
    Byte,
}

impl Arrays {
    /// Those of an output folder. Results that were moved into place earlier are copied back.
    pub(crate) fn of_results(folder: &Folder, loaded: &Loaded) -> Result<Self> {
        Self::open(folder, loaded, |quantity| quantity != Quantity::Residual)
    }

    /// Those of a MAP of which only the image is to be written.
    pub(crate) fn of_image(folder: &Folder, loaded: &Loaded) -> Result<Self> {
        Self::open(folder, loaded, |quantity| {
            matches!(quantity, Quantity::Map | Quantity::Background)
        })
    }

    fn open(folder: &Folder, loaded: &Loaded, is_result: fn(Quantity) -> bool) -> Result<Self> {
        let inside = state(&folder.path).join("arrays");
        store::create_folder(&inside)?;
        let open = |quantity: Quantity| {
            let (number, ending) = match quantity {
                _ if is_result(quantity) => (Number::Double, "npy"),
                Quantity::Defects => (Number::Byte, "bytes"),
                _ => (Number::Single, "floats"),
            };
            let name = format!("{}.{ending}", quantity.name());
            let (path, published) = (inside.join(&name), folder.path.join(&name));
            if !path.exists() && published.is_file() && folder.has_claimed_results() {
                store::write_atomically(&path, |copy| {
                    io::copy(&mut File::open(&published)?, copy).map(drop)
                })?;
            }
            Ok((
                quantity,
                ArrayFile::open(&path, loaded.data.shape(), loaded.options.len(), number)?,
            ))
        };
        loaded
            .frame(0, &loaded.options)
            .quantities()
            .into_iter()
            .map(open)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// The files that are results as they stand.
    pub(crate) fn results(&self) -> Vec<PathBuf> {
        let results = self.0.values().filter(|file| file.number == Number::Double);
        results.map(|file| file.path.clone()).collect()
    }

    /// Writes the images of a `tile` to its `core`, and gives their checksum.
    pub(super) fn write(&self, channel: usize, core: &Area, tile: &TileResult) -> Result<u32> {
        for (&quantity, file) in &self.0 {
            let image = tile.core(quantity).filter(|image| image.dim() == core.shape());
            let image =
                image.ok_or_else(|| refusal(format!("a tile lacks its {}", quantity.name())))?;
            file.write(channel, core, image).map_err(at(&file.path))?;
        }
        self.checksum(channel, core)
    }

    /// That of what the files hold in a `core`.
    pub(super) fn checksum(&self, channel: usize, core: &Area) -> Result<u32> {
        let mut sum = crc32fast::Hasher::new();
        for file in self.0.values() {
            let values = file.read(channel, core).map_err(at(&file.path))?;
            sum.update(
                Vec::from_iter(values.iter().map(|value| value.to_le_bytes())).as_flattened(),
            );
        }
        Ok(sum.finalize())
    }

    /// Waits until all is on the disk.
    pub(super) fn sync(&self) -> Result<()> {
        self.0.values().try_for_each(|file| file.lock().sync_data().map_err(at(&file.path)))
    }

    /// One whole image of one channel, if there is such a quantity.
    pub(crate) fn read(&self, channel: usize, quantity: Quantity) -> Result<Option<Array2<f64>>> {
        let whole = |file: &ArrayFile| {
            file.read(channel, &Area::of_shape(file.shape)).map_err(at(&file.path))
        };
        self.0.get(&quantity).map(whole).transpose()
    }
}

impl ArrayFile {
    /// A file of another length or with another header starts afresh.
    fn open(path: &Path, shape: (usize, usize), channels: usize, number: Number) -> Result<Self> {
        let sides =
            [shape.0, shape.1].into_iter().chain((channels > 1).then_some(channels)).collect();
        let header = Header {
            type_descriptor: f64::type_descriptor(),
            layout: Layout::Standard,
            shape: sides,
        };
        let header =
            if number == Number::Double { header.to_bytes().map_err(refusal)? } else { Vec::new() };
        let len = (header.len() + shape.0 * shape.1 * channels * number.bytes()) as u64;
        let open = || {
            let mut file =
                File::options().read(true).write(true).create(true).truncate(false).open(path)?;
            let mut found = vec![0; header.len()];
            if file.metadata()?.len() != len
                || file.read_exact(&mut found).is_err()
                || found != header
            {
                file.set_len(0)?;
                file.rewind()?;
                file.write_all(&header)?;
                file.set_len(len)?;
            }
            Ok(Mutex::new(file))
        };
        let (file, start) = (open().map_err(at(path))?, header.len() as u64);
        Ok(Self { path: path.to_owned(), file, start, shape, channels, number })
    }

    fn read(&self, channel: usize, area: &Area) -> io::Result<Array2<f64>> {
        let (mut image, mut bytes, mut file) =
            (Array2::zeros(area.shape()), self.row_of(area), self.lock());
        for (row, mut values) in area.rows.clone().zip(image.rows_mut()) {
            file.seek(self.place_of(row, area))?;
            file.read_exact(&mut bytes)?;
            let own = bytes.chunks(self.number.bytes()).skip(channel).step_by(self.channels);
            values
                .iter_mut()
                .zip(own)
                .for_each(|(value, bytes)| *value = self.number.decode(bytes));
        }
        Ok(image)
    }

    fn write(&self, channel: usize, area: &Area, image: ArrayView2<f64>) -> io::Result<()> {
        let (mut bytes, mut file) = (self.row_of(area), self.lock());
        for (row, values) in area.rows.clone().zip(image.rows()) {
            file.seek(self.place_of(row, area))?;
            file.read_exact(&mut bytes)?;
            let own = bytes.chunks_mut(self.number.bytes()).skip(channel).step_by(self.channels);
            values.iter().zip(own).for_each(|(&value, bytes)| self.number.encode(value, bytes));
            file.seek(self.place_of(row, area))?;
            file.write_all(&bytes)?;
        }
        Ok(())
    }

    /// Room for one row of an area.
    fn row_of(&self, area: &Area) -> Vec<u8> {
        vec![0; area.columns.len() * self.channels * self.number.bytes()]
    }

    fn place_of(&self, row: usize, area: &Area) -> SeekFrom {
        let pixel = row * self.shape.1 + area.columns.start;
        SeekFrom::Start(self.start + (pixel * self.channels * self.number.bytes()) as u64)
    }

    fn lock(&self) -> MutexGuard<'_, File> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Number {
    fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
            Self::Single => 4,
            Self::Byte => 1,
        }
    }

    fn encode(self, value: f64, bytes: &mut [u8]) {
        match self {
            Self::Double => bytes.copy_from_slice(&value.to_ne_bytes()),
            Self::Single => bytes.copy_from_slice(&(value as f32).to_le_bytes()),
            Self::Byte => bytes[0] = value as u8,
        }
    }

    fn decode(self, bytes: &[u8]) -> f64 {
        match self {
            Self::Double => f64::from_ne_bytes(bytes.as_chunks().0[0]),
            Self::Single => f32::from_le_bytes(bytes.as_chunks().0[0]).into(),
            Self::Byte => bytes[0].into(),
        }
    }
}
