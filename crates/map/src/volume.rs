//! The MAP of a volume, by scaled gradient steps with Nesterov's momentum.
//!
//! A blur costs far more here than anything else, so each iteration takes one and its adjoint, in `f32`.
//! A voxel's step is one over a bound on its curvature. In a positive scene that step grows with the
//! voxel's value, as in the method of Richardson and Lucy. The constants are choices.

use fearless_simd::{dispatch, prelude::*};
use mlwg_kernels::Tile;
use mlwg_kernels::lanes::{Sum, splat};
use mlwg_posterior::engine::{DataTerm, Engine, PriorTerm, State, Target};
use ndarray::Array2;

/// The bound on the data's curvature is renewed after this many iterations.
const ITERATIONS_PER_BOUND: usize = 20;
/// A positive voxel steps as if it were higher by this share of the mean one, and by this many noise
/// levels. So it can leave the wall again.
const LIFT_SHARE: f32 = 0.1;
const LEAST_LIFT: f32 = 1e-3;
/// A step leaves a positive voxel this share of its value, so that no counted photon becomes impossible.
const LEAST_KEPT_SHARE: f32 = 0.3;
/// In noise levels. It keeps slow subnormal numbers away.
const LEAST_HEIGHT: f32 = 1e-9;

/// Gives the image in the posterior's units, whether it meets the `tolerance`, and the iterations. `stop`
/// is shown the iterations so far.
pub(crate) fn minimise(
    engine: &Engine,
    mut start: Array2<f64>,
    tolerance: f64,
    stop: impl Fn(usize) -> bool,
) -> (Array2<f64>, bool, usize) {
    if engine.posterior().is_positive() {
        start.mapv_inplace(|x| x.max(f64::from(LEAST_LIFT) * engine.unit()));
    }
    let mut state = engine.state(start.view());
    drop(start);
    let (mut search, mut iterations, mut momentum_age) = (Search::new(engine, &state), 0, 0.0);
    let most_squares = tolerance * tolerance * engine.domain().area() as f64;
    let (mut converged, mut is_stopped) = (false, false);
    while !(converged || is_stopped) {
        search.renew_bound(engine, &state);
        engine.with_block(state.window(), engine.domain(), |block| {
            block.target.data.response.clear();
            for _ in 0..ITERATIONS_PER_BOUND {
                let momentum = momentum_age / (momentum_age + 3.0);
                let [squares, uphill] =
                    dispatch!(engine.level().simd(), simd => search.step(simd, block.target, momentum));
                block.target.data.respond(engine);
                momentum_age = if uphill > 0.0 { 0.5 * momentum_age } else { momentum_age + 1.0 };
                iterations += 1;
                (converged, is_stopped) = (squares <= most_squares, stop(iterations) || !squares.is_finite());
                if converged || is_stopped {
                    break;
                }
            }
            block.accept();
        });
    }
    let value =
        |x: f32| if search.lift.is_some() && x <= LEAST_HEIGHT { 0.0 } else { f64::from(x) };
    (search.last.view().mapv(|x| engine.centre() + engine.unit() * value(x)), converged, iterations)
}

/// All is in the engine's units, and zero in the dead lanes.
struct Search {
    /// The end of the last step, before momentum carried it on.
    last: Tile,
    /// The image from which the target measures its change.
    origin: Tile,
    /// The data's curvature times the heights, or times 1 if the scene may have any sign.
    of_data: Tile,
    of_prior: Tile,
    /// One over the mean square of the gradient in a posterior draw.
    inverse_squares: Tile,
    /// What is added to each height, if the scene is positive.
    lift: Option<f32>,
}

impl Search {
    fn new(engine: &Engine, state: &State) -> Self {
        let inverse_square = |at| {
            (engine.stiffness().curvature(at) * engine.unit().powi(2)).recip().min(1e30) as f32
        };
        Self {
            last: state.x.clone(),
            origin: Tile::default(),
            of_data: Tile::default(),
            of_prior: Tile::from_view(engine.prior_curvature_bound().view()),
            inverse_squares: Tile::from_view(
                Array2::from_shape_fn(engine.domain().shape(), inverse_square).view(),
            ),
            lift: None,
        }
    }

    fn renew_bound(&mut self, engine: &Engine, state: &State) {
        let x = state.x.view();
        self.lift = engine.posterior().is_positive().then(|| {
            let mean = x.fold(0.0, |sum, &x| sum + f64::from(x)) / x.len() as f64;
            LIFT_SHARE * mean as f32 + LEAST_LIFT
        });
        let heights = Tile::from_view(x.mapv(|x| self.lift.map_or(1.0, |lift| x + lift)).view());
        self.of_data = engine.data_curvature_times(state, &heights);
        self.origin.clone_from(&state.x);
    }

    /// Gives the sum of the gradient's relative squares, and a number that is positive if momentum has
    /// carried the image uphill. At the wall only the part of the gradient counts that can be followed.
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, target: &mut Target, momentum: f32) -> [f64; 2] {
        let DataTerm { pull, change, response, .. } = &mut target.data;
        let (mut squares, mut uphill, least) =
            (Sum::new(simd), Sum::new(simd), splat(simd, LEAST_HEIGHT));
        target.prior.pass::<S, true>(
            simd,
            #[inline(always)]
            |site| {
                let gradient = site.gradient + response.vectors[site.at].load(simd)
                    - pull.vectors[site.at].load(simd);
                let mut of_data = self.of_data.vectors[site.at].load(simd).abs();
                if let Some(lift) = self.lift {
                    of_data /= site.x + lift;
                }
                let curvature = (of_data + self.of_prior.vectors[site.at].load(simd)).max(least);
                let (last, mut next) =
                    (self.last.vectors[site.at].load(simd), site.x - gradient / curvature);
                if self.lift.is_some() {
                    next = next.max(site.x * LEAST_KEPT_SHARE).max(least);
                }
                let mut carried = (next - last).mul_add(splat(simd, momentum), next);
                if self.lift.is_some() {
                    carried = carried.max(next * LEAST_KEPT_SHARE).max(least);
                }
                let followed = (site.x - next) * curvature * site.live;
                squares.add(followed * followed * self.inverse_squares.vectors[site.at].load(simd));
                uphill.add(followed * (next - last));
                self.last.vectors[site.at].store(next * site.live);
                change.vectors[site.at]
                    .store((carried - self.origin.vectors[site.at].load(simd)) * site.live);
                Some(site.live.simd_gt(splat(simd, 0.0)).select(carried, site.x))
            },
        );
        [squares.total(), uphill.total()]
    }
}
