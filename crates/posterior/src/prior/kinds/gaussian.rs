//! The Gaussian prior on first differences, `δ²/2 · (dv² + dh²)`.

use crate::prior::differences::{Differences, Uses};
use crate::prior::penalty::{Curvature, Penalty, Scales, Scaling, Term, Traits};
use crate::prior::real::Real;

pub(super) struct Gaussian;

impl Penalty for Gaussian {
    const TRAITS: Traits = Traits {
        name: "gaussian",
        uses: Uses::FIRST_ORDER,
        is_isotropic: true,
        has_epsilon: false,
        scaling: Scaling { degree: 2.0, stiffening: 1.0 },
    };

    #[inline(always)]
    fn term<T: Real>(Scales { delta, .. }: Scales, squares: Differences<T>) -> Term<T> {
        let square = squares.dv + squares.dh;
        let slopes = Differences::all(square.constant(delta * delta));
        Term { value: square * (0.5 * delta * delta), slopes }
    }

    fn curvature(Scales { delta, .. }: Scales) -> Curvature {
        Curvature { typical: 4.0 * delta * delta, stiff: 4.0 * delta * delta }
    }
}
