//! What burn-in learns from a stretch of the chain: the transport's normal approximation, and a frame.

use super::posterior::Posterior;
use crate::kernel::Density;
use crate::numeric::vector::{add_scaled, dot};
use crate::numeric::{Matrix, add_products};
use crate::regression::smooths::{Penalised, Quadratic, Smooths};
use crate::regression::terms::{Block, LOCATION, Predictors, SPREAD};
use crate::{Control, Result};

/// Sums of the parameters, the effects, and the rows' scores and their squares.
pub struct Averages {
    pub count: f64,
    x: Vec<f64>,
    /// The last parameters, to which the posterior's shifts belong.
    last: Vec<f64>,
    effects: Vec<Matrix>,
    scores: Predictors,
    squares: Predictors,
    /// The scores for the location that the effects leave.
    carried: Vec<f64>,
}

impl Averages {
    pub fn new(posterior: &Posterior) -> Self {
        let zeros = posterior.shifts.each_ref().map(|shifts| vec![0.0; shifts.len()]);
        let effects = posterior.terms.iter().map(|term| term.term.factor.zeros()).collect();
        Self {
            count: 0.0,
            x: vec![0.0; posterior.dim()],
            last: Vec::new(),
            effects,
            carried: zeros[LOCATION].clone(),
            scores: zeros.clone(),
            squares: zeros,
        }
    }

    pub fn add(&mut self, x: &[f64], posterior: &Posterior) {
        self.count += 1.0;
        add_scaled(&mut self.x, 1.0, x);
        x.clone_into(&mut self.last);
        add_scaled(&mut self.carried, 1.0, &posterior.carried[LOCATION]);
        for (sums, term) in self.effects.iter_mut().zip(&posterior.terms) {
            add_scaled(&mut sums.values, 1.0, &term.effects.values);
        }
        for (k, scores) in posterior.rows.by.iter().enumerate() {
            add_scaled(&mut self.scores[k], 1.0, scores);
            add_products(&mut self.squares[k], 1.0, scores, scores);
        }
    }
}

/// Each row's information: mostly from its own squared scores, and partly from those of all rows, given its `spread`.
fn row_information(blocks: &[Block], squares: &[f64], count: f64, spread: &[f64]) -> Vec<f64> {
    let weights = blocks.iter().flat_map(|block| &block.weights).take(squares.len());
    let sharpness = |i: usize| spread.get(i).map_or(1.0, |log| (-2.0 * log).exp());
    let own: Vec<f64> =
        weights.clone().zip(squares).map(|(w, square)| square / count / w.max(1e-300)).collect();
    let typical =
        own.iter().enumerate().map(|(i, own)| own / sharpness(i)).sum::<f64>() / weights.clone().sum::<f64>();
    weights.enumerate().map(|(i, weight)| 0.7 * own[i] + 0.3 * typical * weight * sharpness(i)).collect()
}

/// Sets each term's `W` and `A`, from the finest term back. They allow for what the terms within it absorb.
fn weigh(posterior: &mut Posterior, x: &[f64], information: &Predictors) {
    for k in (0..posterior.terms.len()).rev() {
        let (earlier, later) = posterior.terms.split_at_mut(k + 1);
        let term = &mut earlier[k];
        let factor = &term.term.factor;
        let rows = &information[factor.predictor];
        term.weighted = Matrix::from_fn(rows.len(), factor.size(), |i, j| rows[i] * factor.columns[(i, j)]);
        term.own_information = factor.information(&term.weighted);
        let mut within = factor;
        for finer in later.iter() {
            if finer.term.factor.parents(within).is_some() {
                for j in 0..factor.size() {
                    finer.absorb(&finer.weighted, factor.columns.column(j), term.weighted.column_mut(j));
                }
                within = &finer.term.factor;
            }
        }
        term.information = factor.information(&term.weighted).plus(1e-9, &term.own_information);
        term.covariance = term.term.prior.at(&x[posterior.places[k].clone()]);
        if let Some(covariance) = &term.covariance {
            term.roots.factor(&term.information, &covariance.precision);
        }
    }
}

/// The curvature in the location's coefficients when the effects follow them.
fn followed(posterior: &Posterior, information: &[f64], control: &Control) -> Result<Matrix> {
    let mut columns = Vec::new();
    for j in 0..posterior.lead.rows() {
        control.check()?;
        let mut rows: Vec<f64> =
            posterior.blocks.iter().flat_map(|block| block.location.column(j)).copied().collect();
        let mut moved = Vec::new();
        for term in posterior.terms.iter().filter(|term| term.term.factor.predictor == LOCATION) {
            let effects = term.absorb(&term.term.factor.columns, &rows.clone(), &mut rows);
            let Some(covariance) = &term.covariance else { continue };
            moved.extend(effects.product(&covariance.inverse.transpose(), control)?.values);
        }
        columns.extend(rows.iter().zip(information).map(|(row, information)| row * information.sqrt()));
        columns.extend(moved.iter().chain(posterior.normal.root.column(j)));
    }
    Matrix::new(columns.len() / posterior.lead.rows(), posterior.lead.rows(), columns).gram(control)
}

/// A guess at the curvature in each covariance's parameters, from how well its effects are known.
fn covariance_curvatures(posterior: &Posterior) -> Vec<f64> {
    let mut found = Vec::new();
    for term in &posterior.terms {
        let (size, from) = (term.effects.columns(), found.len());
        for j in 0..size {
            let prior = term.covariance.as_ref().map_or(1.0, |covariance| covariance.precision[(j, j)]);
            let shares = term.information.column(j + j * size).iter().map(|own| own / (own + prior));
            found.push(1.0 + shares.map(|share| share * (1.0 + share)).sum::<f64>());
        }
        let least = found[from..].iter().copied().fold(f64::INFINITY, f64::min);
        found.resize(from + term.term.prior.dim(), 4.0 + 0.5 * least);
    }
    found
}

/// The mean gradient without the penalties. It is zero for all but penalised coefficients.
fn mean_slope(posterior: &Posterior, sums: &Averages, x: &[f64], smooths: &Smooths) -> Vec<f64> {
    let (mut slope, p) = (vec![0.0; x.len()], posterior.lead.rows());
    if !smooths.penalties.blocks.is_empty() {
        posterior.normal.add_gradient(&x[..p], &mut slope[..p]);
        for (block, range) in Block::ranges(posterior.blocks) {
            add_scaled(&mut slope, 1.0 / sums.count, &block.location.transpose_times(&sums.carried[range]));
        }
    }
    slope
}

/// Renews the transport, and gives a normal approximation unless the curvature is singular.
pub fn learn(
    posterior: &mut Posterior,
    sums: Averages,
    smooths: &Smooths,
    control: &Control,
) -> Result<Option<Penalised>> {
    let (own, p, share) = (posterior.own, posterior.lead.rows(), 1.0 / sums.count);
    let x: Vec<f64> = sums.x.iter().map(|sum| share * sum).collect();
    let information = [LOCATION, SPREAD].map(|k| {
        let spread = if k == LOCATION { &posterior.shifts[SPREAD][..] } else { &[] };
        row_information(posterior.blocks, &sums.squares[k], sums.count, spread)
    });
    let mut whole = posterior.conditional.precision(&sums.last[..own], &posterior.shifts, control)?;
    // The data alone need not settle a penalised coefficient.
    let ridge = if smooths.penalties.blocks.is_empty() { 0.0 } else { 1e-6 };
    let largest = (0..p).map(|j| whole[(j, j)]).fold(0.0, f64::max);
    (0..p).for_each(|j| whole[(j, j)] += ridge * largest);
    let root = whole.cholesky(control).ok();
    if let Some(root) = &root {
        for j in p..own {
            posterior.lead.column_mut(j).copy_from_slice(&root.column(j)[..p]);
            root.solve(posterior.lead.column_mut(j));
        }
    }
    weigh(posterior, &x, &information);
    posterior.begin(&x);
    for (term, effects) in posterior.terms.iter_mut().zip(&sums.effects) {
        let factor = &term.term.factor;
        factor.spread(share, &factor.columns, effects, &mut posterior.shifts[factor.predictor]);
        term.targets = factor.zeros();
        factor.gather(1.0, &term.weighted, &posterior.shifts[factor.predictor], &mut term.targets);
        factor.gather(share, &factor.columns, &sums.scores[factor.predictor], &mut term.targets);
    }
    control.check()?;
    let Some(root) = root else { return Ok(None) };
    let through = followed(posterior, &information[LOCATION], control)?.product(&posterior.lead, control)?;
    let precision = Matrix::from_fn(own, own, |a, b| {
        dot(&root.column(a)[p..], &root.column(b)[p..]) + dot(posterior.lead.column(a), through.column(b))
    });
    let precision =
        Matrix::block_diagonal(&[&precision, &Matrix::diagonal(&covariance_curvatures(posterior))]);
    let quadratic = Quadratic { slope: mean_slope(posterior, &sums, &x, smooths), centre: x, precision };
    let Smooths { penalties, coefficients } = smooths;
    let fit = quadratic.settle(penalties, coefficients, penalties.guess(), control).ok();
    control.check().map(|()| fit)
}
