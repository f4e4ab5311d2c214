//! Counts or ordered categories with a factor of many levels, under the weak prior.

use crate::numeric::vector::{add_scaled, dot};
use crate::regression::prior::GapPrior;
use crate::regression::terms::Levels;

/// The model at one quantile. Its vectors of rows are in the data's order.
pub struct LevelTarget<'a> {
    pub levels: &'a Levels,
    pub tau: f64,
    pub bounds: [&'a [f64]; 2],
    pub weights: &'a [f64],
    /// Each row's category, from 1, or `None` for counts.
    pub categories: Option<&'a [f64]>,
    /// A guess at the log of each gap between thresholds.
    pub log_gaps: Vec<f64>,
    pub gap_prior: GapPrior,
    pub prior: LevelPrior,
}

/// Independent normal priors on the standardised coefficients. They are written in terms of *values*: each level's
/// fitted value where the other columns are zero, and then the other coefficients.
pub struct LevelPrior {
    /// One over the standard deviation of each value, less any baseline's if it is a level's. The baseline has a zero.
    pub roots: Vec<f64>,
    /// The standardised intercept is `shares' values - centre`, and is standard normal. Without one, both are zero.
    pub shares: Vec<f64>,
    pub centre: f64,
}

impl LevelTarget<'_> {
    /// The values, from each level's effect at its means and the other coefficients.
    pub fn values(&self, effects: &[f64], slopes: &[f64]) -> Vec<f64> {
        let mut values = [effects, slopes].concat();
        add_scaled(&mut values[..effects.len()], -1.0, &self.levels.means.times(slopes));
        values
    }

    fn origin(&self, values: &[f64]) -> f64 {
        if self.levels.baseline { values[0] } else { 0.0 }
    }

    /// The change in the standardised coefficients that goes with a change in the `values`. The intercept is last.
    pub fn standardise(&self, values: &[f64]) -> Vec<f64> {
        let (count, origin) = (self.levels.rows.len(), self.origin(values));
        let own = values.iter().zip(&self.prior.roots).enumerate();
        let own = own.map(|(j, (value, root))| root * if j < count { value - origin } else { *value });
        own.chain([dot(&self.prior.shares, values)]).collect()
    }

    pub fn intercept(&self, values: &[f64]) -> f64 {
        dot(&self.prior.shares, values) - self.prior.centre
    }

    /// The log prior's slope in value `j`, and its precision there, given the standardised `intercept`.
    pub fn conditional(&self, j: usize, values: &[f64], intercept: f64) -> [f64; 2] {
        let (count, LevelPrior { roots, shares, .. }) = (self.levels.rows.len(), &self.prior);
        let (mut slope, mut precision) = (-shares[j] * intercept, shares[j].powi(2));
        let mut tie = |root: f64, other: f64| {
            slope += root * root * (other - values[j]);
            precision += root * root;
        };
        if j == 0 && self.levels.baseline {
            (1..count).for_each(|g| tie(roots[g], values[g]));
        } else {
            tie(roots[j], if j < count { self.origin(values) } else { 0.0 });
        }
        [slope, precision]
    }
}
