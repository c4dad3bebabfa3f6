//! The part of a model that holds for a whole frame, and that all its tiles share.

use std::sync::Arc;

use mlwg_posterior::{Prior, Psf};
use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use super::observation::Observation;
use super::steering::Scales;
use super::{Findings, Model, choose};
use crate::plan::{ClipLevels, ModelPlan, Scope};
use crate::{Control, Error, Warning};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FrameModel {
    /// The noise and the prior's strength, with the warnings about them. Defects, clipped pixels and
    /// doubts about the PSF are left to the tiles.
    pub(crate) model: Model,
    /// Whether the defects that a survey finds are to count.
    pub(super) trusts_defects: bool,
    /// Those of a steered prior.
    pub(super) scales: Option<Scales>,
    clip_levels: ClipLevels,
}

impl FrameModel {
    /// Finds it from a `sample` of a frame that is clipped at these levels.
    pub(crate) fn new(
        sample: ArrayView2<f64>,
        psf: &Psf,
        mut plan: ModelPlan,
        clip_levels: ClipLevels,
        control: &Control,
    ) -> Result<Self, Error> {
        plan.observation.scope = Scope::Sample;
        plan.observation.clipping.frame_levels = Some(clip_levels);
        let (observation, chosen) = choose(sample, psf, &plan, control, None)?;
        let Observation { findings, trusts_defects, mut warnings, .. } = observation;
        warnings.retain(|warning| !warning.is_local());
        let findings = Findings { defects: vec![], clipped: vec![], suspected: None, ..findings };
        let model = Model::new(&chosen.posterior, findings, warnings);
        Ok(Self { model, trusts_defects, scales: chosen.scales, clip_levels })
    }

    /// Makes `plan` that of one of the frame's tiles.
    pub(crate) fn impose_on(&self, plan: &mut ModelPlan) {
        plan.observation.scope = Scope::Tile(Arc::new(self.clone()));
        plan.observation.clipping.frame_levels = Some(self.clip_levels);
    }

    /// The `δ` of a tile. A steered `prior` measures its weights by the tile's own median.
    pub(super) fn delta_for(&self, prior: &Prior) -> f64 {
        self.scales.as_ref().map_or(self.model.delta, |scales| scales.strength * prior.delta())
    }
}

impl Warning {
    /// Whether each tile has to find it out for its own pixels.
    pub(crate) fn is_local(&self) -> bool {
        matches!(
            self,
            Self::UnmaskedDefects(_)
                | Self::PsfTooWide { .. }
                | Self::ImageTooSharp
                | Self::Mosaic
                | Self::BelowOffset(_)
                | Self::UnconvergedMap { .. }
                | Self::Misfit(_)
        )
    }
}
