//! The iteration of Richardson (1972) and Lucy (1974), which gives a first estimate of the scene and its floor.

use mlwg_kernels::{Rect, Tile, VectorLevel};
use mlwg_posterior::operator::VolumeBlur;
use ndarray::{Array3, ArrayView3, ArrayViewMut3, Zip};

use crate::error::{Error, Stop, go_on};

/// The iteration takes the data for counts, once their floor is raised to this many noise levels.
pub(crate) const LIFT: f32 = 2.0;
/// Momentum leaves a voxel this share of its value.
const LEAST_KEPT_SHARE: f32 = 0.3;
/// A voxel is at least this share of the mean one at the start. That keeps slow subnormal numbers away.
const LEAST_SHARE_OF_START: f32 = 1e-9;
/// The floor takes this share of the step that would fit it alone, since the scene moves too.
const FLOOR_STEP_SHARE: f32 = 0.5;
/// A voxel of the margin counts as sending at least this share of the most light that any sends to the data.
const LEAST_SEEN_SHARE: f32 = 1e-4;

/// The scene under which counts are most probable, approached step by step.
pub(crate) struct RichardsonLucy<'a> {
    blur: &'a VolumeBlur,
    /// With NaN where missing.
    data: Array3<f32>,
    /// The light that each voxel of the data has without the scene.
    floor: f32,
    /// How low the floor may fall, if it is to be fitted.
    least_floor: Option<f32>,
    /// The share of each voxel's light that is observed.
    seen: Tile,
    scene: Tile,
    /// The scene and the floor before momentum carried them on.
    last: (Tile, f32),
    least: f32,
    steps: usize,
    work: [Tile; 2],
}

impl<'a> RichardsonLucy<'a> {
    /// Starts from an even scene. `data` include the light `floor`, and count as 0 where they are negative.
    pub(crate) fn new(blur: &'a VolumeBlur, data: ArrayView3<f32>, floor: f32) -> Self {
        let zeros = || Tile::zeros(Rect::of_shape(blur.grid().tall_shape()));
        let (mut observed, mut seen, mut scene) = (zeros(), zeros(), zeros());
        frame_of(blur, &mut observed).zip_mut_with(&data, |to, y| *to = f32::from(!y.is_nan()));
        blur.filter().adjoint(VectorLevel::best(), &observed, &mut seen);
        let least_seen =
            LEAST_SEEN_SHARE * seen.view().fold(f32::MIN_POSITIVE, |most, share| share.max(most));
        let total_seen = seen.view().fold(0.0, |sum, &share| sum + f64::from(share));
        seen.values_mut().iter_mut().for_each(|share| *share = share.max(least_seen));
        let data = data.mapv(|y| if y < 0.0 { 0.0 } else { y });
        let light = data.fold(0.0, |sum, &y| sum + f64::from((y - floor).max(0.0)));
        let start = ((light / total_seen) as f32).max(1e-3 * floor).max(1e-20);
        scene.view_mut().fill(start);
        let (last, least) = ((scene.clone(), floor), LEAST_SHARE_OF_START * start);
        Self {
            blur,
            data,
            floor,
            least_floor: None,
            seen,
            scene,
            last,
            least,
            steps: 0,
            work: [observed, zeros()],
        }
    }

    /// The same with a floor that is fitted too, down to `least`.
    #[must_use]
    pub(crate) fn with_fitted_floor(self, least: f32) -> Self {
        Self { least_floor: Some(least), ..self }
    }

    /// One plain step.
    pub(crate) fn step(&mut self) {
        self.step_with(0.0);
    }

    /// So many steps with Nesterov's momentum, which go about as far as an eighth of their square do without.
    pub(crate) fn accelerate(&mut self, steps: usize, stop: Stop) -> Result<(), Error> {
        for _ in 0..steps {
            go_on(stop)?;
            self.step_with(self.steps as f32 / (self.steps as f32 + 3.0));
        }
        Ok(())
    }

    /// The unknown volume as it stands.
    pub(crate) fn scene(&self) -> Array3<f32> {
        let tall = self.last.0.view().as_standard_layout().into_owned();
        tall.into_shape_with_order(self.blur.grid().scene()).expect("the same voxels")
    }

    pub(crate) fn floor(&self) -> f32 {
        self.last.1
    }

    fn step_with(&mut self, momentum: f32) {
        let ([ratios, factors], filter, level) =
            (&mut self.work, self.blur.filter(), VectorLevel::best());
        filter.blur(level, &self.scene, ratios);
        let (mut excess, mut precision) = (0.0, 0.0);
        Zip::from(frame_of(self.blur, ratios).rows_mut()).and(self.data.rows()).for_each(
            |mut row, data| {
                let mut sums = [0.0; 2];
                row.zip_mut_with(&data, |value, &y| {
                    let inverse = (value.max(0.0) + self.floor).max(self.least).recip();
                    *value = if y.is_nan() { 0.0 } else { y * inverse };
                    sums =
                        if y.is_nan() { sums } else { [sums[0] + *value - 1.0, sums[1] + inverse] };
                });
                (excess, precision) = (excess + f64::from(sums[0]), precision + f64::from(sums[1]));
            },
        );
        filter.adjoint(level, ratios, factors);
        let voxels = Zip::from(self.scene.view_mut())
            .and(self.last.0.view_mut())
            .and(factors.view())
            .and(self.seen.view());
        voxels.for_each(|x, last, factor, seen| {
            let next = (*x * factor / seen).max(self.least);
            (*x, *last) = ((next + momentum * (next - *last)).max(LEAST_KEPT_SHARE * next), next);
        });
        if let Some(least) = self.least_floor {
            let next = (self.floor + FLOOR_STEP_SHARE * (excess / precision) as f32).max(least);
            (self.floor, self.last.1) = ((next + momentum * (next - self.last.1)).max(least), next);
        }
        self.steps += 1;
    }
}

/// The blur of an unknown volume, in the shape of the data.
pub(crate) fn blurred(blur: &VolumeBlur, scene: ArrayView3<f32>) -> Array3<f32> {
    let scene =
        Tile::from_view(scene.to_shape(blur.grid().tall_shape()).expect("the same voxels").view());
    let mut image = Tile::zeros(scene.rect());
    blur.filter().blur(VectorLevel::best(), &scene, &mut image);
    frame_of(blur, &mut image).to_owned()
}

/// The voxels of the data in a tile of the tall image.
fn frame_of<'a>(blur: &VolumeBlur, tile: &'a mut Tile) -> ArrayViewMut3<'a, f32> {
    let ([planes, rows, _], values) = (blur.grid().scene(), tile.values_mut());
    let padded = ArrayViewMut3::from_shape((planes, rows, values.len() / (planes * rows)), values);
    padded.expect("whole rows").slice_move(blur.grid().frame_slice())
}
