//! The options of the model and of the chains.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use mlwg_pipeline::{Boundary, Delta, Method, Options, PriorKind, StepSize, Transfer};

use crate::recording::Recording;
use crate::set::set;

/// A number, or none for `auto`.
#[derive(Clone, Copy, Debug)]
struct Automatic(Option<f64>);

fn automatic(text: &str) -> Result<Automatic, &'static str> {
    match text {
        "auto" => Ok(Automatic(None)),
        _ => text.parse().map(Some).map(Automatic).or(Err("give a number such as 0.01, or auto")),
    }
}

fn delta(text: &str) -> Result<Delta, &'static str> {
    match text {
        "auto" => Ok(Delta::Auto),
        "marginal" => Ok(Delta::Marginal),
        "adaptive" => Ok(Delta::Adaptive),
        _ => text.parse().map(Delta::Value).or(Err("give a number, auto, marginal or adaptive")),
    }
}

pub(crate) fn boundary() -> impl TypedValueParser<Value = Boundary> {
    PossibleValuesParser::new(["unknown", "zero"])
        .map(|name| if name == "zero" { Boundary::Zero } else { Boundary::Unknown })
}

fn method() -> impl TypedValueParser<Value = Method> {
    const ALL: [Method; 3] = [Method::Hmc, Method::Mlwg, Method::Mala];
    PossibleValuesParser::new(ALL.map(Method::name))
        .map(|name| ALL.into_iter().find(|method| method.name() == name).unwrap_or_default())
}

fn prior() -> impl TypedValueParser<Value = PriorKind> {
    let all = || PriorKind::ALL.iter().copied();
    PossibleValuesParser::new(all().map(PriorKind::name))
        .map(move |name| all().find(|kind| kind.name() == name).unwrap_or(PriorKind::Tv))
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelOptions {
    /// The noise's standard deviation, in the image's units
    #[arg(long, value_name = "SIGMA", default_value = "auto", value_parser = automatic, allow_hyphen_values = true)]
    noise_std: Automatic,
    #[command(flatten)]
    pub(crate) recording: Recording,
    /// The form of the prior [default: steered; tv with --delta, --epsilon or the paper's samplers]
    #[arg(long, value_parser = prior())]
    prior: Option<PriorKind>,
    /// The degrees of freedom of the prior student: fewer allow sharper edges [default: 2]
    #[arg(long, allow_hyphen_values = true)]
    nu: Option<f64>,
    /// The scene is at least 0, or at least --offset; --noise poisson implies it
    #[arg(long)]
    positive: bool,
    /// The prior's strength, in 1/unit; or a rule: auto, marginal (likelihood), adaptive (the
    /// paper's). No rule looks at a given --epsilon [default: auto]
    #[arg(long, value_parser = delta, allow_hyphen_values = true)]
    delta: Option<Delta>,
    /// The smoothing of the prior's corners, in unit squared; auto is (0.1/delta)^2 [default: auto]
    #[arg(long, value_parser = automatic, allow_hyphen_values = true)]
    epsilon: Option<Automatic>,
    /// What lies outside the frame
    #[arg(long, default_value = "unknown", value_parser = boundary())]
    pub(crate) boundary: Boundary,
    /// The seed of all random numbers
    #[arg(long, default_value_t = 0)]
    pub(crate) seed: u64,
}

impl ModelOptions {
    pub(crate) fn options(&self, transfer: Transfer) -> Options {
        let options =
            Options::new().boundary(self.boundary).seed(self.seed).positive(self.positive);
        let options = set(options, self.nu, Options::nu);
        let options = self.recording.apply(options, transfer);
        // Like any other value, `--epsilon auto` is meant for total variation.
        let options =
            set(options, self.prior.or(self.epsilon.map(|_| PriorKind::Tv)), Options::prior);
        let options = set(options, self.delta, Options::delta);
        let options = set(options, self.noise_std.0, Options::noise_std);
        set(options, self.epsilon.and_then(|epsilon| epsilon.0), Options::epsilon)
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Chains")]
pub(crate) struct ChainOptions {
    /// Local HMC, the paper's MALA-within-Gibbs, or its baseline
    #[arg(long, default_value = "hmc", value_parser = method())]
    sampler: Method,
    /// The number of chains [default: 4]
    #[arg(long, value_name = "N")]
    chains: Option<usize>,
    /// Sample until every pixel's bulk and tail ESS reach this [default: 300; a fixed length with
    /// --draws, --thin or the paper's samplers]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    target_ess: Option<f64>,
    /// The cycles of each chain before its first draw [default: follows the mixing]
    #[arg(long, value_name = "CYCLES")]
    warmup: Option<u64>,
    /// The draws kept of each chain, which fixes the length [default: as the target needs]
    #[arg(long, value_name = "N")]
    draws: Option<usize>,
    /// The cycles from one kept draw to the next, which fixes the length [default: follows the mixing]
    #[arg(long, value_name = "CYCLES")]
    thin: Option<u64>,
    /// The side of the blocks [default: follows the PSF]
    #[arg(long, value_name = "PIXELS")]
    block: Option<usize>,
    /// A fixed step size tau, in unit squared, which turns adaptation off
    #[arg(long, value_name = "TAU", allow_hyphen_values = true)]
    step_size: Option<f64>,
    /// The probability that each interval holds
    #[arg(long, value_name = "MASS", default_value_t = 0.9, allow_hyphen_values = true)]
    pub(crate) credible: f64,
    /// Also write draws.npy, shaped (chain, draw, row, column)
    #[arg(long)]
    pub(crate) keep_draws: bool,
}

impl ChainOptions {
    pub(crate) fn apply(&self, options: Options) -> Options {
        let options =
            options.sampler(self.sampler).credible(self.credible).keep_draws(self.keep_draws);
        let options = set(options, self.chains, Options::chains);
        let options = set(options, self.target_ess, Options::target_ess);
        let options = set(options, self.warmup, Options::warmup);
        let options = set(options, self.draws, Options::draws);
        let options = set(options, self.thin, Options::thin);
        let options = set(options, self.block, Options::block);
        set(options, self.step_size.map(StepSize::Fixed), Options::step_size)
    }

    pub(crate) fn fixed_step_size(&self) -> Option<f64> {
        self.step_size
    }
}
