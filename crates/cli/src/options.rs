//! The options of the model and of the chains.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use mlwg_pipeline::{Boundary, Delta, Method, Options, PriorKind, StepSize};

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
    /// The form of the prior [default: tv]
    #[arg(long, value_parser = prior())]
    prior: Option<PriorKind>,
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
    pub(crate) fn options(&self) -> Options {
        let options = Options::new().boundary(self.boundary).seed(self.seed);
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
    /// The cycles of each chain before its first draw [default: suits the sampler]
    #[arg(long, value_name = "CYCLES")]
    warmup: Option<u64>,
    /// The draws kept of each chain [default: suits the sampler]
    #[arg(long, value_name = "N")]
    draws: Option<usize>,
    /// The cycles from one kept draw to the next [default: suits the sampler]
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

fn set<T>(options: Options, value: Option<T>, setter: fn(Options, T) -> Options) -> Options {
    value.into_iter().fold(options, setter)
}
