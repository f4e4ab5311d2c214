//! The spike and slab: terms that are either left out, or have normal coefficients.

use super::ridge::Ridge;
use super::shrinkage::Shrinkage;
use crate::Rng;

pub struct SpikeSlab {
    /// As [`Shrinkage::groups`].
    pub groups: Vec<(Vec<usize>, f64)>,
    /// Each column's slab precision; zero where it has no slab.
    pub precisions: Vec<f64>,
}

impl Shrinkage for SpikeSlab {
    fn columns(&self) -> Vec<usize> {
        (0..self.precisions.len()).filter(|&j| self.precisions[j] > 0.0).collect()
    }

    fn draw_ridge(&self, _beta: &[f64], ridge: &mut Ridge, _rng: &mut Rng) {
        ridge.precisions.copy_from_slice(&self.precisions);
    }

    fn has_scales(&self) -> bool {
        false
    }

    fn groups(&self) -> &[(Vec<usize>, f64)] {
        &self.groups
    }
}
