//! Where a chain at one quantile moves, and where it starts.

use super::approximation::approximate;
use crate::numeric::{Affine, NormalPrior};
use crate::regression::target::{Approximation, QuantileTarget};
use crate::run::Job;
use crate::{Control, Result, Rng};

/// Starts are this many approximate posterior standard deviations from the centre, so that R-hat has something to see.
/// A round choice: wider starts test more, and take longer to forget.
pub const DISPERSION: f64 = 1.5;

/// The coordinates that suit `target` under a normal `prior`. A saved state starts with them, as coefficients, so that
/// it does not depend on how they were found.
pub fn approximation_for(
    target: &QuantileTarget,
    prior: &NormalPrior,
    job: &Job,
    control: &Control,
) -> Result<Approximation> {
    let QuantileTarget { data, tau, scale, root, spread, .. } = target;
    Approximation::saved(job, data.design.columns)
        .map_or_else(|| approximate(data, *tau, prior, *scale, (root, *spread), control), Ok)
}

/// `dim` coordinates at random, but for any coefficients that `job` gives.
pub fn starting_point(job: &Job, basis: &Affine, dim: usize, spread: f64, rng: &mut Rng) -> Vec<f64> {
    let mut start = rng.normals(dim, spread);
    if let Some(given) = job.start.get(..basis.dim()) {
        start[..basis.dim()].copy_from_slice(&basis.coordinates(given));
    }
    start
}
