//! A penalised fit at one quantile, with its smoothness learned. It decides speed, and serves the pilot.

use super::approximation::approximate;
use super::quadratic::{Penalised, Quadratic, largest_change};
use crate::numeric::vector::{add_scaled, dot};
use crate::numeric::{Affine, Matrix, NormalPrior};
use crate::regression::likelihood::{Laplace, smoothed_term};
use crate::regression::prior::Penalties;
use crate::regression::target::{Approximation, QuantileTarget};
use crate::regression::terms::Rows;
use crate::{Control, Result};

/// A round choice: each pass is a full fit, and burn-in mends the rest.
const MOST_PASSES: usize = 4;
/// The curvature is averaged over more rows than the fit is, which makes it less noisy. The factor is a round choice.
const WIDENING: f64 = 2.0;
/// A round choice, which bounds the memory of the copy.
const ROWS_AT_ONCE: usize = 2048;

pub struct PenalisedStart {
    /// Its preconditioner gives the coordinates of all the rest.
    pub about: Approximation,
    pub quadratic: Quadratic,
    pub fit: Penalised,
    /// For each row, about how far its fitted value at the preconditioner's centre would move if it were left out.
    pub moves: Vec<f64>,
}

fn expand(
    target: &QuantileTarget,
    about: &Approximation,
    control: &Control,
) -> Result<(Quadratic, Vec<f64>)> {
    let (data, p, laplace) =
        (&target.data, about.preconditioner.dim(), Laplace::of(&target.data, target.tau));
    let prior = target.prior.normal.in_basis(&about.preconditioner, control)?;
    let (mut slope, mut precision) = (prior.root.transpose_times(&prior.target), prior.root.gram(control)?);
    let (all, mut moves) = ((0..data.design.rows).collect::<Vec<usize>>(), Vec::new());
    for indices in all.chunks(ROWS_AT_ONCE) {
        let rows = Rows::select(data, indices, &about.preconditioner, control)?;
        let mut variances = vec![0.0; rows.len()];
        for j in 0..p {
            variances.iter_mut().zip(rows.z.column(j)).for_each(|(sum, z)| *sum += z * z);
        }
        let (mut scores, mut curved) = (vec![0.0; rows.len()], Vec::new());
        for (i, &variance) in variances.iter().enumerate() {
            let at = |widening: f64| {
                smoothed_term(&rows, &laplace, i, 0.0, widening * variance.sqrt(), about.sigma.recip())
            };
            let (own, wide) = (at(1.0), at(WIDENING));
            // One Newton step, with the row's leverage capped at a round 0.7. The pilot reads these moves.
            moves.push(own.slope * variance / (1.0 - own.curvature * variance).max(0.3));
            // Powell's loss is flat where the fit is clamped.
            if rows.data().clamp(i, 0.0) == 0.0 {
                scores[i] = -own.slope;
                curved.extend((wide.curvature > 0.0).then(|| (i, wide.curvature.sqrt())));
            }
        }
        add_scaled(&mut slope, 1.0, &rows.z.transpose_times(&scores));
        let near = Matrix::from_fn(curved.len(), p, |i, j| curved[i].1 * rows.z[(curved[i].0, j)]);
        precision = precision.plus(1.0, &near.gram(control)?);
    }
    // A direction with no row near it keeps a little of the preconditioner's own precision. The share is a round
    // choice, which widens it tenfold at most.
    (0..p).for_each(|j| precision[(j, j)] += 0.01);
    Ok((Quadratic { centre: vec![0.0; p], slope, precision }, moves))
}

impl PenalisedStart {
    /// Fits the coefficients and the smoothness in turn, from `theta`.
    pub fn find(
        target: &QuantileTarget,
        penalties: &Penalties,
        mut theta: Vec<f64>,
        control: &Control,
    ) -> Result<Self> {
        let (data, normal) = (&target.data, &target.prior.normal);
        let mut passes = 0;
        loop {
            let root = Matrix::stack(&[&normal.root, &penalties.root(&theta, data.design.columns, control)?]);
            let means = (0..root.rows()).map(|i| normal.target.get(i).copied().unwrap_or(0.0)).collect();
            let (prior, rough) = (NormalPrior { root, target: means }, (&target.root, target.spread));
            let about = approximate(data, target.tau, &prior, target.scale, rough, control)?;
            let (quadratic, moves) = expand(target, &about, control)?;
            let fit = quadratic.settle(penalties, &about.preconditioner, theta.clone(), control)?;
            passes += 1;
            let moved = dot(&fit.normal.centre, &fit.normal.centre) / fit.normal.dim() as f64;
            // Round choices: each log sd to 0.3, and the coefficients to a standard deviation.
            if largest_change(&theta, &fit.theta) < 0.3 && moved < 1.0 || passes == MOST_PASSES {
                return Ok(Self { about, quadratic, fit, moves });
            }
            theta = fit.theta;
        }
    }

    /// A preconditioner for the screen, which allows for curves that are more wiggly than the fit, and the fit within
    /// it. Each log sd rises by `1 / (1 + edf)`, a round choice that is largest where the data say least.
    pub fn widened(&self, penalties: &Penalties, control: &Control) -> Result<(Affine, Affine)> {
        let wigglier = self.fit.theta.iter().zip(&self.fit.edf).map(|(theta, edf)| theta + 1.0 / (1.0 + edf));
        let wide = self
            .quadratic
            .penalised(penalties, &self.about.preconditioner, wigglier.collect(), control)?
            .normal;
        Ok((self.about.preconditioner.compose(&wide, control)?, self.fit.normal.seen_from(&wide)))
    }
}
