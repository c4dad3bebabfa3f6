//! `--psf stars`, and `mlwg psf`.

use mlwg_formats::encode_npy;
use ndarray::Array2;

use crate::Desk;
use crate::varying::write_stack;

const SHORT: &str = "--chains 2 --warmup 20 --draws 10 --thin 1";

/// It holds `field.npy`, with 36 stars under the blur that these options give.
fn desk_with_stars(blur: &str) -> Desk {
    let desk = Desk::new();
    write_stack(&desk, "psfs.npy", mlwg_formats::Format::Npy, &[1.0, 1.25]);
    let star = |(i, j): (usize, usize)| {
        f64::from(i % 22 == 14 && j % 22 == 14) * (2e4 + 100.0 * (i + j) as f64)
    };
    desk.write("sky.npy", encode_npy(&[Array2::from_shape_fn((140, 140), star) + 100.0]).unwrap());
    desk.succeed(&format!("simulate sky.npy {blur} --noise-std 3 --out field.npy"));
    desk
}

#[test]
fn the_psf_of_the_stars_is_written_in_a_form_that_gives_the_same_result() {
    for (blur, varies) in
        [("--psf gaussian:sigma=1.1", false), ("--psf psfs.npy --psf-grid 1x2", true)]
    {
        let desk = desk_with_stars(blur);
        let said = desk.succeed("map field.npy --psf stars --crop 3:,2: --out found");
        assert!(said.contains("found the PSF in"), "{said}");
        assert_eq!(desk.summary("found")["settings"]["psf_varies"], varies);
        desk.succeed("psf field.npy --psf stars --crop 3:,2: --out psf.fits");
        assert!(
            std::fs::read(desk.path("psf.fits")).unwrap()
                == std::fs::read(desk.path("found/psf.fits")).unwrap()
        );
        desk.succeed("map field.npy --psf psf.fits --crop 3:,2: --out given");
        let (found, given) = (desk.array("found/map.npy"), desk.array("given/map.npy"));
        assert!((&found - given).std(0.0) < 1e-3 * found.std(0.0), "{blur}");
    }
}

#[test]
fn its_doubt_widens_the_fluxes_and_tiles_are_carried_on_with_it() {
    let desk = desk_with_stars("--psf gaussian:sigma=1.1");
    desk.write("star.csv", "x,y\n36,36\n");
    let line =
        format!("deblur field.npy --psf stars --crop :72,:72 --tile 36 --sources star.csv {SHORT}");
    desk.succeed(&format!("{line} --out local"));
    desk.succeed(&format!("{line} --executor slurm --print-scripts --out shared"));
    desk.succeed("finish shared");
    assert!(desk.arrays("shared") == desk.arrays("local"));
    let share = desk.summary("local")["psf_of_stars"]["flux_error"].as_f64().unwrap();
    let [flux, std] = ["flux", "flux_std"].map(|name| desk.column("local/sources.csv", name)[0]);
    assert!(share > 0.0 && std > share * flux, "{flux} ± {std} at {share}");
}

#[test]
fn a_description_is_written_without_an_image_and_mistakes_are_refused() {
    let desk = desk_with_stars("--psf gaussian:sigma=1.1");
    desk.succeed("psf --psf gaussian:sigma=1,radius=2 --out plain.npy");
    let psf = desk.array("plain.npy");
    assert!(psf.shape() == [5, 5] && (psf[[2, 3]] / psf[[2, 2]] - (-0.5f64).exp()).abs() < 1e-12);
    std::fs::create_dir(desk.path("mine")).unwrap();
    desk.write("mine/psf.fits", "mine");
    for (line, cause) in [
        ("psf --psf disk:radius=2 --out plain.npy", "exists"),
        ("psf --psf stars --out a.fits", "depends on an image"),
        ("psf field.npy --psf stars --out a.png", "must end in"),
        ("psf field.npy --psf stars:degree=1 --out a.npy", "must end in .fits"),
        ("psf field.npy --psf stars:degree=9 --out a.fits", "at most 3"),
        ("psf field.npy --psf stars:order=1 --out a.fits", "only a whole degree"),
        ("map field.npy --psf stars --crop :50,:50 --out a", "but the image has 4"),
        ("map field.npy --psf stars --out mine", "already holds psf.fits"),
        ("simulate sky.npy --psf stars --noise-std 1 --out a.npy", "no blur to fit"),
    ] {
        desk.refuse(line, cause);
    }
}
