//! The prior on the thresholds of ordered categories: the log of each gap between two is normal.

use super::nuisance::NuisancePrior;
use crate::numeric::Matrix;
use crate::{Control, Result};

/// A choice: two standard deviations allow a gap twenty times as wide, or as narrow, as that of equal shares.
const GAP_SD: f64 = 1.5;

pub struct GapPrior {
    pub mean: f64,
}

impl NuisancePrior for GapPrior {
    fn add_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for (slope, log_gap) in gradient.iter_mut().zip(x) {
            let score = (log_gap - self.mean) / GAP_SD;
            (value, *slope) = (value - 0.5 * score * score, *slope - score / GAP_SD);
        }
        value
    }

    fn precision(&self, dim: usize, _: &Control) -> Result<Matrix> {
        Ok(Matrix::identity(dim).scaled(GAP_SD.powi(-2)))
    }
}
