//! The paper's smoothed total variation, `δ · sqrt(dv² + dh² + ε)`.

use crate::prior::differences::{Differences, Uses};
use crate::prior::penalty::{Curvature, Penalty, Scales, Scaling, Term, Traits};
use crate::prior::real::Real;

pub(super) struct Tv;

impl Penalty for Tv {
    const TRAITS: Traits = Traits {
        name: "tv",
        uses: Uses::FIRST_ORDER,
        is_isotropic: true,
        has_epsilon: true,
        scaling: Scaling { degree: 1.0, stiffening: 2.0 },
    };

    #[inline(always)]
    fn term<T: Real>(Scales { delta, epsilon, .. }: Scales, squares: Differences<T>) -> Term<T> {
        let square = squares.dv + squares.dh + epsilon;
        Term { value: square.sqrt() * delta, slopes: Differences::all(square.root_dividing(delta)) }
    }

    fn curvature(Scales { delta, epsilon, .. }: Scales) -> Curvature {
        let at_most = |factor: f64| delta * (factor * delta).min(4.0 / epsilon.sqrt());
        Curvature { typical: at_most(2.0), stiff: at_most(6.5) }
    }

    #[inline(always)]
    fn delta_derivative(scales: Scales, squares: Differences<f64>) -> f64 {
        let square = squares.dv + squares.dh;
        square / (square + scales.epsilon).sqrt().max(f64::MIN_POSITIVE)
    }
}
