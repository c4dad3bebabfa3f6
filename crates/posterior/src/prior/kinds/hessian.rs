//! The total variation of the slope, `δ · sqrt(dvv² + 2·dvh² + dhh² + ε)`.

use crate::prior::differences::{Differences, Uses};
use crate::prior::penalty::{Curvature, Penalty, Scales, Scaling, Term, Traits};
use crate::prior::real::Real;

pub(super) struct Hessian;

impl Penalty for Hessian {
    const TRAITS: Traits = Traits {
        name: "hessian",
        uses: Uses { dv: false, dh: false, ..Uses::all(true) },
        is_isotropic: false,
        has_epsilon: true,
        scaling: Scaling { degree: 1.0, stiffening: 1.0 },
    };

    #[inline(always)]
    fn term<T: Real>(Scales { delta, epsilon, .. }: Scales, squares: Differences<T>) -> Term<T> {
        let square = squares.dvv + squares.dvh * 2.0 + squares.dhh + epsilon;
        let slope = square.root_dividing(delta);
        let slopes = Differences { dvh: slope * 2.0, ..Differences::all(slope) };
        Term { value: square.sqrt() * delta, slopes }
    }

    fn curvature(Scales { delta, epsilon, .. }: Scales) -> Curvature {
        let at_most = |factor: f64| delta * (factor * delta).min(20.0 / epsilon.sqrt());
        Curvature { typical: at_most(12.0), stiff: at_most(32.0) }
    }
}
