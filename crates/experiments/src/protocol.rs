//! Whether a run of ours is one of the paper's.

use mlwg_pipeline::{Delta, Method, Psf};

use crate::published::{Protocol, Published, Quantity};
use crate::row::{Chains, Row};
use crate::scene::Scene;

/// A step size and its acceptance rate get a verdict only after a burn-in of this many cycles. It
/// is a convention of these studies, and not from the paper.
const MIN_WARMUP_CYCLES: u64 = 5000;

impl Published {
    /// Whether a scene is blurred and made noisy as in this study of the paper.
    pub(crate) fn is_papers_scene(&self, study: &str, scene: &Scene) -> bool {
        self.images.get(&scene.image).is_some_and(|image| {
            image.studies.iter().any(|own| own == study)
                && scene.psf.parse::<Psf>() == image.psf.parse()
                && scene.noise_std == self.protocol.noise_std
        })
    }

    /// Whether a row poses the problem of this study, apart from the setting that the study varies.
    pub(crate) fn is_papers_problem(&self, study: &str, row: &Row) -> bool {
        let (Protocol { side, epsilon, block, .. }, scene) = (&self.protocol, &row.section.scene);
        self.is_papers_scene(study, scene)
            && row.delta == Delta::Value(self.images[&scene.image].delta)
            && (study == "size" || row.section.side == *side)
            && (study == "epsilon" || row.epsilon == Some(*epsilon))
            && (row.sampler == Method::Mala || row.chains.block.is_none_or(|own| own == *block))
    }

    /// Whether these chains can show `quantity` of a row. The diagnostics depend on the length.
    pub(crate) fn is_long_enough(&self, row: &str, quantity: Quantity, chains: &Chains) -> bool {
        let Protocol { chains: count, draws, thin, .. } = self.protocol;
        match quantity {
            Quantity::StepSize | Quantity::Acceptance => chains.warmup >= MIN_WARMUP_CYCLES,
            _ => {
                (chains.chains, chains.draws, chains.thin) == (count, draws, thin)
                    && self.value(row, "warmup").is_some_and(|least| chains.warmup as f64 >= least)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::PUBLISHED;

    #[test]
    fn an_edited_problem_is_not_the_papers() {
        let scene = Scene { image: "cameraman".into(), ..Scene::typical() };
        let delta = PUBLISHED.images["cameraman"].delta;
        let row = |scene: &Scene, side, prior| {
            Row::new(scene.section(side), prior, Method::Mlwg, Chains::new(1, 1, 4, 1))
        };
        assert!(PUBLISHED.is_papers_problem("size", &row(&scene, 128, [delta, 1e-5])));
        for (study, row) in [
            ("epsilon", row(&scene, 128, [delta, 1e-5])),
            ("house", row(&scene, 512, [delta, 1e-5])),
            ("size", row(&scene, 128, [2.0 * delta, 1e-5])),
            ("size", row(&scene, 128, [delta, 1e-3])),
            (
                "size",
                row(&Scene { psf: "disk:radius=8".into(), ..scene.clone() }, 128, [delta, 1e-5]),
            ),
        ] {
            assert!(!PUBLISHED.is_papers_problem(study, &row), "{study}: {row:?}");
        }
    }
}
