//! Made-up specimens with a known truth, for fitting the [`Recipe`](crate::Recipe) and for the studies.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use mlwg_kernels::volume::VolumeStencil;
use mlwg_kernels::{Stream, VectorLevel};
use mlwg_posterior::Boundary;
use mlwg_posterior::operator::VolumeBlur;
use ndarray::{Array3, ArrayView3, Zip, s};
use serde::{Deserialize, Serialize};

use crate::filters::smooth;
use crate::first_estimate::RichardsonLucy;
use crate::{Optics, VolumeGrid, VolumePsf, Voxel, with_counts};

/// The voxel of all phantoms.
pub const VOXEL: Voxel = [0.25, 0.1, 0.1];
/// The specimen goes on for so many voxels past the data, which is more than the model's margin.
const BEYOND: [usize; 3] = [6, 10, 10];
/// A voxel belongs to an object if it has this share of the object's peak.
const LEAST_SHARE_OF_PEAK: f32 = 0.1;
/// The even light in the data, as a share of their peak.
const STRAY_LIGHT: f64 = 0.01;

/// Richardson-Lucy is past its best after this many iterations without a gain.
const PATIENCE: usize = 10;

/// What a phantom shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Specimen {
    /// Filled ellipsoids with a texture.
    Nuclei,
    /// Thin hollow spheres.
    Shells,
    /// Bent lines, which may leave the stack.
    Filaments,
    /// Points of about the size of the focus.
    Spots,
}

/// How it is imaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Microscope {
    /// With all the light from other planes.
    Widefield,
    /// With a pinhole of one Airy unit.
    Confocal,
}

impl Specimen {
    /// All of them.
    pub const ALL: [Self; 4] = [Self::Nuclei, Self::Shells, Self::Filaments, Self::Spots];
}

impl Microscope {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Widefield, Self::Confocal];

    /// Its PSF for a stack of this shape.
    pub fn psf(self, shape: [usize; 3]) -> VolumePsf {
        let confocal = (self == Self::Confocal).then_some([0.488, 1.0]);
        let optics = Optics {
            na: 1.3,
            wavelength: 0.52,
            immersion: 1.515,
            sample: 1.515,
            depth: 0.0,
            confocal,
        };
        optics.psf(VOXEL, optics.radii(VOXEL, shape)).expect("these optics are sound")
    }
}

/// A stack of counted photons, with its truth.
#[derive(Clone, Debug)]
pub struct Phantom {
    /// The counts.
    pub data: Array3<f64>,
    /// The scene, with the stray light.
    pub truth: Array3<f64>,
    /// The stray light of each voxel.
    pub floor: f64,
    /// Whether each voxel belongs to an object.
    pub is_object: Array3<bool>,
    /// A label for each object and the voxels next to it, and 0 elsewhere.
    pub labels: Array3<u32>,
}

impl Phantom {
    /// The brightest voxel of the data expects this many `photons`.
    pub fn new(
        specimen: Specimen,
        psf: &VolumePsf,
        shape: [usize; 3],
        photons: f64,
        seed: u64,
    ) -> Self {
        let grid = VolumeGrid { data: shape, margin: BEYOND };
        let mut painter = Painter { grid, stream: Stream::new([seed, specimen as u64, 0, 0]) };
        let (mut scene, mut is_object) =
            (Array3::<f64>::zeros(grid.scene()), Array3::from_elem(shape, false));
        let mut labels = Array3::zeros(shape);
        for (label, object) in (1..).zip(painter.objects(specimen)) {
            scene.zip_mut_with(&object, |sum, &value| *sum += f64::from(value));
            let least = LEAST_SHARE_OF_PEAK * object.fold(0.0, |peak, value| value.max(peak));
            let inside = object.slice(grid.frame_slice()).mapv(|value| value > least);
            is_object |= &inside;
            for ((k, i, j), _) in inside.indexed_iter().filter(|(_, is_inside)| **is_inside) {
                let near = |at: usize, axis: usize| at.saturating_sub(1)..(at + 2).min(shape[axis]);
                labels.slice_mut(s![near(k, 0), near(i, 1), near(j, 2)]).fill(label);
            }
        }
        let blurred = VolumeStencil::new(psf.values(), grid)
            .blur(scene.view())
            .slice_move(grid.frame_slice());
        let floor = STRAY_LIGHT * photons;
        let scale = (photons - floor) / blurred.fold(0.0, |peak, value| value.max(peak));
        let data = with_counts(&blurred * scale + floor, 1.0, seed).expect("the light is positive");
        Self {
            data,
            truth: &scene.slice(grid.frame_slice()) * scale + floor,
            floor,
            is_object,
            labels,
        }
    }

    /// The root mean square by which `estimate` differs from the truth.
    pub fn error(&self, estimate: ArrayView3<f64>) -> f64 {
        (&estimate - &self.truth).pow2().mean().unwrap_or(f64::NAN).sqrt()
    }

    /// The labels that any voxel has, in rising order.
    pub fn objects(&self) -> impl Iterator<Item = u32> + use<> {
        BTreeSet::from_iter(self.labels.iter().copied().filter(|&label| label != 0)).into_iter()
    }

    /// That of `values` over the voxels with this `label`.
    pub fn sum(&self, values: ArrayView3<f64>, label: u32) -> f64 {
        Zip::from(values)
            .and(&self.labels)
            .fold(0.0, |sum, value, &own| if own == label { sum + value } else { sum })
    }

    /// The least error of Richardson-Lucy, and its iteration. It is told the stray light, and has the model's
    /// margin, which both help it.
    pub fn best_richardson_lucy(&self, psf: &VolumePsf, boundary: Boundary) -> (f64, usize) {
        let grid = psf.grid(self.data.dim().into(), boundary);
        let blur = VolumeBlur::new(psf.values(), grid).expect("the PSF has light");
        let mut search =
            RichardsonLucy::new(&blur, self.data.mapv(|y| y as f32).view(), self.floor as f32);
        let mut best = (f64::MAX, 0);
        for iteration in 1.. {
            search.step();
            let error = self.error(
                search.scene().slice(grid.frame_slice()).mapv(|x| f64::from(x) + self.floor).view(),
            );
            if error < best.0 {
                best = (error, iteration);
            } else if iteration > best.1 + PATIENCE {
                break;
            }
        }
        best
    }
}

/// Places are in µm from the first voxel of the data.
struct Painter {
    grid: VolumeGrid,
    stream: Stream,
}

impl Painter {
    fn objects(&mut self, specimen: Specimen) -> Vec<Array3<f32>> {
        let size: f64 = (0..3).map(|axis| self.grid.data[axis] as f64 * VOXEL[axis]).product();
        let (per_cubic_um, paint): (f64, fn(&mut Self) -> Array3<f32>) = match specimen {
            Specimen::Nuclei => (0.03, Self::nucleus),
            Specimen::Shells => (0.03, Self::shell),
            Specimen::Filaments => (0.05, Self::filament),
            Specimen::Spots => (0.12, Self::spot),
        };
        let object = |_| {
            let brightness = self.between(0.4, 1.0) as f32;
            paint(self) * brightness
        };
        (0..(per_cubic_um * size).ceil() as usize).map(object).collect()
    }

    fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.stream.uniform()
    }

    fn place(&mut self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.between(0.1, 0.9) * self.grid.data[axis] as f64 * VOXEL[axis])
    }

    /// `value` of each voxel's offset from `centre`.
    fn around(&self, centre: [f64; 3], value: impl Fn([f64; 3]) -> f64) -> Array3<f32> {
        Array3::from_shape_fn(self.grid.scene(), |at| {
            let at: [usize; 3] = at.into();
            value(
                [0, 1, 2].map(|axis| {
                    (at[axis] as f64 - BEYOND[axis] as f64) * VOXEL[axis] - centre[axis]
                }),
            ) as f32
        })
    }

    fn nucleus(&mut self) -> Array3<f32> {
        let (centre, radii) = (self.place(), [(); 3].map(|()| self.between(0.6, 1.2)));
        let mut body = self.around(centre, |offset| {
            let outside = length([0, 1, 2].map(|axis| offset[axis] / radii[axis])) - 1.0;
            1.0 / (1.0 + libm::exp(outside / 0.05))
        });
        let noise = self.stream.normals(VectorLevel::best(), self.grid.tall_shape());
        let noise = noise.into_shape_with_order(self.grid.scene()).expect("the same voxels");
        let texture = smooth(noise.view(), VOXEL.map(|step| 0.15 / step));
        let contrast = 0.35 / texture.std(0.0);
        Zip::from(&mut body)
            .and(&texture)
            .for_each(|value, texture| *value *= libm::expf(contrast * texture));
        body
    }

    fn shell(&mut self) -> Array3<f32> {
        let (centre, radius) = (self.place(), self.between(0.6, 1.3));
        self.around(centre, |offset| libm::exp(-0.5 * ((length(offset) - radius) / 0.11).powi(2)))
    }

    fn spot(&mut self) -> Array3<f32> {
        let (centre, width) = (self.place(), self.between(0.07, 0.15));
        self.around(centre, |[z, y, x]| libm::exp(-0.5 * (length([z / 1.6, y, x]) / width).powi(2)))
    }

    fn filament(&mut self) -> Array3<f32> {
        let (centre, heading, rise) =
            (self.place(), self.between(0.0, TAU), self.between(-0.5, 0.5));
        let (bend, (sin, cos)) = (self.between(-0.25, 0.25), libm::sincos(heading));
        self.around(centre, |[z, y, x]| {
            let (along, across) = (x * cos + y * sin, y * cos - x * sin);
            let sideways = (across - bend * along * along) / (2.0 * bend * along).hypot(1.0);
            libm::exp(-0.5 * (length([(z - rise * along) / 1.6, sideways, 0.0]) / 0.08).powi(2))
        })
    }
}

fn length(vector: [f64; 3]) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}
