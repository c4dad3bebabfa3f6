//! The PSF of a field of stars, against the one that drew them.

use mlwg_survey::{StarPsf, psf_of_stars};
use ndarray::{Array2, indices};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const SIDE: usize = 360;
/// A PSF within this share of the truth, by the root of their summed squares, biases no flux by more.
const MOST_ERROR: f64 = 0.02;

/// What a pixel at this offset records of a Moffat profile with β = 3 and, if `coma` is above 0, a lobe.
fn recorded(v: f64, u: f64, core: f64, coma: f64) -> f64 {
    let moffat =
        |v: f64, u: f64| (1.0 + (v * v / 1.2 + u * u) / (core * core)).powi(-3) / (core * core);
    let samples = indices((4, 4))
        .into_iter()
        .map(|(i, j)| (v + (i as f64 - 1.5) / 4.0, u + (j as f64 - 1.5) / 4.0));
    samples
        .map(|(v, u)| {
            moffat(v, u) + coma * (moffat(v - core, u - core) + moffat(v + core, u + core))
        })
        .sum::<f64>()
        / 16.0
}

struct Field {
    image: Array2<f64>,
    random: StdRng,
}

impl Field {
    /// A sloping sky.
    fn new() -> Self {
        let image =
            Array2::from_shape_fn((SIDE, SIDE), |(i, j)| 200.0 + 0.3 * i as f64 + 0.1 * j as f64);
        Self { image, random: StdRng::seed_from_u64(0) }
    }

    /// Adds sources at random places, whose `core` radius may depend on their column.
    fn with(mut self, count: usize, light: f64, coma: f64, core: impl Fn(f64) -> f64) -> Self {
        for _ in 0..count {
            let [row, column] = [0, 1].map(|_| self.random.random_range(20.0..SIDE as f64 - 21.0));
            let light = light * self.random.random_range(0.3..1.0);
            for (i, j) in indices((41, 41)) {
                let (i, j) = (row as usize + i - 20, column as usize + j - 20);
                self.image[[i, j]] +=
                    light * recorded(i as f64 - row, j as f64 - column, core(column), coma);
            }
        }
        self
    }

    fn fit(mut self, degree: Option<usize>) -> Result<StarPsf, mlwg_survey::Error> {
        let random = &mut self.random;
        let mut noise = || (0..12).map(|_| random.random_range(-0.5..0.5)).sum::<f64>();
        self.image.mapv_inplace(|mean| mean + mean.sqrt() * noise());
        psf_of_stars(self.image.view(), degree, &|| false)
    }
}

#[track_caller]
fn assert_near(found: &StarPsf, column: f64, core: f64, coma: f64) {
    let psf = found.psf.at(SIDE as f64 / 2.0, column);
    let (values, middle) = (psf.values(), (psf.values().nrows() / 2) as f64);
    let truth = Array2::from_shape_fn(values.dim(), |(i, j)| {
        recorded(i as f64 - middle, j as f64 - middle, core, coma)
    });
    let truth = &truth / truth.sum();
    let error = ((&values - &truth).pow2().sum() / truth.pow2().sum()).sqrt();
    assert!(error < MOST_ERROR, "off by {error} with {} stars", found.stars.len());
}

#[test]
fn galaxies_cosmic_rays_and_a_sloping_sky_leave_it_right() {
    let field = Field::new().with(40, 3e5, 0.15, |_| 3.0).with(12, 3e5, 0.0, |_| 5.0);
    let found = field.with(25, 3e3, 0.0, |_| 0.15).fit(None).unwrap();
    assert_eq!(found.degree, 0);
    assert_near(&found, 0.0, 3.0, 0.15);
}

#[test]
fn undersampled_stars_serve() {
    assert_near(&Field::new().with(60, 1e5, 0.0, |_| 1.2).fit(None).unwrap(), 0.0, 1.2, 0.0);
}

#[test]
fn it_varies_where_the_stars_show_that() {
    let core = |column: f64| 2.2 + column / SIDE as f64;
    let found = Field::new().with(70, 3e5, 0.0, core).fit(None).unwrap();
    assert!(found.degree > 0);
    [40.0, 180.0, 320.0]
        .into_iter()
        .for_each(|column| assert_near(&found, column, core(column), 0.0));
}

#[test]
fn five_stars_are_enough_and_fewer_are_counted() {
    let field = |count| Field::new().with(count, 3e5, 0.0, |_| 3.0);
    assert_near(&field(5).fit(None).unwrap(), 0.0, 3.0, 0.0);
    for (count, degree) in [(0, None), (4, None), (5, Some(2))] {
        let refusal = field(count).fit(degree).unwrap_err().to_string();
        assert!(refusal.ends_with(&format!("the image has {count}")), "{refusal}");
    }
}
