//! The PSF of a widefield or confocal microscope, from its optics.
//!
//! It is the vectorial intensity `|I₀|² + 2|I₁|² + |I₂|²` of Richards and Wolf (1959), with Gibson and
//! Lanni's (1992) path difference for a point at some depth in a sample of another refractive index.

use std::f64::consts::{PI, TAU};

use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;

use super::{MARGIN, VolumePsf, Voxel};
use crate::error::{Error, refuse};

/// The PSF is cut off this many pixels from its axis. The light beyond is spread so thinly that the
/// margin and the floor stand in for it.
const MOST_RADIUS: usize = 64;
/// The same in planes from its focus.
const MOST_DEPTH: usize = 128;
/// The search for the brightest focus takes this many at a time, which bounds its memory.
const FOCI_AT_ONCE: usize = 64;
/// A confocal PSF is cut off at so many times `λ/NA` from its axis, and `λ·n/NA²` from its focus.
const CONFOCAL_RADIUS: f64 = 4.0;
const CONFOCAL_DEPTH: f64 = 12.0;
/// The samples of a radial profile, and of a pixel's side, in each `λ/NA`.
const RADIAL_SAMPLES: f64 = 64.0;
const PIXEL_SAMPLES: f64 = 24.0;
/// The integral over the aperture takes this many angles for each radian of phase, and this many more.
const ANGLES_PER_RADIAN: f64 = 1.5;
const LEAST_ANGLES: f64 = 200.0;
/// The most products of angles, radii and planes, which take about ten seconds.
const MOST_WORK: f64 = 4e9;
/// A larger voxel is in other units than µm.
const MOST_VOXEL_IN_WAVELENGTHS: f64 = 60.0;
/// The radius of a pinhole of one Airy unit, in `λ/NA`.
pub(super) const AIRY_RADIUS: f64 = 0.61;

/// A microscope. Lengths are in µm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Optics {
    /// The numerical aperture.
    pub na: f64,
    /// That of the emitted light, in vacuum.
    pub wavelength: f64,
    /// The refractive index of the immersion medium.
    pub immersion: f64,
    /// That of the sample.
    pub sample: f64,
    /// How far behind the cover slip the point lies.
    pub depth: f64,
    /// Of a confocal microscope, the exciting wavelength and the pinhole's diameter in Airy units.
    pub confocal: Option<[f64; 2]>,
}

impl Optics {
    /// The planes, rows and columns on each side of the centre that matter in a stack of this shape.
    pub fn radii(&self, voxel: Voxel, stack: [usize; 3]) -> [usize; 3] {
        let planes = (stack[0] + MARGIN[0] - 1).min(MOST_DEPTH);
        let width = self.wavelength / self.na;
        let (planes, radius) = match self.confocal {
            Some([_, pinhole]) => {
                let depth = CONFOCAL_DEPTH * pinhole.max(1.0) * width * self.immersion / self.na;
                (
                    planes.min((depth / voxel[0]).ceil() as usize),
                    (CONFOCAL_RADIUS + pinhole) * width,
                )
            }
            None => {
                let sine = self.na / self.immersion;
                let cone = (stack[0] - 1) as f64 * voxel[0] * sine / (1.0 - sine * sine).sqrt();
                (planes, cone + 2.0 * CONFOCAL_RADIUS * width)
            }
        };
        let across = |axis: usize| ((radius / voxel[axis]).ceil() as usize).min(MOST_RADIUS);
        [planes, across(1), across(2)]
    }

    /// The PSF with these `radii` around its brightest plane. Each value is the mean over its pixel.
    ///
    /// # Errors
    /// If the voxel is so large against the wavelength that this would take too long.
    pub fn psf(&self, voxel: Voxel, radii: [usize; 3]) -> Result<VolumePsf, Error> {
        let shortest = self
            .confocal
            .map_or(self.wavelength, |[excitation, _]| excitation.min(self.wavelength));
        let (width, corner) =
            (shortest / self.na, |axis: usize| (radii[axis] + 1) as f64 * voxel[axis]);
        let spacing = width / RADIAL_SAMPLES;
        let samples = (corner(1).hypot(corner(2)) / spacing) as usize + 2;
        let planes = 2 * radii[0] + 1;
        let angles = self.angles(shortest, samples as f64 * spacing, self.depth + corner(0));
        let is_too_large =
            voxel.iter().any(|&side| side > MOST_VOXEL_IN_WAVELENGTHS * self.wavelength);
        if is_too_large || angles as f64 * samples as f64 * (planes + 30) as f64 > MOST_WORK {
            return refuse(format!(
                "a voxel of {} by {} by {} µm is too large for light of {} µm at this depth: check that `voxel` is in µm",
                voxel[0], voxel[1], voxel[2], self.wavelength
            ));
        }
        let focus = self.brightest_focus();
        let foci = Vec::from_iter(
            (0..planes).map(|plane| focus + (plane as f64 - radii[0] as f64) * voxel[0]),
        );
        let profiles = self.profiles(&foci, spacing, samples);

        let parts = [1, 2].map(|axis| (PIXEL_SAMPLES * voxel[axis] / width).ceil() as usize);
        let mut quarter = Array3::zeros((radii[1] + 1, radii[2] + 1, planes));
        quarter.outer_iter_mut().into_par_iter().enumerate().for_each(|(i, mut row)| {
            for (j, down, across) in ndarray::indices((row.nrows(), parts[0], parts[1])) {
                let offset = |pixel: usize, part: usize, axis: usize| {
                    (pixel as f64 + (part as f64 + 0.5) / parts[axis - 1] as f64 - 0.5)
                        * voxel[axis]
                };
                let place = offset(i, down, 1).hypot(offset(j, across, 2)) / spacing;
                let mut sums = row.row_mut(j);
                sums.scaled_add(1.0 - place.fract(), &profiles.row(place as usize));
                sums.scaled_add(place.fract(), &profiles.row(place as usize + 1));
            }
        });
        let value = |(k, i, j): (usize, usize, usize)| {
            quarter[[i.abs_diff(radii[1]), j.abs_diff(radii[2]), k]]
        };
        VolumePsf::new(Array3::from_shape_fn(radii.map(|radius| 2 * radius + 1), value).view())
    }

    /// The place of the focus at which the point is brightest on the axis.
    fn brightest_focus(&self) -> f64 {
        if self.sample == self.immersion {
            return self.depth;
        }
        // The rays near the axis meet at `paraxial`, and the steepest ones up to about twice as far off.
        let (paraxial, width) =
            (self.depth * self.immersion / self.sample, self.wavelength / self.na.powi(2));
        let reach = 2.0 * (paraxial - self.depth).abs() + 0.5 * self.depth + 2.0 * width;
        let brightest = |centre: f64, reach: f64, count: usize| {
            let foci = Vec::from_iter(
                (0..=count).map(|at| centre + reach * (2.0 * at as f64 / count as f64 - 1.0)),
            );
            let spacing = self.wavelength / self.na / RADIAL_SAMPLES;
            let on_axis: Vec<f64> = foci
                .par_chunks(FOCI_AT_ONCE)
                .flat_map_iter(|foci| self.profiles(foci, spacing, 1))
                .collect();
            let best = (0..=count).max_by(|&a, &b| on_axis[a].total_cmp(&on_axis[b]));
            foci[best.unwrap_or(0)]
        };
        brightest(brightest(paraxial, reach, (8.0 * reach / width) as usize), width / 4.0, 100)
    }

    /// The PSF by distance from the axis, in steps of `spacing`, and by focus.
    fn profiles(&self, foci: &[f64], spacing: f64, samples: usize) -> Array2<f64> {
        let Some([excitation, pinhole]) = self.confocal else {
            return self.intensity(self.wavelength, foci, spacing, samples);
        };
        let radius = (pinhole * AIRY_RADIUS * self.wavelength / self.na / spacing).max(1.0);
        let emitted = self.intensity(self.wavelength, foci, spacing, samples + radius as usize + 2);
        // Each ring of the emitted light counts by the length of its arc inside the pinhole.
        let arcs = Array2::from_shape_fn((samples, emitted.nrows()), |(centre, ring)| {
            let (centre, ring) = (centre as f64, ring as f64);
            let arc = |ring: f64| {
                let cosine = (centre * centre + ring * ring - radius * radius)
                    / (2.0 * centre * ring).max(1e-12);
                ring * libm::acos(cosine.clamp(-1.0, 1.0))
            };
            [-0.375, -0.125, 0.125, 0.375]
                .map(|part| arc((ring + part).max(0.0)))
                .iter()
                .sum::<f64>()
        });
        let mut passed = Array2::zeros((samples, foci.len()));
        for ((centre, ring), &arc) in arcs.indexed_iter().filter(|(_, arc)| **arc > 0.0) {
            passed.row_mut(centre).scaled_add(arc, &emitted.row(ring));
        }
        passed * self.intensity(excitation, foci, spacing, samples)
    }

    fn angles(&self, wavelength: f64, radius: f64, defocus: f64) -> usize {
        let phase = TAU / wavelength * self.na * (radius + defocus);
        (ANGLES_PER_RADIAN * phase + LEAST_ANGLES) as usize
    }

    /// The same as [`Self::profiles`] for a widefield microscope and light of one wavelength.
    fn intensity(
        &self,
        wavelength: f64,
        foci: &[f64],
        spacing: f64,
        samples: usize,
    ) -> Array2<f64> {
        let (wavenumber, ni, ns) = (TAU / wavelength, self.immersion, self.sample);
        let farthest = foci.iter().fold(0.0, |most, focus| focus.abs().max(most));
        let count = self.angles(wavelength, samples as f64 * spacing, farthest);
        let aperture = libm::asin(self.na / ni).min(0.5 * PI);
        let angles = Vec::from_iter(
            (0..count).map(|at| libm::sincos((at as f64 + 0.5) / count as f64 * aperture)),
        );
        let factors = Array2::from_shape_fn((foci.len(), count), |(focus, angle)| {
            let (sin, cos) = angles[angle];
            // Past the critical angle this is imaginary, and the light fades with the depth.
            let in_sample = Complex64::from(ns * ns - (ni * sin).powi(2)).sqrt();
            let across = 2.0 * ni * cos / (ni * cos + in_sample);
            let along = 2.0 * ni * cos / (ns * cos + ni * in_sample / ns);
            let path = wavenumber * (self.depth * in_sample - foci[focus] * ni * cos);
            let (phase_sin, phase_cos) = libm::sincos(path.re);
            let wave =
                Complex64::new(phase_cos, phase_sin) * (libm::exp(-path.im) * sin * cos.sqrt());
            [
                across + along * in_sample / ns,
                along * ni * sin / ns,
                across - along * in_sample / ns,
            ]
            .map(|part| part * wave)
        });
        let mut intensity = Array2::zeros((samples, foci.len()));
        intensity.axis_iter_mut(Axis(0)).into_par_iter().enumerate().for_each(
            |(sample, mut row)| {
                let bessels = Vec::from_iter(angles.iter().map(|(sin, _)| {
                    let argument = wavenumber * ni * sin * sample as f64 * spacing;
                    let (zeroth, first) = (libm::j0(argument), libm::j1(argument));
                    [zeroth, first, if sample == 0 { 0.0 } else { 2.0 * first / argument - zeroth }]
                }));
                for (value, factors) in row.iter_mut().zip(factors.outer_iter()) {
                    let mut fields = [Complex64::ZERO; 3];
                    for (factors, bessels) in factors.iter().zip(&bessels) {
                        fields =
                            [0, 1, 2].map(|order| fields[order] + factors[order] * bessels[order]);
                    }
                    *value =
                        (fields[0].norm_sqr() + 2.0 * fields[1].norm_sqr() + fields[2].norm_sqr())
                            / (count * count) as f64;
                }
            },
        );
        intensity
    }
}
