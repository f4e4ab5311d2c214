//! The posterior of a [`LevelTarget`], in coordinates where the levels are nearly independent of all else.
//!
//! The *shared* parameters are the other coefficients, and then the log of each gap between thresholds. A level's
//! effect is a part of its own, plus its regression on them. That is only a change of variables, with a Jacobian of 1.

use super::line::slice_move;
use crate::kernel::{Density, Gradient};
use crate::numeric::vector::{add_scaled, difference, norm_squared};
use crate::numeric::{Affine, Matrix};
use crate::regression::likelihood::{Intervals, Placed};
use crate::regression::prior::NuisancePrior;
use crate::regression::target::LevelTarget;
use crate::{Control, Result, Rng, Tape};

/// The coordinates, and the levels' own parts in them.
#[derive(Clone)]
pub struct Arrow {
    /// Of the shared parameters.
    pub preconditioner: Affine,
    /// For each level, a row with the slopes of its effect on them. They act about the preconditioner's centre.
    pub regression: Matrix,
    /// A centre and a scale for each level's own part.
    pub guesses: Vec<[f64; 2]>,
    pub own: Vec<f64>,
}

impl Arrow {
    pub fn new(target: &LevelTarget) -> Self {
        let count = target.levels.rows.len();
        let centre = [&vec![0.0; target.levels.centred.columns()][..], &target.log_gaps].concat();
        Self {
            regression: Matrix::zeros(count, centre.len()),
            preconditioner: Affine { factor: Matrix::identity(centre.len()), centre },
            guesses: vec![[0.0, 1.0]; count],
            own: vec![0.0; count],
        }
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.preconditioner.persist(tape);
        tape.slice(&mut self.regression.values);
        tape.slice(self.guesses.as_flattened_mut());
        tape.slice(&mut self.own);
    }
}

/// As a density it is that of the shared parameters, given the levels' own parts. It keeps what it has worked out at
/// its last point, so that the two kinds of move do not repeat each other's pass over the rows.
pub struct LevelState<'a> {
    pub target: &'a LevelTarget<'a>,
    pub rows: Intervals,
    pub arrow: Arrow,
    /// That point, or `None` once the coordinates have changed.
    pub at: Option<Vec<f64>>,
    pub placed: Placed,
    pub shared: Vec<f64>,
    /// What the regression adds to each effect.
    followed: Vec<f64>,
    /// Each level's log likelihood and its slope.
    sums: Vec<[f64; 2]>,
    fitted: Vec<f64>,
}

impl<'a> LevelState<'a> {
    pub fn new(target: &'a LevelTarget<'a>, arrow: Arrow) -> Self {
        let order = &target.levels.order;
        let rows = Intervals::new(target.tau, target.bounds, target.weights, target.categories, order);
        Self {
            target,
            placed: rows.workspace(),
            rows,
            at: None,
            shared: Vec::new(),
            followed: Vec::new(),
            sums: vec![[0.0; 2]; arrow.own.len()],
            fitted: vec![0.0; order.len()],
            arrow,
        }
    }

    pub fn slopes(&self) -> &[f64] {
        &self.shared[..self.target.levels.centred.columns()]
    }

    pub fn gaps(&self) -> Vec<f64> {
        self.shared[self.slopes().len()..].iter().map(|log_gap| log_gap.exp()).collect()
    }

    /// The thresholds after the first.
    pub fn cuts(&self) -> Vec<f64> {
        let mut cuts = self.gaps();
        (1..cuts.len()).for_each(|j| cuts[j] += cuts[j - 1]);
        cuts
    }

    pub fn effects(&self) -> Vec<f64> {
        self.arrow.own.iter().zip(&self.followed).map(|(own, followed)| own + followed).collect()
    }

    pub fn values(&self) -> Vec<f64> {
        self.target.values(&self.effects(), self.slopes())
    }

    /// Moves the shared parameters to the coordinates `u`.
    pub fn settle(&mut self, u: &[f64], control: &Control) -> Result<()> {
        if self.at.as_deref() == Some(u) {
            return Ok(());
        }
        let (levels, Arrow { preconditioner, regression, .. }) = (self.target.levels, &self.arrow);
        self.shared = preconditioner.point(u);
        self.followed = regression.times(&difference(&self.shared, &preconditioner.centre));
        levels.design().combine(0, &self.shared[..levels.centred.columns()], &mut self.fitted);
        self.rows.place(&self.fitted, &self.cuts(), &mut self.placed);
        for g in 0..self.sums.len() {
            control.check()?;
            self.level(g, self.arrow.own[g]);
        }
        self.at = Some(u.to_vec());
        Ok(())
    }

    /// The log likelihood of level `g` and its slope, if its own part were `own`.
    pub fn level(&mut self, g: usize, own: f64) -> [f64; 2] {
        let rows = self.target.levels.rows[g].clone();
        self.sums[g] = self.rows.sum(&mut self.placed, rows, own + self.followed[g]);
        self.sums[g]
    }

    /// Lets `choose` give each level's own part in turn, from the slope and the precision of its prior at the present
    /// one. Its last call of [`Self::level`] must be at the part that it gives.
    pub fn each_level(
        &mut self,
        control: &Control,
        mut choose: impl FnMut(&mut Self, usize, [f64; 2]) -> f64,
    ) -> Result<()> {
        let (target, mut values) = (self.target, self.values());
        let mut intercept = target.intercept(&values);
        for g in 0..self.sums.len() {
            control.check()?;
            let own = choose(self, g, target.conditional(g, &values, intercept));
            let change = own - std::mem::replace(&mut self.arrow.own[g], own);
            values[g] += change;
            intercept += target.prior.shares[g] * change;
        }
        Ok(())
    }

    /// Draws each level's own part.
    pub fn sweep(&mut self, rng: &mut Rng, control: &Control) -> Result<()> {
        self.each_level(control, |state, g, [slope, precision]| {
            let (from, value, guess) = (state.arrow.own[g], state.sums[g][0], state.arrow.guesses[g]);
            let log_density =
                |own: f64| state.level(g, own)[0] + (own - from) * (slope - 0.5 * precision * (own - from));
            slice_move(log_density, (from, value), guess, rng)
        })
    }
}

impl Density for LevelState<'_> {
    fn dim(&self) -> usize {
        self.arrow.preconditioner.dim()
    }

    fn log_density(&mut self, u: &[f64], control: &Control) -> Result<f64> {
        self.settle(u, control)?;
        let (target, log_gaps) = (self.target, &self.shared[self.slopes().len()..]);
        let mut standard = target.standardise(&self.values());
        standard.last_mut().into_iter().for_each(|intercept| *intercept -= target.prior.centre);
        let value = self.sums.iter().map(|sum| sum[0]).sum::<f64>() - 0.5 * norm_squared(&standard)
            + target.gap_prior.add_gradient(log_gaps, &mut log_gaps.to_vec());
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }
}

impl Gradient for LevelState<'_> {
    fn gradient(&mut self, u: &[f64], gradient: &mut [f64], control: &Control) -> Result<f64> {
        let value = self.log_density(u, control)?;
        let (target, levels, values) = (self.target, self.target.levels, self.values());
        let intercept = target.intercept(&values);
        let mut by_values: Vec<f64> =
            (0..values.len()).map(|j| target.conditional(j, &values, intercept)[0]).collect();
        let (by_effects, by_prior) = by_values.split_at_mut(self.sums.len());
        let (by_slopes, by_gaps) = gradient.split_at_mut(by_prior.len());
        by_slopes.copy_from_slice(&levels.centred.transpose_times(&self.placed.by_location));
        add_scaled(by_slopes, 1.0, by_prior);
        add_scaled(by_slopes, -1.0, &levels.means.transpose_times(by_effects));
        self.rows.by_log_gaps(&self.placed, 0..self.fitted.len(), &self.gaps(), by_gaps);
        target.gap_prior.add_gradient(&self.shared[by_slopes.len()..], by_gaps);
        by_effects.iter_mut().zip(&self.sums).for_each(|(by, sum)| *by += sum[1]);
        add_scaled(gradient, 1.0, &self.arrow.regression.transpose_times(by_effects));
        self.arrow.preconditioner.pull_back(gradient);
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Design;
    use crate::regression::prior::GapPrior;
    use crate::regression::target::LevelPrior;
    use crate::regression::terms::{Data, Levels};
    use crate::testing::assert_gradient;

    #[test]
    fn the_gradient_and_each_conditional_belong_to_the_density() -> Result<()> {
        let (rng, control) = (&mut Rng::stream(&[1]), &Control::default());
        let (x, offsets, weights) = (rng.normals(60, 1.0), rng.normals(30, 1.0), [1.5; 30]);
        let design = Design::new(&x, 30, 2);
        let data =
            Data { design, lower: &offsets, upper: &offsets, weights: &weights, limits: None, counts: false };
        let codes: Vec<usize> = (0..30).map(|i| i % 3).collect();
        let categories: Vec<f64> = (0..30).map(|i| f64::from(1 + i % 4)).collect();
        for baseline in [false, true] {
            let target = LevelTarget {
                levels: &Levels { baseline, ..Levels::new(&data, &codes, &[]) },
                tau: 0.3,
                bounds: [&offsets; 2],
                weights: &weights,
                categories: Some(&categories),
                log_gaps: vec![0.2, -0.3],
                gap_prior: GapPrior { mean: 0.5 },
                prior: LevelPrior { roots: rng.normals(5, 1.0), shares: rng.normals(5, 1.0), centre: 0.7 },
            };
            let regression = Matrix::new(3, 4, rng.normals(12, 1.0));
            let mut state = LevelState::new(&target, Arrow { regression, ..Arrow::new(&target) });
            let u = rng.normals(4, 0.5);
            assert_gradient(&mut state, &u)?;
            let mut expected = state.log_density(&u, control)?;
            state.each_level(control, |state, g, [slope, precision]| {
                expected += -state.sums[g][0] + state.level(g, 0.6)[0] + 0.6 * (slope - 0.3 * precision);
                0.6
            })?;
            state.at = None;
            assert!((state.log_density(&u, control)? - expected).abs() < 1e-9);
        }
        Ok(())
    }
}
