//! The smoothness that suits a normal stand-in for the likelihood. It starts the sampler, and serves the pilot.

use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::numeric::{Affine, Matrix};
use crate::regression::prior::{Penalties, Penalty, penalty_weight};
use crate::{Control, Result};

/// A generous round cap.
const MOST_ITERATIONS: usize = 30;

/// A log density without its penalties, to second order about `centre`.
pub struct Quadratic {
    pub centre: Vec<f64>,
    pub slope: Vec<f64>,
    pub precision: Matrix,
}

/// A normal approximation with the penalties at `theta`, and each penalty's effective degrees of freedom.
pub struct Penalised {
    pub normal: Affine,
    pub theta: Vec<f64>,
    pub edf: Vec<f64>,
}

/// A block's coefficients as `offset + columns' x`, for `dim` parameters that begin with those of `coefficients`.
pub fn block_map(block: &Penalty, coefficients: &Affine, dim: usize) -> (Vec<f64>, Matrix) {
    let entry = |i: usize, j: usize| {
        if i < coefficients.dim() { coefficients.factor[(block.columns[j], i)] } else { 0.0 }
    };
    let offset = block.columns.iter().map(|&j| coefficients.centre[j]).collect();
    (offset, Matrix::from_fn(dim, block.columns.len(), entry))
}

impl Quadratic {
    /// Also gives each penalty's weighted sum of squares at the mode.
    fn at(
        &self,
        penalties: &Penalties,
        coefficients: &Affine,
        theta: Vec<f64>,
        control: &Control,
    ) -> Result<(Penalised, Vec<f64>)> {
        let (dim, p) = (self.centre.len(), coefficients.dim());
        let rows = penalties.root(&theta, p, control)?;
        let residuals = rows.times(&coefficients.point(&self.centre));
        let mut rows = rows.product(&coefficients.factor, control)?;
        rows = Matrix::block_diagonal(&[&rows, &Matrix::zeros(0, dim - p)]);
        let root = rows.gram(control)?.plus(1.0, &self.precision).cholesky(control)?;
        let mut centre = self.slope.clone();
        add_scaled(&mut centre, -1.0, &rows.transpose_times(&residuals));
        root.solve_transposed(&mut centre);
        root.solve(&mut centre);
        add_scaled(&mut centre, 1.0, &self.centre);
        let normal = Affine { centre, factor: root.triangular_inverse(control)? };

        let (mut edf, mut squares) = (Vec::new(), Vec::new());
        for (block, _, parameters) in penalties.placed(0) {
            let (mut mode, columns) = block_map(block, coefficients, dim);
            add_scaled(&mut mode, 1.0, &columns.transpose_times(&normal.centre));
            let (spread, theta) = (normal.factor.cross_product(&columns, control)?, &theta[parameters]);
            if block.matrices.is_empty() {
                edf.push(mode.len() as f64 - penalty_weight(theta[0]) * norm_squared(&spread.values));
                squares.push(penalty_weight(theta[0]) * norm_squared(&mode));
                continue;
            }
            let prior = block.root(theta, control)?.triangular_inverse(control)?.transpose();
            let learned = prior.gram(control)?.plus(-1.0, &spread.gram(control)?);
            for (matrix, &theta) in block.matrices.iter().zip(theta) {
                edf.push(penalty_weight(theta) * dot(&learned.values, &matrix.values));
                squares.push(penalty_weight(theta) * dot(&mode, &matrix.times(&mode)).max(0.0));
            }
        }
        edf.iter_mut().for_each(|edf| *edf = edf.max(0.0));
        Ok((Penalised { normal, theta, edf }, squares))
    }

    pub fn penalised(
        &self,
        penalties: &Penalties,
        coefficients: &Affine,
        theta: Vec<f64>,
        control: &Control,
    ) -> Result<Penalised> {
        Ok(self.at(penalties, coefficients, theta, control)?.0)
    }

    /// Moves `theta` to the mode of its marginal posterior, by the fixed point of Wood and Fasiolo (2017). The longest
    /// step of 2 and the tolerance of 0.02, both in log sd, are round choices.
    pub fn settle(
        &self,
        penalties: &Penalties,
        coefficients: &Affine,
        theta: Vec<f64>,
        control: &Control,
    ) -> Result<Penalised> {
        let (mut fit, mut squares) = self.at(penalties, coefficients, theta, control)?;
        for _ in 0..MOST_ITERATIONS {
            let mut theta = fit.theta.clone();
            for ((j, theta), (_, rise, fall)) in
                theta.iter_mut().enumerate().zip(penalties.log_priors(&fit.theta))
            {
                *theta += (0.5 * ((squares[j] + rise) / (fit.edf[j] + fall)).ln()).clamp(-2.0, 2.0);
            }
            if largest_change(&theta, &fit.theta) < 0.02 {
                break;
            }
            let Ok(next) = self.at(penalties, coefficients, theta, control) else { break };
            (fit, squares) = next;
        }
        control.check()?;
        Ok(fit)
    }
}

pub fn largest_change(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
