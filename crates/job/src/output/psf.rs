//! A PSF as a file that the setting `psf` takes back.

use mlwg_formats::{encode_fits, encode_npy, encode_psf_grid, encode_tiff};
use mlwg_pipeline::Psf;

use super::{Destination, FileKind, PSF};
use crate::Result;
use crate::error::{ensure, refuse};
use crate::request::Request;

/// The bytes of `psf`, whose positions count from the column and row `corner` of the whole input.
pub(crate) fn encode_psf(psf: &Psf, corner: [f64; 2], kind: FileKind) -> Result<Vec<u8>> {
    if psf.varies() {
        ensure!(
            kind == FileKind::Fits,
            "this PSF varies over the image, so `out` must end in .fits"
        );
        let (rows, columns, psfs) = psf.nodes();
        let moved = |nodes: &[f64], by: f64| Vec::from_iter(nodes.iter().map(|node| node + by));
        let psfs = Vec::from_iter(psfs.iter().map(Psf::values));
        return Ok(encode_psf_grid(&moved(rows, corner[1]), &moved(columns, corner[0]), &psfs)?);
    }
    let values = [psf.values().to_owned()];
    Ok(match kind {
        FileKind::Fits => encode_fits(&values, None)?,
        FileKind::Tiff => encode_tiff(&values, None)?,
        FileKind::Npy => encode_npy(&values)?,
        FileKind::Png | FileKind::Jpeg => {
            refuse!("PNG or JPEG would round the PSF: write .fits, .tif or .npy")
        }
    })
}

/// Adds the PSF to the results, if it was found in the image.
pub(crate) fn write_found_psf(to: &mut dyn Destination, request: &Request) -> Result<()> {
    let Some(psf) = request.found.psf() else { return Ok(()) };
    to.bytes(PSF, &encode_psf(psf, request.corner, FileKind::Fits)?)
}
