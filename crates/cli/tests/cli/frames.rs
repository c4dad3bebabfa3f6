//! Many frames in one command.

use mlwg_formats::{Format, Selection, Stack, StackAxis, encode_npy, read_with};
use ndarray::{Array2, Axis};

use crate::{Desk, PSF, SHORT, files, printed};

/// Writes 2 times by 3 depths, of which the frame numbered `bad` has no pixel.
fn write_stack(desk: &Desk, name: &str, format: Format, bad: Option<usize>) {
    let (axes, data) = ([StackAxis::range("time", 0..2), StackAxis::range("z", 0..3)], desk.data());
    let plane = |index: usize| {
        Ok(vec![&data + if bad == Some(index) { f64::NAN } else { 8.0 * index as f64 }])
    };
    Stack::new(&axes, None)
        .write(format, std::fs::File::create(desk.path(name)).unwrap(), plane)
        .unwrap();
}

#[test]
fn each_plane_has_the_bits_of_its_own_run_in_a_stack_like_the_input() {
    let desk = Desk::new();
    for (ending, format) in [("tif", Format::Tiff), ("fits", Format::Fits), ("npy", Format::Npy)] {
        write_stack(&desk, &format!("stack.{ending}"), format, None);
        let said =
            desk.succeed(&format!("deblur stack.{ending} {SHORT} --plane all,1: --out {ending}"));
        assert_eq!(said.contains("not 3-D deconvolution"), format == Format::Tiff, "{said}");
        desk.succeed(&format!("deblur stack.{ending} {SHORT} --plane 1,2 --out one-{ending}"));
        let (all, one) = (
            desk.array(&format!("{ending}/upper.npy")),
            desk.array(&format!("one-{ending}/upper.npy")),
        );
        assert_eq!(all.shape(), [2, 2, 30, 37]);
        assert_eq!(all.index_axis(Axis(0), 1).index_axis(Axis(0), 1), one);
        let last = read_with(
            desk.path(&format!("{ending}/upper.{ending}")),
            &Selection::default().with_plane([1, 1]),
        )
        .unwrap();
        assert!((&last.channels()[0] - one).iter().all(|gap| gap.abs() < 1e-4));
        assert!(!desk.path(&format!("{ending}/frames/1-2/state")).exists());
    }
    desk.refuse(
        &format!("deblur stack.tif {SHORT} --plane 0:3,0 --out bad"),
        "from 0 to 1 along time",
    );
    desk.refuse(&format!("deblur stack.tif {SHORT} --plane 0:2 --out bad"), "each axis");
    desk.refuse(
        &format!("deblur stack.tif {SHORT} --plane all --credible 90 --out bad"),
        "credible",
    );
    desk.refuse(&format!("deblur stack.tif {SHORT} --plane all,1: --out tif"), "--resume");
    desk.refuse(
        &format!("deblur stack.tif {SHORT} --plane all,1: --out tif --resume --seed 2"),
        "seed was 0",
    );
    desk.refuse(&format!("deblur data.png {SHORT} --out tif --resume"), "many frames");
}

#[test]
fn a_bad_frame_is_named_costs_no_other_and_is_all_that_a_resume_does() {
    let (desk, line) =
        (Desk::new(), format!("deblur stack.npy {SHORT} --plane all --out out --resume"));
    write_stack(&desk, "stack.npy", Format::Npy, Some(4));
    let said = printed(desk.command(&line).output().unwrap(), 3);
    assert!(
        said.contains("frame 1-1 has failed") && said.contains("1 have failed (1-1)"),
        "{said}"
    );
    let is_blank = desk
        .array("out/mean.npy")
        .map_axis(Axis(3), |row| row[0])
        .map_axis(Axis(2), |column| column[0].is_nan());
    assert_eq!(Vec::from_iter(is_blank), [false, false, false, false, true, false]);
    assert_eq!(desk.summary("out")["frames"][4]["status"], "failed");

    // A summary has the seconds that its run took, so a second run would change it.
    let before = files(&desk.path("out/frames"));
    write_stack(&desk, "stack.npy", Format::Npy, None);
    desk.succeed(&line);
    let after = files(&desk.path("out/frames"));
    assert!(before.iter().all(|(path, bytes)| after[path] == *bytes));
    assert!(desk.array("out/mean.npy").iter().all(|x| x.is_finite()));
    write_stack(&desk, "stack.npy", Format::Npy, Some(0));
    assert!(
        printed(desk.command(&line).output().unwrap(), 2)
            .contains("frame 0-0 or its PSF has changed")
    );
}

#[cfg(unix)]
#[test]
fn files_get_a_folder_each_and_their_names_stay_text() {
    let desk = Desk::new();
    desk.write("=<b>#.npy", encode_npy(&[desk.data() + 1.0]).unwrap());
    desk.write("labels.npy", encode_npy(&[Array2::ones((30, 37))]).unwrap());
    desk.succeed(&format!("deblur data.png =<b>#.npy {SHORT} --regions labels.npy --out out"));
    desk.succeed(&format!("deblur data.png {SHORT} --out one"));
    assert!(desk.arrays("out/data") == desk.arrays("one"));
    let text = |name: &str| std::fs::read_to_string(desk.path("out").join(name)).unwrap();
    assert!(
        text("frames.csv").contains("\n'=<b>#.npy,")
            && text("regions.csv").contains("\n'=<b>#.npy,1,1110,")
    );
    assert!(text("report.html").contains("%3D%3Cb%3E%23") && !text("report.html").contains("<b>"));

    desk.write("data.npy", encode_npy(&[desk.data()]).unwrap());
    desk.succeed(&format!("map data.png data.npy --psf {PSF} --out twins"));
    assert_eq!(desk.array("twins/0-data/map.npy"), desk.array("twins/1-data/map.npy"));
}

#[test]
fn a_shared_model_is_the_same_for_all() {
    let desk = Desk::new();
    desk.write("double.npy", encode_npy(&[desk.data() * 2.0]).unwrap());
    let models = |options: &str, out: &str| {
        desk.succeed(&format!("map data.png double.npy --psf {PSF} {options} --out {out}"));
        ["data", "double"].map(|frame| {
            let settings = &desk.summary(&format!("{out}/{frame}"))["settings"];
            ["prior", "delta", "epsilon", "psf_error"].map(|key| settings[key].clone())
        })
    };
    let ([first, second], own) = (models("--shared-model", "shared"), models("", "own"));
    assert!(first == second && first[0] == "tv" && own[0] != own[1]);
}

#[test]
fn a_schedulers_tasks_do_the_frames_from_anywhere() {
    let (desk, line) = (Desk::new(), format!("deblur stack.npy {SHORT} --plane 0,all"));
    write_stack(&desk, "stack.npy", Format::Npy, None);
    assert!(
        desk.succeed(&format!("{line} --out out --executor slurm --print-scripts"))
            .contains("--array=0-2")
    );
    for task in ["chain . 2", "chain . 0", "finish ."] {
        printed(desk.command(task).current_dir(desk.path("out")).output().unwrap(), 0);
        assert_eq!(desk.path("out/frames/0-1").exists(), task == "finish .");
    }
    desk.succeed(&format!("{line} --out local"));
    assert!(desk.arrays("out") == desk.arrays("local"));
}
