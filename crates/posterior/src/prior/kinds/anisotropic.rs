//! Total variation along each axis by itself, `δ · (sqrt(dv² + ε) + sqrt(dh² + ε))`.

use crate::prior::differences::{Differences, Uses};
use crate::prior::penalty::{Curvature, Penalty, Scales, Scaling, Term, Traits};
use crate::prior::real::Real;

pub(super) struct Anisotropic;

impl Penalty for Anisotropic {
    const TRAITS: Traits = Traits {
        name: "anisotropic",
        uses: Uses::FIRST_ORDER,
        is_isotropic: false,
        has_epsilon: true,
        scaling: Scaling { degree: 1.0, stiffening: 2.0 },
    };

    #[inline(always)]
    fn term<T: Real>(Scales { delta, epsilon, .. }: Scales, squares: Differences<T>) -> Term<T> {
        let (down, across) = (squares.dv + epsilon, squares.dh + epsilon);
        let (dv, dh) = (down.root_dividing(delta), across.root_dividing(delta));
        Term {
            value: (down.sqrt() + across.sqrt()) * delta,
            slopes: Differences { dh, ..Differences::all(dv) },
        }
    }

    fn curvature(Scales { delta, epsilon, .. }: Scales) -> Curvature {
        let at_most = |factor: f64| delta * (factor * delta).min(4.0 / epsilon.sqrt());
        Curvature { typical: at_most(4.0), stiff: at_most(13.0) }
    }
}
