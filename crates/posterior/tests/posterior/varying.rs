//! A PSF that varies, against its definition point by point.

use mlwg_posterior::{Boundary, Likelihood, Psf};
use ndarray::{Array2, array, s};

use super::largest;

const ROWS: [f64; 3] = [2.5, 14.0, 40.0];
const COLUMNS: [f64; 4] = [3.0, 12.25, 30.0, 47.0];

fn pattern(shape: (usize, usize), seed: usize) -> Array2<f64> {
    Array2::from_shape_fn(shape, |(i, j)| ((7 * i + 13 * j * j + seed * (i + 1)) % 11 + 1) as f64)
}

/// Asymmetric, with odd and even sides.
fn nodes() -> Vec<Psf> {
    (0..12).map(|k| Psf::new(pattern((2 + k % 4, 5 - k % 3), k).view()).unwrap()).collect()
}

fn grid() -> Psf {
    Psf::varying(&ROWS, &COLUMNS, nodes()).unwrap()
}

/// The hat function of a node, which stays 1 beyond an outer one.
fn hat(nodes: &[f64], k: usize, at: f64) -> f64 {
    let towards =
        |other: Option<&f64>| other.map_or(1.0, |other| (at - other) / (nodes[k] - other));
    towards(nodes.get(k.wrapping_sub(1))).min(towards(nodes.get(k + 1))).clamp(0.0, 1.0)
}

#[test]
fn each_point_spreads_by_the_psf_at_its_own_place() {
    let (psf, scene) = (grid(), pattern((44, 52), 3));
    let mut expected = Array2::zeros(scene.dim());
    for (k, node) in nodes().iter().enumerate() {
        let share =
            |(i, j): (usize, usize)| hat(&ROWS, k / 4, i as f64) * hat(&COLUMNS, k % 4, j as f64);
        expected += &node.convolve((Array2::from_shape_fn(scene.dim(), share) * &scene).view());
    }
    assert!(largest(&(psf.convolve(scene.view()) - &expected)) < 1e-12);
    let other = pattern(scene.dim(), 5);
    let gap = (expected * &other).sum() - (psf.correlate(other.view()) * &scene).sum();
    assert!(gap.abs() < 1e-8, "{gap}");

    for place in [(0, 0), (9, 20), (14, 30), (43, 35)] {
        let point = Array2::from_shape_fn(scene.dim(), |at| f64::from(at == place));
        let there = psf.at(place.0 as f64, place.1 as f64);
        assert!(!there.varies());
        assert!(largest(&(psf.convolve(point.view()) - there.convolve(point.view()))) < 1e-15);
    }
    assert_eq!(psf.values(), psf.at(21.25, 25.0).values());
    assert_eq!(psf.reach(), 4);
}

#[test]
fn a_window_has_the_same_blur_also_for_the_scene_around_it() {
    let (psf, scene) = (grid(), pattern((60, 70), 4));
    let whole = psf.convolve(scene.view());
    for (rows, columns) in [(15..22, 13..29), (4..14, 31..50), (46..55, 53..66)] {
        let (part, data) = (
            psf.within(rows.clone(), columns.clone()),
            whole.slice(s![rows.clone(), columns.clone()]),
        );
        assert_eq!(part.varies(), rows.start < 46);
        let likelihood = Likelihood::new(data, part, 1.0, Boundary::Unknown).unwrap();
        let (top, left) =
            (rows.start - likelihood.frame().0.start, columns.start - likelihood.frame().1.start);
        let (height, width) = likelihood.shape();
        assert!(
            likelihood.potential(scene.slice(s![top..top + height, left..left + width])) < 1e-24
        );
    }
}

#[test]
fn equal_nodes_make_a_plain_psf_and_the_sharpest_is_a_node() {
    let (sharp, wide): (Psf, Psf) =
        ("disk:radius=1".parse().unwrap(), "disk:radius=3".parse().unwrap());
    assert_eq!(Psf::varying(&[1.0], &[0.0, 9.0], vec![wide.clone(); 2]).unwrap(), wide);
    let psf = Psf::varying(&[1.0], &[0.0, 9.0, 20.0], vec![wide.clone(), sharp.clone(), wide]);
    assert_eq!(psf.unwrap().sharpest(), sharp);
}

#[test]
fn a_bad_grid_is_refused_with_its_cause() {
    let cause = |rows: &[f64], psfs| Psf::varying(rows, &COLUMNS, psfs).unwrap_err().to_string();
    assert!(cause(&ROWS[..2], nodes()).contains("2×4 nodes, but 12 PSFs"));
    assert!(cause(&[1.0, 1.0, 2.0], nodes()).contains("must be finite and rise"));
    assert!(cause(&[1.0, 2.0, f64::INFINITY], nodes()).contains("must be finite and rise"));
    assert!(cause(&[], Vec::new()).contains("has no rows"));
    assert!(cause(&[0.0], vec![grid(); 4]).contains("own PSF varies"));
}

#[test]
fn a_stored_psf_comes_back_bit_for_bit_and_a_damaged_one_is_refused() {
    let cancelling = Psf::new(array![[1000.3, -999.1, 0.7]].view()).unwrap();
    for psf in [grid(), grid().within(3..20, 5..9), cancelling] {
        let text = serde_json::to_string(&psf).unwrap();
        assert_eq!(serde_json::from_str::<Psf>(&text).unwrap(), psf);
    }
    let text = serde_json::to_string(&Psf::new(array![[0.25, 0.75]].view()).unwrap()).unwrap();
    for (old, new, cause) in [("0.75", "0.5", "sums to 0.75"), ("[1,2]", "[2,2]", "has 2 values")] {
        let error = serde_json::from_str::<Psf>(&text.replace(old, new)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
