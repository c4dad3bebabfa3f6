//! The blur of a volume, as an operator on the tall image of its planes.
//!
//! Its light reaches so far that all voxels are one block. The margin of the unknown volume is part of
//! the tall image, and the data are missing there.

use std::sync::Arc;

use mlwg_kernels::threads::{Scratch, lend};
use mlwg_kernels::volume::{VolumeFilter, VolumeGrid, VolumeStencil};
use mlwg_kernels::{Rect, Tile, VectorLevel};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis};

use super::{BlockOperator, Blur, Operator, Workspace};
use crate::{Error, Psf};

/// The convolution of a volume with one PSF. Clones share the plans.
#[derive(Clone, Debug)]
pub struct VolumeBlur {
    stencil: Arc<VolumeStencil>,
    filter: Arc<VolumeFilter>,
    /// The plane of the PSF that has its brightest voxel.
    focus: Arc<Psf>,
    sharpness: f64,
}

impl VolumeBlur {
    /// The centre of `psf` is the index `size / 2` on each axis. Its values are taken as they are.
    ///
    /// # Errors
    /// If its brightest plane is refused by [`Psf::new`].
    pub fn new(psf: ArrayView3<f64>, grid: VolumeGrid) -> Result<Self, Error> {
        let brightest = psf.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1));
        let focus = Psf::new(psf.index_axis(Axis(0), brightest.map_or(0, |(at, _)| at.0)))?;
        let stencil = VolumeStencil::new(psf, grid);
        Ok(Self {
            filter: Arc::new(VolumeFilter::new(&stencil)),
            stencil: Arc::new(stencil),
            focus: Arc::new(focus),
            sharpness: psf.fold(0.0, |sum, value| sum + value * value),
        })
    }

    /// Where it acts.
    pub fn grid(&self) -> VolumeGrid {
        self.stencil.grid()
    }

    /// The sum of the PSF's squares.
    pub fn sharpness(&self) -> f64 {
        self.sharpness
    }

    /// Its form on tiles that cover the whole tall image.
    pub fn filter(&self) -> &VolumeFilter {
        &self.filter
    }

    fn whole(&self) -> Rect {
        Rect::of_shape(self.grid().tall_shape())
    }

    /// Applies `product` to the tall image `x`.
    fn on_volume(
        &self,
        x: ArrayView2<f64>,
        place: Rect,
        product: fn(&VolumeStencil, ArrayView3<f64>) -> Array3<f64>,
    ) -> Array2<f64> {
        assert_eq!(place, self.whole(), "a volume is blurred as a whole");
        let volume = x.to_shape(self.grid().scene()).expect("the shape of the volume");
        product(&self.stencil, volume.view())
            .into_shape_with_order(x.dim())
            .expect("the same voxels")
    }

    /// Applies `product`, which takes only tiles of the whole tall image, to any tiles.
    fn on_tiles(&self, from: &Tile, to: &mut Tile, product: impl Fn(&Tile, &mut Tile)) {
        thread_local! {
            static WHOLE: Scratch<[Tile; 2]> = Scratch::default();
        }
        let whole = self.whole();
        if from.rect() == whole && to.rect() == whole {
            return product(from, to);
        }
        lend(&WHOLE, |[source, result]| {
            source.cover(whole);
            source.clear();
            source.copy_from(from, from.rect());
            result.cover(whole);
            product(source, result);
            to.clear();
            to.copy_from(result, to.rect());
        });
    }
}

impl From<VolumeBlur> for Blur {
    fn from(blur: VolumeBlur) -> Self {
        Self {
            psf: blur.focus.clone(),
            sharpness: blur.sharpness,
            origin: Rect::default(),
            operator: Arc::new(blur),
        }
    }
}

impl Operator for VolumeBlur {
    fn offsets(&self) -> Rect {
        self.whole().plus(self.whole().mirrored())
    }

    fn has_own_margin(&self) -> bool {
        true
    }

    fn blur(&self, x: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        self.on_volume(x, place, VolumeStencil::blur)
    }

    fn adjoint(&self, y: ArrayView2<f64>, place: Rect) -> Array2<f64> {
        self.on_volume(y, place, VolumeStencil::adjoint)
    }

    fn diagonal(&self, weights: ArrayView2<f64>, _: Rect, unit: f64) -> Array2<f64> {
        let (weights, mut sums) = (weights.mapv(|weight| weight as f32), Tile::zeros(self.whole()));
        let squared = VolumeFilter::new(&self.stencil.squared());
        squared.adjoint(VectorLevel::best(), &Tile::from_view(weights.view()), &mut sums);
        sums.view().mapv(|sum| f64::from(sum) / unit)
    }

    fn plan(&self, _: Rect, _: Rect, _: usize) -> Option<Arc<dyn BlockOperator>> {
        Some(Arc::new(self.clone()))
    }
}

impl BlockOperator for VolumeBlur {
    fn blur(&self, from: &Tile, to: &mut Tile, (level, _): Workspace) {
        self.on_tiles(from, to, |from, to| self.filter.blur(level, from, to));
    }

    fn adjoint(&self, from: &Tile, to: &mut Tile, (level, _): Workspace) {
        self.on_tiles(from, to, |from, to| self.filter.adjoint(level, from, to));
    }

    fn name(&self) -> &'static str {
        "volume"
    }
}
