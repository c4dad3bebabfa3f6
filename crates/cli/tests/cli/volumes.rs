//! Z-stacks with `--volume`.

use std::io::Cursor;

use mlwg_formats::{Format, Selection, Stack, StackAxis};
use mlwg_volume::phantoms::{Microscope, Phantom, Specimen};
use ndarray::{Array2, Array3, ArrayD, Axis, Zip, s};

use crate::Desk;
use crate::stored::desk_with;

const BLUR: &str = "--volume --psf gaussian:sigma=1.2,sigma_z=1";
const SHORT: &str = "--chains 2 --warmup 20 --draws 30 --thin 2";
/// The plane, row, column and flux of each point of the scene.
const POINTS: [([usize; 3], f64); 3] =
    [([4, 9, 10], 8000.0), ([7, 19, 30], 5000.0), ([6, 30, 19], 3000.0)];
const SHAPE: [usize; 3] = [12, 40, 40];

impl Desk {
    /// One with `stack.npy`, the counts of three blurred points over a level of 5.
    fn with_stack() -> Self {
        let (desk, mut scene) = (Self(tempfile::tempdir().unwrap()), Array3::from_elem(SHAPE, 5.0));
        POINTS.iter().for_each(|&(at, flux)| scene[at] += flux);
        desk.save_volume("sharp.npy", &scene);
        desk.succeed(&format!("simulate sharp.npy {BLUR} --noise poisson --out stack.npy"));
        desk
    }

    fn save_volume<D: ndarray::Dimension>(&self, name: &str, values: &ndarray::Array<f64, D>) {
        ndarray_npy::write_npy(self.path(name), values).unwrap();
    }

    fn volume(&self, name: &str) -> Array3<f64> {
        self.array(name).into_dimensionality().unwrap()
    }

    /// Writes planes along these axes as ImageJ does.
    fn save_tiff(&self, name: &str, values: &ArrayD<f64>, axes: &[&str], voxel: [f64; 3]) {
        let like = mlwg_formats::from_array(&Array2::<f64>::zeros((1, 1)), &Selection::default())
            .unwrap()
            .with_voxel(voxel);
        let axes = Vec::from_iter(
            axes.iter().zip(values.shape()).map(|(name, &len)| StackAxis::range(*name, 0..len)),
        );
        let [rows, columns] = *values.shape().last_chunk().unwrap();
        let (planes, mut file) = (
            values.to_shape((values.len() / rows / columns, rows, columns)).unwrap(),
            Cursor::new(Vec::new()),
        );
        let plane = |index| Ok(vec![planes.index_axis(Axis(0), index).to_owned()]);
        Stack::new(&axes, Some(&like)).write(Format::Tiff, &mut file, plane).unwrap();
        self.write(name, file.into_inner());
    }
}

fn relative_error(found: &Array3<f64>, expected: &Array3<f64>) -> f64 {
    ((found - expected).pow2().sum() / expected.pow2().sum()).sqrt()
}

#[test]
fn sources_and_regions_have_their_light_and_their_depth_in_one_piece_and_in_tiles() {
    let (desk, mut labels) = (Desk::with_stack(), Array3::zeros(SHAPE));
    for (label, ([k, i, j], _)) in (1..).zip(POINTS) {
        labels.slice_mut(s![k - 3..=k + 3, i - 3..=i + 3, j - 3..=j + 3]).fill(f64::from(label));
    }
    desk.save_volume("labels.npy", &labels);
    for tile in ["off", "20"] {
        desk.succeed(&format!("deblur stack.npy {BLUR} {SHORT} --regions labels.npy --sources auto --tile {tile} --out {tile}"));
        let column = |table: &str, name: &str| desk.column(&format!("{tile}/{table}.csv"), name);
        assert_eq!(column("sources", "z").len(), POINTS.len());
        for (index, (at, flux)) in POINTS.into_iter().enumerate() {
            let of_source = ["z", "y", "x"]
                .into_iter()
                .zip(at.map(|place| place as f64))
                .chain([("flux", flux)]);
            for (table, (name, truth)) in of_source
                .map(|own| ("sources", own))
                .chain([("regions", ("sum", flux + 5.0 * 343.0))])
            {
                let [found, std] =
                    [name, &format!("{name}_std")].map(|name| column(table, name)[index]);
                assert!(
                    (found - truth).abs() < 4.0 * std && std < 0.15 * truth,
                    "{tile}: {name} is {found} ± {std}, not {truth}"
                );
            }
        }
    }
    assert_eq!(desk.summary("20")["volume"]["tiles"], 4);
}

#[test]
fn default_chains_converge_on_a_confocal_stack_and_hold_its_truth() {
    let (desk, shape) = (Desk(tempfile::tempdir().unwrap()), [10, 24, 24]);
    let phantom = Phantom::new(Specimen::Shells, &Microscope::Confocal.psf(shape), shape, 200.0, 1);
    desk.save_tiff("stack.tif", &phantom.data.clone().into_dyn(), &["z"], [0.25, 0.1, 0.1]);
    let said = desk.succeed(
        "deblur stack.tif --volume --psf confocal:na=1.3,wavelength=520,excitation=488nm --out out",
    );
    assert!(
        said.contains("wavelength=0.52,immersion=1.515")
            && said.contains("Converged:")
            && !said.contains("warning"),
        "{said}"
    );
    assert!(
        phantom.error(desk.volume("out/mean.npy").view())
            < 0.5 * phantom.error(phantom.data.view())
    );
    let mut counts = [0.0; 2];
    Zip::from(&desk.volume("out/lower.npy"))
        .and(&desk.volume("out/upper.npy"))
        .and(&phantom.truth)
        .and(&phantom.is_object)
        .for_each(|lower, upper, truth, &is_object| {
            counts[usize::from((lower..=upper).contains(&truth))] += f64::from(is_object)
        });
    assert!(counts[1] > 4.0 * counts[0], "{counts:?}");
    let written =
        mlwg_formats::read_with(desk.path("out/std.tif"), &Selection::default().with_plane([9]))
            .unwrap();
    assert_eq!(
        (written.plane_spacing(), written.pixel_size().unwrap().to_string()),
        (Some(0.25), "0.1 µm".to_owned())
    );
}

#[test]
fn widefield_tiles_agree_with_the_whole_and_a_slab_is_doubted() {
    let (desk, shape) = (Desk(tempfile::tempdir().unwrap()), [12, 48, 96]);
    let psf = Microscope::Widefield.psf(shape);
    let phantom = Phantom::new(Specimen::Nuclei, &psf, shape, 500.0, 2);
    desk.save_volume("stack.npy", &phantom.data);
    desk.save_volume("psf.npy", &psf.values().to_owned());
    let line = "stack.npy --volume --voxel 0.25,0.1 --psf psf.npy";
    let [whole, tiled] = ["off", "48"].map(|tile| {
        desk.succeed(&format!("map {line} --tile {tile} --out {tile}.npy"));
        desk.volume(&format!("{tile}.npy"))
    });
    // Tiles may change the result by half of its own error.
    assert!(relative_error(&tiled, &whole) < 0.5 * relative_error(&whole, &phantom.truth));
    desk.save_volume("slab.npy", &Array3::from_shape_fn(shape, |(k, ..)| f64::from(k < 4)));
    let said = desk.succeed(&format!(
        "deblur {line} --crop 0:24,0:24 --regions slab.npy --warmup 4 --draws 4 --thin 1 --out slab"
    ));
    assert!(said.contains("Doubtful") && said.contains("missing cone"), "{said}");
}

#[test]
fn threads_tasks_and_kills_change_no_bit() {
    let desk = Desk::with_stack();
    let line = |out: &str| {
        format!(
            "deblur stack.npy {BLUR} {SHORT} --crop 0:40,0:20 --tile 20 --checkpoint-every 0 --out {out}"
        )
    };
    let started = std::time::Instant::now();
    desk.succeed(&format!("{} --threads 1", line("whole")));
    let length = started.elapsed();
    for life in 1.. {
        let mut command = desk.command(&format!("{} --resume --threads 3", line("killed")));
        let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        std::thread::sleep(length * life / 10);
        child.kill().unwrap();
        assert!(child.wait().unwrap().code().is_none_or(|code| code == 0));
        if desk.path("killed/summary.json").exists() {
            break;
        }
    }
    desk.succeed(&format!("{} --executor slurm --print-scripts", line("tasks")));
    desk.succeed("chain tasks 1");
    desk.succeed("finish tasks");
    assert!(
        desk.arrays("killed") == desk.arrays("whole")
            && desk.arrays("tasks") == desk.arrays("whole")
    );

    desk.refuse(&line("whole"), "already holds a run");
    desk.refuse(&format!("{} --resume --seed 1", line("whole")), "--seed was 0 and is now 1");
    desk.refuse(
        &format!("{} --resume", line("whole").replace("sigma_z=1", "sigma_z=2")),
        "the PSF has changed",
    );
    desk.succeed(&format!("{} --resume", line("whole").replace("--draws 30", "--draws 34")));
    assert_eq!(desk.summary("whole")["settings"]["draws"], 34);
}

#[test]
fn times_and_channels_are_frames_with_their_own_psfs() {
    let desk = Desk::with_stack();
    let stack = desk.volume("stack.npy").slice_move(s![..8, ..20, ..20]);
    let all = ArrayD::from_shape_fn(&[2, 8, 2, 20, 20][..], |at| {
        stack[[at[1], at[3], at[4]]] * (1 + at[0] + 2 * at[2]) as f64
    });
    desk.save_tiff("all.tif", &all, &["time", "z", "channel"], [0.3, 0.1, 0.1]);
    desk.succeed("map all.tif --volume --psf gaussian:sigma=1.2/0.8,sigma_z=1 --out all");
    desk.succeed("map all.tif --volume --psf gaussian:sigma=0.8,sigma_z=1 --plane 0 --channel 1 --out one.npy");
    assert_eq!(desk.array("all/map.npy").slice(s![0, .., 1, .., ..]), desk.volume("one.npy"));
    desk.succeed(&format!("map all.tif {BLUR} --plane 1,2:7 --channel 0 --out part.npy"));
    assert_eq!(desk.volume("part.npy").dim(), (5, 20, 20));
    desk.refuse(
        "map all.tif --volume --psf gaussian:sigma=1/2/3,sigma_z=1 --out out",
        "values for 3 channels, but the image has 2",
    );
}

#[test]
fn a_finer_psf_file_and_beads_give_the_same_psf_as_its_description() {
    let desk = Desk::with_stack();
    desk.succeed(&format!("psf {BLUR} --out true.npy"));
    desk.succeed(
        "psf --volume --psf gaussian:sigma=2.35,sigma_z=3 --voxel 0.1,0.05 --out fine.tif",
    );
    let said =
        desk.succeed("psf stack.npy --volume --psf fine.tif --voxel 0.3,0.1 --out resampled.npy");
    assert!(said.contains("3 by 2 by 2 voxels make one"), "{said}");
    assert!(desk.succeed("psf stack.npy --psf beads --out beads.npy").contains("in 3 beads"));
    let middle = |name: &str| {
        let psf = desk.volume(name);
        let [k, i, j] = [0, 1, 2].map(|axis| psf.shape()[axis] / 2);
        psf.slice_move(s![k - 3..=k + 3, i - 4..=i + 4, j - 4..=j + 4])
    };
    assert!(relative_error(&middle("resampled.npy"), &middle("true.npy")) < 0.01);
    // The 16000 photons of the beads leave about 7% of noise in their voxels.
    assert!(relative_error(&middle("beads.npy"), &middle("true.npy")) < 0.1);
}

#[test]
fn masks_hot_voxels_saturation_and_a_background_do_not_spoil_the_light() {
    let desk = Desk::with_stack();
    let ramp = Array3::from_shape_fn(SHAPE, |(_, i, _)| i as f64);
    desk.save_volume("ramp.npy", &ramp);
    let mut spoilt = desk.volume("stack.npy").mapv(|y| y.min(250.0));
    spoilt.slice_mut(s![.., 30, 5]).fill(200.0);
    spoilt.slice_mut(s![.., 2..5, 30..]).fill(150.0);
    spoilt.slice_mut(s![.., 38.., ..]).fill(-100.0);
    desk.save_volume("spoilt.npy", &spoilt);
    desk.save_volume(
        "mask.npy",
        &Array2::from_shape_fn((40, 40), |(i, j)| f64::from((2..5).contains(&i) && j >= 30)),
    );
    let said = desk
        .succeed(&format!("map spoilt.npy {BLUR} --mask mask.npy --saturation 250 --out spoilt"));
    assert!(said.contains("masked 972 voxels") && said.contains("saturated at 250"), "{said}");
    desk.succeed(&format!("simulate sharp.npy {BLUR} --noise poisson --gain 2 --offset 100 --read-noise 3 --background ramp.npy --out camera.npy"));
    desk.succeed(&format!("map camera.npy {BLUR} --background ramp.npy --out camera"));
    desk.succeed(&format!("map stack.npy {BLUR} --background auto --out auto"));
    for (out, level) in [("spoilt", 5.0), ("camera", 105.0), ("auto", 0.0)] {
        let map = desk.volume(&format!("{out}/map.npy")) - level;
        assert!(map.slice(s![.., 25..38, ..10]).iter().all(|value| value.abs() < 15.0), "{out}");
        let flux = map.slice(s![1..8, 5..14, 6..15]).sum();
        assert!((flux / POINTS[0].1 - 1.0).abs() < 0.1, "{out}: {flux}");
    }
}

#[test]
fn planes_work_alone_where_one_has_no_region_and_optics_serve_one_plane() {
    let desk = Desk::with_stack();
    desk.save_tiff("stack.tif", &desk.array("stack.npy"), &["z"], [0.3, 0.1, 0.1]);
    desk.save_volume(
        "labels.npy",
        &Array3::from_shape_fn(SHAPE, |(k, i, _)| f64::from(k == 4 && i < 12)),
    );
    let regions = "--regions labels.npy --regions-plane all";
    let said = desk.succeed(&format!("deblur stack.tif --plane 3:5 --crop 0:20,0:20 --psf widefield:na=1.2,wavelength=0.52 {regions} {SHORT} --out out"));
    assert!(
        said.contains("pass --volume") && said.contains("took --psf widefield:na=1.2,"),
        "{said}"
    );
    assert_eq!(desk.column("out/regions.csv", "frame"), [4.0]);
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let desk = Desk::with_stack();
    desk.save_volume("flat.npy", &Array2::ones((9, 9)));
    desk.save_volume("short.npy", &Array3::zeros((5, 40, 40)));
    desk.save_volume("even.npy", &Array3::ones(SHAPE));
    desk.write("flat.csv", "x,y\n3,4\n");
    let optics = "--volume --voxel 0.3,0.1 --psf widefield";
    for (options, cause) in [
        ("--volume --psf widefield:na=1.4,wavelength=0.5".to_owned(), "need the size of a voxel"),
        (format!("{optics}:wavelength=0.5"), "states the numerical aperture"),
        (
            format!("{optics}:na=1.4,wavelength=0.5,immersion=water"),
            "must be below the immersion's refractive index 1.333",
        ),
        (format!("{optics}:na=1.4,wavelength=52"), "wavelength, in µm, must be from"),
        (format!("{optics}:na=1.4,wavelength=0.5,pinhole=1"), "has no pinhole"),
        (
            "--volume --voxel 300,100 --psf widefield:na=1.4,wavelength=0.5".to_owned(),
            "check that --voxel is in µm",
        ),
        ("--volume --psf disk:radius=2".to_owned(), "needs a PSF with depth"),
        ("--volume --psf flat.npy".to_owned(), "it has only one plane"),
        ("--plane 1 --psf beads".to_owned(), "needs --volume"),
        (format!("{BLUR} --plane 3"), "a volume needs several planes"),
        (format!("{BLUR} --mask short.npy"), "it has 5 planes, but the image has 12"),
        (format!("{BLUR} --sources flat.csv"), "the columns x, y and z"),
        (format!("{BLUR} --prior hessian"), "a volume takes --prior steered"),
        (format!("{BLUR} --sampler mlwg"), "as one block"),
        (format!("{BLUR} --keep-draws"), "--keep-draws is for flat pictures"),
        (format!("{BLUR} --noise-std 2 --gain 2"), "take no --noise-std"),
    ] {
        desk.refuse(&format!("deblur stack.npy {options} --out out"), cause);
    }
    desk.save_volume("unnamed.npy", &ArrayD::ones(&[12, 2, 20, 20][..]));
    desk.refuse(&format!("map unnamed.npy {BLUR} --out out"), "does not name its axes");
    desk.refuse(&format!("map flat.npy {BLUR} --out out"), "has only one plane");
    desk.refuse(&format!("map even.npy {BLUR} --out out"), "the noise cannot be estimated");
    desk.refuse(&format!("map stack.npy {BLUR} --out map.png"), "cannot hold a volume");
    desk.refuse("psf even.npy --psf beads --out psf.tif", "none is a single bead");
}

#[test]
fn a_deep_specimen_and_a_wrong_psf_are_named_and_a_sound_stack_is_not() {
    let (desk, shape) = (Desk(tempfile::tempdir().unwrap()), [32, 40, 40]);
    let phantom =
        Phantom::new(Specimen::Spots, &Microscope::Widefield.psf(shape), shape, 5000.0, 3);
    desk.save_volume("stack.npy", &phantom.data);
    let mut labels = Array2::zeros((40, 40));
    labels.slice_mut(s![16..22, 16..22]).fill(1.0);
    desk.save_volume("labels.npy", &labels);
    let line = "deblur stack.npy --volume --voxel 0.25,0.1 --psf widefield:na=1.3,wavelength=0.52";
    let doubts = |name: &str, more: &str| {
        let said = desk.succeed(&format!(
            "{line}{more} --regions labels.npy --warmup 2 --draws 4 --thin 1 --out {name}"
        ));
        ["from far outside", "smooth haze"].map(|words| said.contains(words))
    };
    assert_eq!(doubts("whole", ""), [false; 2]);
    assert!(doubts("middle", " --plane 12:20")[0]);
    assert!(doubts("skewed", ",sample=1.4,depth=3")[1]);
}

/// The sample `volume-v1` is never rewritten. Its first tile is finished, and its second has not begun. The
/// folder `finished` has the arrays of the whole run. The stored directory was changed to `.`, so that the
/// sample works anywhere.
#[test]
fn a_stored_volume_keeps_its_tile_and_adds_the_rest() {
    let desk = desk_with("volume-v1");
    desk.succeed("finish out");
    for name in crate::ARRAYS {
        let [now, then] = ["out", "finished"].map(|out| desk.volume(&format!("{out}/{name}.npy")));
        assert_eq!(now.slice(s![.., ..16, ..]), then.slice(s![.., ..16, ..]), "{name}");
        assert!(now.iter().all(|value| value.is_finite()));
    }
    assert_eq!(desk.column("out/regions.csv", "sum"), desk.column("finished/regions.csv", "sum"));
}
