//! The whole prior on a regression's coefficients: the product of three parts, any of which may be empty.

use super::penalty::Penalties;
use super::shrinkage::Shrinkage;
use crate::numeric::{Frame, NormalPrior};

pub struct Prior {
    pub normal: NormalPrior,
    /// A shrinkage prior, and the standardised coefficients on which it acts.
    pub shrinkage: Option<(Shrinkage, Frame)>,
    pub smooths: Penalties,
}

impl From<NormalPrior> for Prior {
    fn from(normal: NormalPrior) -> Self {
        Self { normal, shrinkage: None, smooths: Penalties::default() }
    }
}
