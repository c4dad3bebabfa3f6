//! Student's prior on first differences, `(ν + 2)/2 · ln(1 + δ²(dv² + dh²)/ν)`. It is not convex.

use crate::prior::differences::{Differences, Uses};
use crate::prior::penalty::{Curvature, Penalty, Scales, Scaling, Term, Traits};
use crate::prior::real::Real;

pub(super) struct Student;

impl Penalty for Student {
    const TRAITS: Traits = Traits {
        name: "student",
        uses: Uses::FIRST_ORDER,
        is_isotropic: true,
        has_epsilon: false,
        scaling: Scaling { degree: 1.5, stiffening: 1.5 },
    };

    #[inline(always)]
    fn term<T: Real>(Scales { delta, nu, .. }: Scales, squares: Differences<T>) -> Term<T> {
        let spread = (squares.dv + squares.dh) * (delta * delta / nu);
        let slope = (spread + 1.0).dividing((nu + 2.0) * delta * delta / nu);
        Term { value: spread.ln_1p() * (0.5 * (nu + 2.0)), slopes: Differences::all(slope) }
    }

    fn curvature(Scales { delta, nu, .. }: Scales) -> Curvature {
        let at_zero = 4.0 * delta * delta * (nu + 2.0) / nu;
        Curvature { typical: 0.7 * at_zero, stiff: at_zero }
    }
}
