//! The kernel of a shaken picture, against the one that shook it.

use mlwg_posterior::Psf;
use mlwg_survey::{Shake, ShakeDoubt, is_blurred_in_linear_light, psf_of_shake, srgb};
use ndarray::{Array2, s};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Overlapping disks of random grey levels, which have edges in all directions.
fn disks(side: usize) -> Array2<f64> {
    let (mut random, mut image) = (StdRng::seed_from_u64(0), Array2::from_elem((side, side), 0.5));
    for _ in 0..side * side / 100 {
        let [row, column] = [0, 1].map(|_| random.random_range(0.0..side as f64));
        let (radius, level) = (random.random_range(3.0..16.0), random.random_range(0.05..0.9));
        let near = |at: f64| (at - 18.0) as usize..((at + 18.0) as usize).min(side);
        for (i, j) in near(row).flat_map(|i| near(column).map(move |j| (i, j))) {
            let cover = (radius - (i as f64 - row).hypot(j as f64 - column)).clamp(0.0, 1.0);
            image[[i, j]] += cover * (level - image[[i, j]]);
        }
    }
    image
}

/// An L with arms of 11 and 7 pixels. It has no symmetry, so a mirrored kernel would show.
fn hook() -> Psf {
    let is_lit = |(i, j)| (i == 5 && (4..15).contains(&j)) || (j == 4 && (5..12).contains(&i));
    Psf::new(Array2::from_shape_fn((15, 15), |at| f64::from(is_lit(at))).view()).unwrap()
}

/// It loses 10 pixels at each border, where the blur has seen black.
fn blurred(sharp: &Array2<f64>, psf: &Psf) -> Array2<f64> {
    let end = sharp.nrows() - 10;
    psf.convolve(sharp.view()).slice(s![10..end, 10..end]).to_owned()
}

fn noisy(image: Array2<f64>) -> Array2<f64> {
    let mut random = StdRng::seed_from_u64(1);
    image.mapv_into(|y| y + random.random_range(-0.01..0.01))
}

fn find(data: &Array2<f64>) -> Result<Shake, mlwg_survey::Error> {
    psf_of_shake(data.view(), data.mapv(|y| y >= 1.0).view(), &|| false)
}

/// The share of the found light that lies within a pixel of the true track, at the best shift.
fn share_on_track(found: &Psf, truth: &Psf) -> f64 {
    let mut track = Array2::zeros((60, 60));
    for ((i, j), _) in truth.values().indexed_iter().filter(|(_, value)| **value > 0.0) {
        track.slice_mut(s![i + 21..i + 24, j + 21..j + 24]).fill(1.0);
    }
    found.correlate(track.view()).fold(0.0, |most, share| share.max(most))
}

#[track_caller]
fn assert_is_hook(found: &Shake) {
    let shares = [share_on_track(&found.psf, &hook()), share_on_track(&hook(), &found.psf)];
    assert!(shares.iter().all(|&share| share > 0.9), "{shares:?}");
}

#[test]
fn a_hook_is_found_without_its_size() {
    let found = find(&noisy(blurred(&disks(200), &hook()))).unwrap();
    assert_is_hook(&found);
    assert_eq!(found.doubt, None);
}

#[test]
fn clipped_lights_and_missing_pixels_do_not_mislead_it() {
    let mut sharp = disks(220);
    sharp.slice_mut(s![30..;80, 40..;70]).fill(60.0);
    let mut data = noisy(blurred(&sharp, &hook())).mapv_into(|y| y.min(1.0));
    data.slice_mut(s![..;13, ..;17]).fill(f64::NAN);
    assert_is_hook(&find(&data).unwrap());
}

#[test]
fn a_sharp_picture_gets_no_kernel() {
    let found = find(&noisy(disks(160))).unwrap();
    assert!(found.is_sharp() && found.psf.values().len() == 1, "{}", found.length);
}

#[test]
fn two_shakes_in_one_picture_are_doubted() {
    let sharp = disks(340);
    let [mut data, right] = [0, 90]
        .map(|angle| blurred(&sharp, &format!("motion:length=9,angle={angle}").parse().unwrap()));
    data.slice_mut(s![.., 160..]).assign(&right.slice(s![.., 160..]));
    assert_eq!(find(&noisy(data)).unwrap().doubt, Some(ShakeDoubt::Varies));
}

#[test]
fn a_picture_without_edges_in_each_direction_is_refused_or_doubted() {
    let stripes =
        Array2::from_shape_fn((160, 160), |(i, _)| 0.3 + 0.4 * f64::from(i / 23 % 2 == 0));
    let flat = Array2::from_elem((100, 100), 0.5);
    for data in [noisy(blurred(&stripes, &hook())), noisy(flat.clone()), flat] {
        match find(&data) {
            Ok(found) => assert_eq!(found.doubt, Some(ShakeDoubt::FewEdges)),
            Err(refusal) => assert!(refusal.to_string().contains("too few edges"), "{refusal}"),
        }
    }
    assert!(find(&disks(40)).unwrap_err().to_string().contains("64 by 64"));
}

#[test]
fn the_picture_shows_whether_its_light_or_its_values_were_blurred() {
    let sharp = disks(200);
    for psf in [hook(), "gaussian:sigma=2".parse().unwrap(), "disk:radius=4".parse().unwrap()] {
        let of_light = blurred(&sharp.mapv(srgb::to_linear), &psf).mapv(srgb::from_linear);
        assert!(is_blurred_in_linear_light(noisy(of_light).view(), &psf));
        assert!(!is_blurred_in_linear_light(noisy(blurred(&sharp, &psf)).view(), &psf));
    }
}
