//! What the blocks of a transport share during a pass.

use crate::numeric::Matrix;

/// Which of the scores and the reference coordinates a pass starts from.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    Scores,
    Coordinates,
}

/// The penalised coefficients are `offset + root' u`, where `u` is standard normal at the reference smoothness.
#[derive(Clone)]
pub struct BlockState {
    pub offset: Vec<f64>,
    pub root: Matrix,
    pub scores: Vec<f64>,
    pub u: Vec<f64>,
}
