//! Local and parallel MALA-within-Gibbs: the paper's second algorithm, in its Section 5.3.

use mlwg_posterior::engine::{Engine, State};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::adaptation::Step;
use crate::grid::Grid;
use crate::kernel::{Cycle, Kernel, accepts};
use crate::moves::propose_langevin;
use crate::{Sampler, Statistics};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mlwg {
    side: usize,
    /// One for each block, row by row.
    steps: Vec<Step>,
}

impl Mlwg {
    pub(crate) fn new(sampler: &Sampler) -> Self {
        let grid = Grid::new(&sampler.engine, sampler.side());
        let steps = grid.blocks().map(|block| Step::new(&sampler.engine, &sampler.settings, block));
        Self { side: sampler.side(), steps: steps.collect() }
    }
}

impl Kernel for Mlwg {
    fn cycle(&mut self, engine: &Engine, state: &mut State, cycle: Cycle) {
        // For each colour in turn, and for all blocks of that colour in parallel:
        Grid::new(engine, self.side).sweep(state, &mut self.steps, |number, mut block, step| {
            let mut stream = cycle.block_stream(number);
            let log_ratio = propose_langevin(&mut block, step.size, &mut stream);
            let accepted = accepts(log_ratio, &mut stream);
            if accepted {
                block.accept();
            }
            step.record(cycle, accepted, log_ratio);
        });
    }

    fn statistics(&self, engine: &Engine) -> Statistics {
        let (rows, columns) = Grid::new(engine, self.side).shape();
        let tallies =
            Array2::from_shape_fn((rows, columns), |(i, j)| self.steps[i * columns + j].tally);
        let mean_step =
            self.steps.iter().map(|step| step.size).sum::<f64>() / self.steps.len() as f64;
        Statistics::new(tallies, mean_step)
    }
}
