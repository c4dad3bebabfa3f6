//! The MALA proposal for the whole image, from the block kernels applied to bands of whole rows.
//!
//! A band's *departure* computes `z` and the bracket of `x`, and its *arrival* the new `h` and the
//! bracket of `z`. A band arrives soon after those around it have departed, while they are still
//! in the cache.

use std::ops::Range;

use fearless_simd::dispatch;
use mlwg_kernels::lanes::Lanes;
use mlwg_kernels::tile::Rows;
use mlwg_kernels::{Rect, Span, Stream, threads};
use mlwg_posterior::engine::{DataTerm, Engine, State, Target};

use super::langevin::Langevin;

/// A band has about this many pixels, so that the few that are in work fit the second-level cache.
const BAND_PIXELS: usize = 12_000;

/// The change `z − x` has room for this many later bands, which then reuse its rows.
const KEPT_BANDS: usize = 3;

/// Room for a proposal that moves every pixel at once.
#[derive(Clone, Debug)]
pub(crate) struct JointProposal {
    next: State,
    /// Each band's two brackets, kept apart so that the sum does not depend on the threads.
    shares: Vec<[f64; 2]>,
}

impl JointProposal {
    /// Room for proposals from states like this one.
    pub(crate) fn like(state: &State) -> Self {
        Self { next: state.clone(), shares: Vec::new() }
    }

    /// The bands, in the order of their numbers.
    #[cfg(test)]
    pub(super) fn bands(engine: &Engine) -> impl Iterator<Item = Rect> {
        let domain = engine.domain();
        domain.rows.pieces(height(engine)).map(move |rows| Rect { rows, ..domain })
    }

    /// Proposes `z = x − τ ∇U(x) + sqrt(2τ) ξ`, and returns the log Metropolis-Hastings ratio.
    /// `stream` gives the random numbers of each band, by its number. The likelihood must be quadratic.
    pub(crate) fn propose_langevin(
        &mut self,
        engine: &Engine,
        state: &State,
        step_size: f64,
        stream: impl Fn(usize) -> Stream + Sync,
    ) -> f64 {
        let (height, State { x: z, pull, .. }) = (height(engine), &mut self.next);
        let count = engine.domain().rows.len().div_ceil(height);
        let (len, lead) = (height * z.stride(), engine.margin().div_ceil(height));
        let region = count.div_ceil(rayon::current_num_threads());
        let pass = Pass {
            engine,
            state,
            step: Langevin::new(engine, step_size),
            height,
            lead,
            count,
            region,
        };
        self.shares.resize(count, [0.0; 2]);

        // Each thread takes a region, and leaves the bands that reach into another for later.
        let images = z.vectors.chunks_mut(region * len).zip(pull.vectors.chunks_mut(region * len));
        let mut regions: Vec<_> = self.shares.chunks_mut(region).zip(images).enumerate().collect();
        threads::for_each(&mut regions, &|(index, (shares, (z, pull)))| {
            pass.run_region(*index * region, &stream, shares, z, pull);
        });
        let bands = self.shares.iter_mut().zip(pull.vectors.chunks_mut(len)).enumerate();
        let mut left: Vec<_> = bands.filter(|(number, _)| !pass.is_inner(*number)).collect();
        threads::for_each(&mut left, &|(number, (share, pull))| {
            share[1] = pass.arrive(*number, false, z.as_rows(), pull);
        });
        self.shares.iter().map(|[departure, arrival]| departure - arrival).sum()
    }

    /// Makes the proposal the state.
    pub(crate) fn accept(&mut self, state: &mut State) {
        std::mem::swap(&mut self.next, state);
    }
}

/// The rows of a band.
fn height(engine: &Engine) -> usize {
    if engine.gram().operator.needs_square_tiles() {
        return engine.tile_side();
    }
    (BAND_PIXELS / engine.domain().columns.len()).next_multiple_of(8).clamp(16, 64)
}

/// What all bands of one proposal share.
#[derive(Clone, Copy)]
struct Pass<'a> {
    engine: &'a Engine,
    state: &'a State,
    step: Langevin<'a>,
    height: usize,
    /// The bands by which departures are ahead of arrivals.
    lead: usize,
    /// The number of bands, and of those that one thread takes.
    count: usize,
    region: usize,
}

impl Pass<'_> {
    /// Whether all that a band's arrival reads lies in its own region.
    fn is_inner(self, number: usize) -> bool {
        let (first, last) =
            (number.saturating_sub(self.lead), (number + self.lead).min(self.count - 1));
        first / self.region == last / self.region
    }

    /// The departures of the region from band `first` on, and the arrivals of its inner bands.
    fn run_region(
        self,
        first: usize,
        stream: &impl Fn(usize) -> Stream,
        shares: &mut [[f64; 2]],
        z: &mut [Lanes],
        pull: &mut [Lanes],
    ) {
        let (rect, len) =
            (self.rect(first..first + shares.len()), self.height * self.state.x.stride());
        for step in 0..shares.len() + self.lead {
            if let Some(share) = shares.get_mut(step) {
                share[0] =
                    self.depart(first + step, &mut stream(first + step), &mut z[step * len..]);
            }
            if let Some(step) =
                step.checked_sub(self.lead).filter(|step| self.is_inner(first + step))
            {
                let follows = step > 0 && self.is_inner(first + step - 1);
                shares[step][1] = self.arrive(
                    first + step,
                    follows,
                    Rows { vectors: z, rect },
                    &mut pull[step * len..],
                );
            }
        }
    }

    /// The pixels of some bands.
    fn rect(self, numbers: Range<usize>) -> Rect {
        let rows = Span::from(numbers.start * self.height..numbers.end * self.height);
        Rect { rows: rows.intersect(self.engine.domain().rows), ..self.engine.domain() }
    }

    /// Writes a band of `z` to the start of `out`, and returns its bracket.
    fn depart(self, number: usize, stream: &mut Stream, out: &mut [Lanes]) -> f64 {
        let (Self { engine, state, step, .. }, band) = (self, self.rect(number..number + 1));
        Target::with(|Target { prior, .. }| {
            stream.fill_normal(engine.level(), band, out);
            let mut prior = prior.on_band(engine, band, state.x.as_rows());
            step.depart::<true>(&mut prior, state.pull.as_rows().from(band.rows.start), out)
                .without_rim()
        })
    }

    /// Writes a band of the new `h` to the start of `out`, and returns its bracket. It `follows` if
    /// this thread's last arrival was that of the band above.
    fn arrive(self, number: usize, follows: bool, z: Rows, out: &mut [Lanes]) -> f64 {
        let (Self { engine, state, step, .. }, band) = (self, self.rect(number..number + 1));
        Target::with(|Target { prior, data }| {
            self.respond(band, follows, z, data);
            let inputs = [&state.pull, &data.change, &data.response]
                .map(|tile| tile.as_rows().from(band.rows.start));
            step.arrive::<true>(&mut prior.on_band(engine, band, z), inputs, out).without_rim()
        })
    }

    /// Sets the change to `z − x` in and around a band, and the response to `GΔ` on it.
    fn respond(self, band: Rect, follows: bool, z: Rows, data: &mut DataTerm) {
        let (engine, DataTerm { change, response, .. }) = (self.engine, &mut *data);
        response.cover(band);
        let needed = band.plus(engine.gram().offsets()).intersect(engine.domain());
        let mut rows = needed.rows;
        if follows && change.rect().contains(needed) {
            rows.start = rows.end.min(band.rows.start + engine.gram().offsets().rows.end - 1);
        } else {
            let rows = rows.hull(rows.shifted((KEPT_BANDS * self.height) as isize));
            change.cover(Rect { rows: rows.intersect(engine.domain().rows), ..needed });
        }
        let (top, first, stride) = (rows.start, change.rect().rows.start, change.stride());
        let fresh = &mut change.vectors[(top - first) as usize * stride..][..rows.len() * stride];
        let ends = z.from(top).iter().zip(self.state.x.as_rows().from(top));
        dispatch!(engine.level().simd(), simd => for (to, (z, x)) in fresh.iter_mut().zip(ends) {
            to.store(z.load(simd) - x.load(simd));
        });
        data.respond_on_band(engine, self.height);
    }
}
