//! The whole prior on a regression's coefficients: the product of three parts, any of which may be empty.

use super::penalty::{Penalties, Penalty};
use super::shrinkage::Shrinkage;
use crate::numeric::{Affine, NormalPrior};
use std::sync::Arc;

pub struct Prior {
    pub normal: NormalPrior,
    /// A shrinkage prior, and the standardised coefficients on which it acts.
    pub shrinkage: Option<(Arc<dyn Shrinkage>, Affine)>,
    pub smooths: Penalties,
}

impl From<NormalPrior> for Prior {
    fn from(normal: NormalPrior) -> Self {
        Self { normal, shrinkage: None, smooths: Penalties::default() }
    }
}

impl Prior {
    /// The columns that are shrunk, each with what one unit of its standardised coefficient is worth.
    pub fn shrunk(&self) -> Vec<(usize, f64)> {
        let Some((shrinkage, standard)) = &self.shrinkage else { return Vec::new() };
        shrinkage.columns().into_iter().map(|j| (j, standard.factor[(j, j)])).collect()
    }

    pub fn is_normal(&self) -> bool {
        self.shrinkage.is_none() && self.smooths.blocks.is_empty()
    }

    /// Its numbers in a draw: those of the smooths, and whether each term that can be left out is in.
    pub fn width(&self) -> usize {
        self.smooths.width() + self.shrinkage.as_ref().map_or(0, |prior| prior.0.groups().len())
    }

    /// The penalties that set-up fits to so many `rows`. After those of the smooths, one on each shrunk coefficient
    /// stands in for its prior. An idle one's then settles at about its standard error. The floor is a round choice,
    /// about a third of that error.
    pub fn stand_in(&self, rows: usize) -> Penalties {
        let floor = 0.3 / (rows as f64).sqrt();
        let ridge = |(j, unit)| Penalty { columns: vec![j], matrices: Vec::new(), unit, floor: floor * unit };
        Penalties {
            blocks: self.smooths.blocks.iter().cloned().chain(self.shrunk().into_iter().map(ridge)).collect(),
        }
    }
}
