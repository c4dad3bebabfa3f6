//! Every setting of a job, each declared once.
//!
//! A line here makes the setter, the command's flag with its help, Python's keyword, and the field of
//! the stored job. One that ends in `=>` and a setter of [`Options`] is passed on to the pipeline.

mod declaration;
mod layout;
mod mask_bits;
mod plane;
mod values;

use mlwg_pipeline::{
    Boundary, Defects, Delta, Method, Noise, Options, PriorKind, PsfError, StepSize,
};

use self::declaration::declare;
pub use self::declaration::{Command, Declaration, Form, Value};
pub use self::layout::{PsfGrid, Tile, Voxel};
pub use self::mask_bits::MaskBits;
pub(crate) use self::plane::Place;
pub use self::plane::{Crop, Plane};
pub use self::values::{
    Background, Colour, Curve, Mosaic, NoiseMapKind, NumberOrAuto, PsfOrigin, Sources,
};
use crate::Input;

const ALL: &[Command] = &[Command::Deblur, Command::Map, Command::Simulate];
const INFERENCE: &[Command] = &[Command::Deblur, Command::Map];
const SAMPLING: &[Command] = &[Command::Deblur];

declare! {
    "Blur" for ALL {
        /// Where a PSF file has its origin: at row and column size/2, rounded down, or at the first
        /// pixel, wrapped around as for an FFT [default: centre]
        psf_origin "PLACE": PsfOrigin = PsfOrigin::Centre;
        /// The plane of a PSF file that is a stack, or its FITS extension; the CCD of a PSFEx model, from
        /// 0, or the chip of an STDPSF file
        psf_plane "N|NAME[,N]": Plane = Plane::default();
        /// The channel of a PSF file that has several
        psf_channel "N": usize;
        /// How many times as finely as the image a PSF file is sampled [default: by the pixel sizes
        /// that both files state, or 1]
        psf_oversampling "N": f64;
        /// The PSF varies: its file is a stack, row by row, of the PSFs at the centres of so many equal
        /// cells of the whole input
        psf_grid "RxC": PsfGrid;
    }
    "Volumes" for ALL {
        /// Deblur a z-stack as one volume, in 3-D. Its times and channels are frames.
        volume "": bool = false;
        /// The distances between planes, rows and columns in µm, such as 0.25,0.1,0.1 or 0.25,0.1; for
        /// one plane, its pixel size [default: as the file states]
        voxel "Z,Y,X": Voxel;
    }
    "Image" for ALL {
        /// The plane of a stack: an index from 0 for each of its axes, or a FITS extension's name, with
        /// its EXTVER as in SCI:2; or
        /// many planes, as all or a range such as 2:10
        plane "N|NAME[,N]": Plane = Plane::default();
        /// One channel of a stack or of a colour image, from 0
        channel "N": usize;
        /// Only these rows and columns, such as 100:356,0:256
        crop "ROWS,COLUMNS": Crop;
        /// First divide an integer image by its type's maximum; other numbers are then in those units
        unit_range "": bool = false;
    }
    "Image" for INFERENCE {
        /// An image or text matrix of the input's shape, non-zero at the pixels to ignore
        mask "FILE": Input;
        /// The plane of a mask file that is a stack, or its FITS extension, such as DQ
        mask_plane "N|NAME[,N]" needs mask: Plane = Plane::default();
        /// Ignore only the pixels whose mask has one of these flags, such as 4, 4,16 or 0x14; ~32 is all
        /// but 32 [default: any]
        mask_bits "FLAGS" needs mask: MaskBits;
        /// The image is a colour sensor's Bayer mosaic, whose rows 0 and 1 start with these colours; the
        /// result is in colour [default: by a FITS header's BAYERPAT, or none]
        mosaic "PATTERN": Mosaic;
        /// The pixels at or above this value are saturated, and only bound the scene from below [default:
        /// the header's SATURATE, or a pile-up at the largest value]
        saturation "LEVEL": f64;
    }
    "Model" for ALL {
        /// The form of the noise: white has one level, camera grows with the signal, and poisson is the
        /// exact law of counted photons [default: auto, from the image; white in a simulation]
        noise "FORM": Noise => Options::noise;
        /// The standard deviation of white noise, in the image's units [default: auto]
        noise_std "SIGMA": NumberOrAuto => |options, std| std.apply(options, Options::noise_std);
        /// The image's units for one photon [default: a FITS header's if the data agree; else 1 for
        /// poisson, or estimated]
        gain "UNITS": f64 => Options::gain;
        /// The image's value without light [default: 0 for poisson, or else estimated]
        offset "LEVEL": f64 => Options::offset;
        /// The noise's standard deviation without light, in the image's units [default: a FITS
        /// header's if the data agree; else 0 for poisson, or estimated]
        read_noise "SIGMA": f64 => Options::read_noise;
        /// Light that is added after the blur and left out of the results, in the image's units: a
        /// number, an image of the input's shape, or auto to find a smooth sky or haze
        background "NUMBER|FILE|auto": Background;
        /// The plane of a background file that is a stack, or its FITS extension
        background_plane "N|NAME[,N]" needs background: Plane = Plane::default();
        /// What lies outside the frame: a scene that is unknown, which a simulation takes as the mirror
        /// image, or black [default: unknown]
        boundary "KIND": Boundary = Boundary::Unknown => Options::boundary;
        /// The seed of all random numbers [default: 0]
        seed "N": u64 = 0 => Options::seed;
    }
    "Model" for INFERENCE {
        /// An image or text matrix of the input's shape with each pixel's noise, in the image's units
        noise_map "FILE": Input;
        /// The plane of a noise map that is a stack, or its FITS extension, such as ERR
        noise_map_plane "N|NAME[,N]" needs noise_map: Plane = Plane::default();
        /// What the noise map holds: the standard deviation, its square, or one over its square with 0
        /// at pixels to ignore [default: by the name or UTYPE of a FITS extension, such as VAR or WHT, or else std]
        noise_map_kind "KIND" needs noise_map: NoiseMapKind;
        /// How inexact the PSF is: adds (this × the data's local slope)² to each pixel's variance
        /// [default: auto, or 0 if the noise is given]
        psf_error "PIXELS|auto": PsfError => Options::psf_error;
        /// Whether to ignore or only report hot and dead pixels, bad rows and columns, tracks and
        /// constant fill [default: mask, or keep if `noise_std` is a number]
        defects "WHAT": Defects => Options::defects;
        /// How the image's values follow the light. With srgb, as in most photographs, it deblurs in
        /// linear light and gives results in the file's values [default: auto, which is srgb if the file says so and
        /// the picture fits that better; but linear if the noise, the prior's numbers, a background, regions or
        /// sources are given]
        transfer "CURVE": Curve;
        /// Whether the colours share their edges, which ends coloured speckle [default: joint; but separate
        /// with `delta`, `epsilon`, the paper's samplers, `regions` or `sources`]
        colour "HOW": Colour;
        /// The smoothing of the prior's corners, in unit squared; auto is (0.1/delta)^2 [default: auto]
        epsilon "EPSILON": NumberOrAuto => |options, epsilon| {
            // Even as auto it is meant for total variation, unless the next setting says otherwise.
            epsilon.apply(options.prior(PriorKind::Tv), Options::epsilon)
        };
        /// The form of the prior [default: steered; tv with `delta`, `epsilon` or the paper's samplers]
        prior "PRIOR": PriorKind => Options::prior;
        /// The degrees of freedom of the prior student: fewer allow sharper edges [default: 2]
        nu "NU": f64 => Options::nu;
        /// The prior's strength, in 1/unit; or a rule: auto, marginal (likelihood), adaptive (the
        /// paper's). No rule looks at a given `epsilon` [default: auto]
        delta "DELTA": Delta => Options::delta;
        /// The scene is at least 0, or at least `offset`; `noise=poisson` implies it
        positive "": bool = false => Options::positive;
        /// With many frames: find the noise, the PSF and the prior's strength on the middle one, and use
        /// them for all, so that their brightness can be compared. The prior is then tv by default.
        shared_model "": bool = false;
    }
    "Tiles" for INFERENCE {
        /// Work in overlapping tiles, whose kept cores have a side of at most N pixels. That bounds the
        /// memory and the disk [default: auto, which tiles an image of more than 1024 by 1024 pixels; but off
        /// for the paper's samplers]
        tile "auto|off|N": Tile;
    }
    "Regions" for SAMPLING {
        /// An image or text matrix of the input's shape with a whole number for each region, and 0 for
        /// none; writes each region's sum and its interval to regions.csv
        regions "FILE": Input;
        /// The plane of a file of regions that is a stack, or its FITS extension
        regions_plane "N|NAME[,N]" needs regions: Plane = Plane::default();
    }
    "Sources" for SAMPLING {
        /// A CSV table of stars or spots with the columns x and y (column and row, from 0) or ra and
        /// dec, and z in a volume; or auto to find them. Writes each one's net flux and position to sources.csv
        sources "FILE|auto": Sources;
        /// The radius in pixels of each source's aperture [default: follows its light]
        aperture "R" needs sources: f64 => Options::aperture;
    }
    "Chains" for SAMPLING {
        /// Local HMC, the paper's MALA-within-Gibbs, or its baseline [default: hmc]
        sampler "SAMPLER": Method => Options::sampler;
        /// The number of chains [default: 4]
        chains "N": usize => Options::chains;
        /// Sample until every pixel's bulk and tail ESS reach this [default: 300, or 100 in a volume; a
        /// fixed length with `draws`, `thin` or the paper's samplers]
        target_ess "N": f64 => Options::target_ess;
        /// The cycles of each chain before its first draw [default: follows the mixing]
        warmup "CYCLES": u64 => Options::warmup;
        /// The draws kept of each chain, which fixes the length [default: as the target needs]
        draws "N": usize => Options::draws;
        /// The cycles from one kept draw to the next, which fixes the length [default: follows the
        /// mixing]
        thin "CYCLES": u64 => Options::thin;
        /// The side of the blocks [default: follows the PSF]
        block "PIXELS": usize => Options::block;
        /// A fixed step size tau, in unit squared, which turns adaptation off
        step_size "TAU": f64 => |options, tau| options.step_size(StepSize::Fixed(tau));
        /// The probability that each interval holds [default: 0.9]
        credible "MASS": f64 = 0.9 => Options::credible;
        /// Also write draws.npy, shaped (chain, draw, row, column)
        keep_draws "": bool = false => Options::keep_draws;
    }
}

impl Settings {
    /// Whether they set what was meant for the first release's model: the prior's numbers or the paper's samplers.
    pub(crate) fn keeps_first_release_model(&self) -> bool {
        self.delta.is_some()
            || self.epsilon.is_some()
            || self.sampler.is_some_and(|one| one != Method::Hmc)
    }

    pub(crate) fn measures_sums(&self) -> bool {
        self.regions.is_some() || self.sources.is_some()
    }
}
