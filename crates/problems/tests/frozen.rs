//! A problem never changes, and its reference is as good as the docs say.

use std::path::Path;

use mlwg_problems::{load, names};
use ndarray::Array1;
use sha2::{Digest, Sha256};

/// Each problem's name and version, the start of its file's SHA-256, and its log density at a fixed scene. Lines may be
/// added; none is changed or removed.
const FROZEN: &[(&str, u32, &str, f64)] = &[
    ("small", 1, "061b73b38117fb93984fe5e3", -4.66213490928e+04),
    ("epsilon-3", 1, "b93fce1baa706b42763cee0e", -8.59169357989e+05),
    ("epsilon-7", 1, "b25fa7f1e157e8cb88d7bfef", -8.57079215343e+05),
    ("paper-128", 1, "af146685de3301058fe3e636", -2.98514884790e+06),
    ("paper-256", 1, "dbdb08385c5f8f722cba8f32", -2.27758516663e+07),
    ("paper-512", 1, "6187678370427f43dbffb0e7", -1.50969175166e+08),
    ("dense", 1, "df292bdc45d0a0222e0876be", -3.37505194045e+05),
    ("streak", 1, "845387a2b664e65c4e11a594", -3.33568097188e+05),
    ("photograph", 1, "1367402d9ffc42eac42a6d84", -1.78254854234e+06),
    ("counts", 1, "55794541b1e4684e678f38c1", -2.45683045088e+04),
    ("stars", 1, "0645ad9f12b13f4c079312fa", -2.43550089252e+05),
    ("volume", 1, "96ae182cd9733be5b330ef35", -1.01529881576e+06),
];

#[test]
fn each_posterior_has_its_bytes_and_its_density() {
    assert_eq!(names(), Vec::from_iter(FROZEN.iter().map(|(name, ..)| *name)));
    for &(name, version, checksum, log_density) in FROZEN {
        let file = std::fs::read(
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("data/{name}.posterior")),
        )
        .unwrap();
        let found =
            String::from_iter(Sha256::digest(file).iter().map(|byte| format!("{byte:02x}")));
        let problem = load(name).unwrap();
        assert!(found.starts_with(checksum) && problem.version == version, "{name}: {found}");

        let (shape, offset) = (problem.posterior.shape(), problem.posterior.parameters().offset);
        let scene = Array1::from_shape_fn(shape.iter().product::<usize>(), |at| {
            offset + 0.25 + (at % 7) as f64 / 64.0
        });
        let found = problem
            .posterior
            .log_density(scene.into_shape_with_order(shape).unwrap().view())
            .unwrap();
        assert!((found / log_density - 1.0).abs() < 1e-10, "{name}: {found:e}");
    }
}

#[test]
fn each_reference_is_long_and_confirmed() {
    for name in names() {
        let reference = load(name).unwrap().reference;
        assert!(
            reference.ess >= 10_000.0
                && reference.confirmation.is_some_and(|peer| peer.ess >= 200.0),
            "{name}"
        );
        // That ESS gives an error of 0.01 standard deviations, and the stored one is rounded by up to 3.2%.
        assert!(
            (&reference.mean_mcse / &reference.std).iter().all(|&share| share < 0.0104),
            "{name}"
        );
    }
}
