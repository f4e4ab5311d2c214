//! The minimum of the check loss, by a primal-dual interior-point method (Portnoy and Koenker
//! 1997). Unlike the search for a preconditioner it has no scale, so it can be used to find one.

use crate::numeric::vector::{add_scaled, dot};
use crate::numeric::{Design, Matrix};
use crate::{Control, Result};

/// A generous round cap.
const MOST_ITERATIONS: usize = 100;
/// The share of the way to the nearest bound that a step may go. A round choice, just under 1 as is usual for such
/// methods.
const STEP_FRACTION: f64 = 0.9995;
/// Responses are first clamped to this multiple of their usual size, which then grows by it. A round choice, which
/// trades three digits of accuracy against refits.
const REACH: f64 = 1e3;

pub struct Minimum {
    pub coefficients: Vec<f64>,
    /// Whether the fit passes through each row.
    pub on_fit: Vec<bool>,
}

/// The `tau` regression quantile of `y`, whose design must have full rank.
///
/// Moving a response further out on its own side changes nothing, so wild ones are clamped, and
/// cost neither accuracy nor time. The clamp is loosened until the fit leaves them on that side.
pub fn minimise_loss(design: &Design, y: &[f64], tau: f64, control: &Control) -> Result<Minimum> {
    let basis = design.triangle(y, |_| 1.0, control)?.least_squares(control)?;
    let mut z = Matrix::zeros(design.rows, design.columns);
    for j in 0..design.columns {
        control.check()?;
        design.combine(0, basis.factor.column(j), z.column_mut(j));
    }
    let mut sizes: Vec<f64> = y.iter().map(|y| y.abs()).filter(|size| *size > 0.0).collect();
    let upper_quartile = 3 * sizes.len() / 4;
    let mut reach =
        if sizes.is_empty() { 1.0 } else { *sizes.select_nth_unstable_by(upper_quartile, f64::total_cmp).1 };
    loop {
        // About fifty times the rounding error of a response of that size.
        let resolution = 1e-14 * reach;
        reach *= REACH;
        let clamped: Vec<f64> = y.iter().map(|y| y.clamp(-reach, reach)).collect();
        let Minimum { coefficients, on_fit } = Path::new(&z, &clamped, tau).follow(resolution, control)?;
        let fitted = z.times(&coefficients);
        let reached = |i: usize| y[i] != clamped[i] && fitted[i] / clamped[i] > 0.5;
        if !(0..y.len()).any(reached) {
            return Ok(Minimum { coefficients: basis.factor.times(&coefficients), on_fit });
        }
    }
}

/// One row's variables. Its residual is `above - below`, and at the minimum `rank` is 1 for a row
/// above the fit and 0 for one below. `slack` is `1 - rank`, kept apart for accuracy.
#[derive(Clone, Copy, Default)]
struct Row {
    rank: f64,
    slack: f64,
    above: f64,
    below: f64,
}

impl Row {
    fn moved(&self, step: &Self, (primal, dual): (f64, f64)) -> Self {
        Self {
            rank: self.rank + primal * step.rank,
            slack: self.slack + primal * step.slack,
            above: self.above + dual * step.above,
            below: self.below + dual * step.below,
        }
    }

    fn gap(&self) -> f64 {
        0.5 * (self.rank * self.below + self.slack * self.above)
    }
}

struct Path<'a> {
    /// Orthonormal columns.
    z: &'a Matrix,
    tau: f64,
    coefficients: Vec<f64>,
    rows: Vec<Row>,
}

impl<'a> Path<'a> {
    /// Starts at least squares.
    fn new(z: &'a Matrix, y: &[f64], tau: f64) -> Self {
        let coefficients = z.transpose_times(y);
        let residuals = Design::new(&z.values, z.rows(), z.columns()).residuals(y, &coefficients);
        // Any positive margin starts inside the bounds. Half the mean residual is a round choice.
        let margin = 0.5 * residuals.iter().map(|r| r.abs()).sum::<f64>() / y.len() as f64;
        let row = |r: &f64| Row {
            rank: 1.0 - tau,
            slack: tau,
            above: r.max(0.0) + margin,
            below: (-r).max(0.0) + margin,
        };
        Self { z, tau, coefficients, rows: residuals.iter().map(row).collect() }
    }

    /// Steps until the fit rests on as few rows as it has columns, or, with ties, until the
    /// smoothing is below `resolution`.
    fn follow(mut self, resolution: f64, control: &Control) -> Result<Minimum> {
        // The edge is a round choice: a row whose rank is nearer than this to 0 or 1 counts as off the fit.
        let (count, edge) = (self.rows.len() as f64, 1e-5 * self.tau.min(1.0 - self.tau));
        let undecided = |row: &Row| row.rank.min(row.slack) > edge;
        for _ in 0..MOST_ITERATIONS {
            let gap = self.rows.iter().map(Row::gap).sum::<f64>() / count;
            if gap <= resolution || self.rows.iter().filter(|row| undecided(row)).count() <= self.z.columns()
            {
                break;
            }
            let weights: Vec<f64> =
                self.rows.iter().map(|row| (row.above / row.slack + row.below / row.rank).recip()).collect();
            let root = Design::new(&self.z.values, self.z.rows(), self.z.columns())
                .triangle(&weights, |i| weights[i].sqrt(), control)?
                .0;
            // Mehrotra's predictor, which aims at no smoothing, and then his corrector.
            let mut steps = vec![Row::default(); self.rows.len()];
            let (_, lengths) = self.direction(&root, &weights, 0.0, &mut steps);
            let reachable: f64 =
                self.rows.iter().zip(&steps).map(|(row, step)| row.moved(step, lengths).gap()).sum();
            let smoothing = gap * (reachable / count / gap).powi(3);
            let (change, lengths) = self.direction(&root, &weights, smoothing, &mut steps);
            if !dot(&change, &change).is_finite() {
                break;
            }
            add_scaled(&mut self.coefficients, lengths.1, &change);
            self.rows.iter_mut().zip(&steps).for_each(|(row, step)| *row = row.moved(step, lengths));
        }
        Ok(Minimum { on_fit: self.rows.iter().map(undecided).collect(), coefficients: self.coefficients })
    }

    /// Newton's step towards gaps of `smoothing`, corrected by the `steps` that it replaces.
    /// Returns the change in the coefficients, and the primal and dual step lengths.
    fn direction(
        &self,
        root: &Matrix,
        weights: &[f64],
        smoothing: f64,
        steps: &mut [Row],
    ) -> (Vec<f64>, (f64, f64)) {
        for (row, step) in self.rows.iter().zip(steps.iter_mut()) {
            step.above = (smoothing - step.slack * step.above) / row.slack - row.above;
            step.below = (smoothing - step.rank * step.below) / row.rank - row.below;
        }
        let pull: Vec<f64> =
            steps.iter().zip(weights).map(|(step, w)| w * (step.below - step.above)).collect();
        let mut change = self.z.transpose_times(&pull);
        root.solve_transposed(&mut change);
        root.solve(&mut change);
        let (along, mut primal, mut dual) = (self.z.times(&change), STEP_FRACTION, STEP_FRACTION);
        for (i, (row, step)) in self.rows.iter().zip(steps).enumerate() {
            step.rank = pull[i] - weights[i] * along[i];
            step.slack = -step.rank;
            let (by_rank, by_slack) = (step.rank / row.rank, step.rank / row.slack);
            step.above += row.above * by_slack;
            step.below -= row.below * by_rank;
            primal = primal.max(by_slack).max(-by_rank);
            dual = dual.max(-step.above / row.above).max(-step.below / row.below);
        }
        (change, (STEP_FRACTION / primal, STEP_FRACTION / dual))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;
    use crate::regression::likelihood::check_loss;

    #[test]
    fn a_line_matches_the_best_of_all_lines_through_two_rows() -> Result<()> {
        for case in 0..100 {
            let rng = &mut Rng::stream(&[case]);
            let (n, tau) = (5 + rng.index(40), 0.02 + 0.96 * rng.uniform());
            let x = rng.normals(n, 1.0);
            let y: Vec<f64> = x.iter().map(|x| x + rng.normal() / rng.normal()).collect();
            let loss = |a: f64, b: f64| (0..n).map(|i| check_loss(y[i] - a - b * x[i], tau)).sum::<f64>();
            let through = |i: usize, j: usize| {
                let slope = (y[i] - y[j]) / (x[i] - x[j]);
                loss(y[i] - slope * x[i], slope)
            };
            let best = (0..n).flat_map(|i| (0..i).map(move |j| through(i, j))).fold(f64::INFINITY, f64::min);
            let values = [vec![1.0; n], x.clone()].concat();
            let found = minimise_loss(&Design::new(&values, n, 2), &y, tau, &Control::default())?;
            assert!(loss(found.coefficients[0], found.coefficients[1]) < best * (1.0 + 1e-4), "case {case}");
        }
        Ok(())
    }

    #[test]
    fn each_group_gets_its_own_quantile_whatever_the_spreads_and_outliers() -> Result<()> {
        let noise = Rng::stream(&[1]).normals(101, 1.0);
        let mut sorted = noise.clone();
        sorted.sort_by(f64::total_cmp);
        let wild = |value: f64| if value > sorted[97] { 1e40 } else { value };
        let y: Vec<f64> = noise.iter().map(|&e| wild(e)).chain(noise.iter().map(|e| 1e6 * e)).collect();
        let values = [vec![1.0; 202], vec![0.0; 101], vec![1.0; 101]].concat();
        let found = minimise_loss(&Design::new(&values, 202, 2), &y, 0.9, &Control::default())?;
        assert!((found.coefficients[0] - sorted[90]).abs() < 1e-3);
        assert!((found.coefficients[1] / 1e6 - sorted[90]).abs() < 1e-3);
        assert_eq!(found.on_fit.iter().filter(|on| **on).count(), 2);
        Ok(())
    }
}
