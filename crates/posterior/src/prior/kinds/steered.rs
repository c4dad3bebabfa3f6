//! `sqrt(1 + δ²(w₁·dv² + w₂·dh² + w₃·dvv² + w₄·dhh²))`. The squares come with their weights.

use crate::prior::differences::{Differences, Uses};
use crate::prior::penalty::{Curvature, Penalty, Scales, Scaling, Term, Traits};
use crate::prior::real::Real;

pub(super) struct Steered;

impl Penalty for Steered {
    const TRAITS: Traits = Traits {
        name: "steered",
        uses: Uses { dvh: false, ..Uses::all(true) },
        is_isotropic: false,
        has_epsilon: false,
        scaling: Scaling { degree: 1.5, stiffening: 1.0 },
    };

    #[inline(always)]
    fn term<T: Real>(Scales { delta, .. }: Scales, squares: Differences<T>) -> Term<T> {
        let sum = (squares.dv + squares.dh) + (squares.dvv + squares.dhh);
        let square = sum * (delta * delta) + 1.0;
        Term { value: square.sqrt(), slopes: Differences::all(square.root_dividing(delta * delta)) }
    }

    fn curvature(Scales { delta, .. }: Scales) -> Curvature {
        Curvature { typical: 8.0 * delta * delta, stiff: 16.0 * delta * delta }
    }
}
