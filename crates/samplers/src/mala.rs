//! MALA on the whole image: the paper's baseline.

use mlwg_posterior::engine::{Engine, State};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::adaptation::Step;
use crate::kernel::{Cycle, Kernel, accepts};
use crate::moves::{JointProposal, propose_langevin};
use crate::{Sampler, Statistics};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mala {
    step: Step,
    #[serde(skip)]
    proposal: Option<JointProposal>,
}

impl Mala {
    pub(crate) fn new(sampler: &Sampler) -> Self {
        let Sampler { engine, settings } = sampler;
        Self { step: Step::new(engine, settings, engine.domain()), proposal: None }
    }
}

impl Kernel for Mala {
    fn cycle(&mut self, engine: &Engine, state: &mut State, cycle: Cycle) {
        if !engine.is_quadratic() {
            // The bands know no bounds, so the whole image moves as one block.
            return engine.with_block(state.window(), engine.domain(), |mut block| {
                let log_ratio =
                    propose_langevin(&mut block, self.step.size, &mut cycle.block_stream(0));
                let accepted = accepts(log_ratio, &mut cycle.stream());
                if accepted {
                    block.accept();
                }
                self.step.record(cycle, accepted, log_ratio);
            });
        }
        let proposal = self.proposal.get_or_insert_with(|| JointProposal::like(state));
        let log_ratio = proposal
            .propose_langevin(engine, state, self.step.size, |band| cycle.block_stream(band));
        let accepted = accepts(log_ratio, &mut cycle.stream());
        if accepted {
            proposal.accept(state);
        }
        self.step.record(cycle, accepted, log_ratio);
    }

    fn statistics(&self, _: &Engine) -> Statistics {
        Statistics::new(Array2::from_elem((1, 1), self.step.tally), self.step.size)
    }
}
