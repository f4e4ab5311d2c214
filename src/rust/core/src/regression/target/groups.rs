//! A term of group effects, with its prior and what the sampler's special moves need to know of it.

use crate::numeric::Matrix;
use crate::regression::prior::EffectsPrior;
use crate::regression::terms::Factor;

pub struct GroupTerm {
    pub factor: Factor,
    pub prior: EffectsPrior,
    /// For each column, the coefficients whose fixed columns make it, or zeros if none do.
    pub fixed: Matrix,
    /// If it has shapes, the predictors that are constant within its groups.
    pub between: Vec<Between>,
    /// If each group's shape is to move with an end held still, the intercept's place among the effects.
    pub slides: Option<usize>,
    /// A guess at the covariance's parameters and at the effects.
    pub guess: (Vec<f64>, Matrix),
}

/// A predictor that is constant within groups.
pub struct Between {
    /// Its value in each group.
    pub values: Vec<f64>,
    /// The effects that some coefficients can stand in for, and as columns the followed coefficients that do so.
    pub effects: Vec<usize>,
    pub coefficients: Matrix,
}
