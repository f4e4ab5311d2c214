//! What burn-in learns from a stretch of the chain: the transport's normal approximation, and a preconditioner.

use super::density::GroupedDensity;
use super::transport::EffectsTransport;
use crate::kernel::Density;
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::numeric::{Matrix, add_products};
use crate::regression::setup::{Penalised, Quadratic};
use crate::regression::terms::{Block, LOCATION, PREDICTORS, Predictors, SPREAD};
use crate::{Control, Result};
use std::ops::Range;

/// For each pair of predictors that are in use, a number for each row.
type Information = [Predictors; PREDICTORS];

/// Sums of the parameters, the effects, and the rows' scores and their products.
pub struct Averages {
    pub count: f64,
    x: Vec<f64>,
    /// The last parameters, to which the density's shifts belong.
    last: Vec<f64>,
    effects: Vec<Matrix>,
    scores: Predictors,
    products: Information,
    /// The scores for the location that the effects leave.
    net_scores: Vec<f64>,
}

impl Averages {
    pub fn new(density: &GroupedDensity) -> Self {
        let zeros = density.zeros();
        let effects = density.terms.iter().map(|term| term.term.factor.zeros()).collect();
        Self {
            count: 0.0,
            x: vec![0.0; density.dim()],
            last: Vec::new(),
            effects,
            net_scores: zeros[LOCATION].clone(),
            products: zeros
                .each_ref()
                .map(|own| if own.is_empty() { Predictors::default() } else { zeros.clone() }),
            scores: zeros,
        }
    }

    pub fn add(&mut self, x: &[f64], density: &GroupedDensity) {
        self.count += 1.0;
        add_scaled(&mut self.x, 1.0, x);
        x.clone_into(&mut self.last);
        add_scaled(&mut self.net_scores, 1.0, &density.net_scores[LOCATION]);
        for (sums, term) in self.effects.iter_mut().zip(&density.terms) {
            add_scaled(&mut sums.values, 1.0, &term.effects.values);
        }
        for (k, scores) in density.rows.by.iter().enumerate() {
            add_scaled(&mut self.scores[k], 1.0, scores);
            for (products, other) in self.products[k].iter_mut().zip(&density.rows.by) {
                add_products(products, 1.0, scores, other);
            }
        }
    }
}

/// Each row's information: mostly from the products of its own scores, and partly from those of all rows. The score for
/// the location is smaller in a row whose spread is wider. The shares of 0.7 and 0.3 are round choices, which trade the
/// noise of one row against the bias of pooling.
fn row_information(density: &GroupedDensity, sums: &Averages) -> Information {
    let weights: Vec<f64> = density.blocks.iter().flat_map(|block| &block.weights).copied().collect();
    let pair = |a: usize, b: usize| {
        let power = f64::from(u8::from(a == LOCATION) + u8::from(b == LOCATION));
        let size = |i: usize| density.shifts[SPREAD].get(i).map_or(1.0, |log| (-power * log).exp());
        let own = sums.products[a][b].iter().zip(&weights).map(|(sum, w)| sum / sums.count / w.max(1e-300));
        let own: Vec<(f64, f64)> = own.enumerate().map(|(i, own)| (own, size(i))).collect();
        let typical = own.iter().map(|(own, size)| own / size).sum::<f64>() / weights.iter().sum::<f64>();
        own.iter().zip(&weights).map(|((own, size), w)| 0.7 * own + 0.3 * typical * w * size).collect()
    };
    std::array::from_fn(|a| std::array::from_fn(|b| pair(a, b)))
}

/// The `rows` times their information, between the predictors within `reach`.
fn times_information(information: &Information, rows: &Predictors, reach: Range<usize>) -> Predictors {
    let mut found = rows.each_ref().map(|rows| vec![0.0; rows.len()]);
    for (a, b) in reach.clone().flat_map(|a| reach.clone().map(move |b| (a, b))) {
        add_products(&mut found[a], 1.0, &information[a][b], &rows[b]);
    }
    found
}

/// Sets each term's `W` and `A`, from the finest term back. They allow for what the terms within it absorb.
fn weigh(density: &mut GroupedDensity, x: &[f64], information: &Information) {
    let zeros = density.zeros();
    for k in (0..density.terms.len()).rev() {
        let (earlier, later) = density.terms.split_at_mut(k + 1);
        let term = &mut earlier[k];
        let (factor, reach) = (&term.term.factor, term.weighted.reach.clone());
        let mut nested: Vec<&EffectsTransport> = Vec::new();
        for finer in later.iter().filter(|finer| finer.weighted.reach == reach) {
            if finer.term.factor.parents(nested.last().map_or(factor, |last| &last.term.factor)).is_some() {
                nested.push(finer);
            }
        }
        let mut set = |absorbing: &[&EffectsTransport]| {
            for (j, &predictor) in factor.predictors.iter().enumerate() {
                let mut column = zeros.clone();
                column[predictor].copy_from_slice(factor.columns.column(j));
                let mut weights = times_information(information, &column, reach.clone());
                for finer in absorbing {
                    let effects = finer.absorbing(&column);
                    finer.term.factor.spread_weighted(-1.0, &finer.weighted, &effects, &mut weights);
                }
                reach.clone().for_each(|k| term.weighted.column_mut(j, k).copy_from_slice(&weights[k]));
            }
            factor.information(&term.weighted)
        };
        // A trace of the own information keeps the shared one positive under rounding.
        let (own, shared) = (set(&[]), set(&nested));
        (term.information, term.own_information) = (shared.plus(1e-9, &own), own);
        term.covariance = term.term.prior.at(&x[density.places[k].clone()]);
        if let Some(covariance) = &term.covariance {
            term.roots.factor(&term.information, &covariance.precision);
        }
    }
    density.couple();
}

/// The curvature in the learned coefficients when the effects follow them.
fn followed(density: &GroupedDensity, information: &Information, control: &Control) -> Result<Matrix> {
    let (count, p) = (density.learned, density.target.basis.dim());
    // What the effects leave of each coefficient's rows, and what they add to the priors.
    let (mut left, mut moved) = (Vec::new(), Vec::new());
    for j in 0..count {
        control.check()?;
        let mut rows = density.followed_rows(j);
        for term in &density.terms {
            let effects = term.absorbing(&rows);
            term.term.factor.spread(-1.0, &effects, &mut rows);
            let Some(covariance) = &term.covariance else { continue };
            moved.extend(effects.product(&covariance.whitening.transpose(), control)?.values);
        }
        let prior = &density.target.prior.normal.root;
        moved.extend((0..prior.rows()).map(|i| if j < p { prior[(i, j)] } else { 0.0 }));
        left.push(rows);
    }
    let mut found = Matrix::new(moved.len() / count, count, moved).gram(control)?;
    for (b, rows) in left.iter().enumerate() {
        control.check()?;
        let weighted = times_information(information, rows, 0..PREDICTORS);
        for (a, other) in left.iter().enumerate() {
            found[(a, b)] += other.iter().zip(&weighted).map(|(a, b)| dot(a, b)).sum::<f64>();
        }
        // The priors of the spread and the skew are about this wide.
        found[(b, b)] += f64::from(b >= p);
    }
    Ok(found)
}

/// Sets the learned coefficients to those whose effect on the rows is nearest that of the parameters, under this
/// `curvature`. Returns the curvature that they leave, unless it is singular.
fn project(
    density: &mut GroupedDensity,
    x: &[f64],
    curvature: &Matrix,
    control: &Control,
) -> Result<Option<Matrix>> {
    let (own, count) = (density.own, density.learned);
    let directions = density.target.likelihood.directions(x, count);
    let Ok(root) = curvature.cholesky(control) else { return Ok(None) };
    let along = root.product(&directions, control)?;
    let Ok(inner) = along.gram(control)?.cholesky(control) else { return Ok(None) };
    let mut projection = along.cross_product(&root, control)?;
    for j in 0..own {
        inner.solve_transposed(projection.column_mut(j));
        inner.solve(projection.column_mut(j));
        density.projection.column_mut(j)[..count].copy_from_slice(projection.column(j));
    }
    Ok(Some(root.plus(-1.0, &along.product(&projection, control)?).gram(control)?))
}

/// A guess at the curvature in each covariance's parameters, from how well its effects are known. The 1, 4 and 0.5 are
/// round choices for a start, which the kernel refines in burn-in.
fn covariance_curvatures(density: &GroupedDensity) -> Vec<f64> {
    let mut found = Vec::new();
    for term in &density.terms {
        let (size, from, prior) = (term.effects.columns(), found.len(), &term.term.prior);
        let precision = |j: usize| term.covariance.as_ref().map_or(1.0, |normal| normal.precision[(j, j)]);
        let shares = |j: usize| {
            term.information.column(j + j * size).iter().map(move |own| own / (own + precision(j)))
        };
        found.extend(
            (prior.shapes()..size).map(|j| 1.0 + shares(j).map(|share| share * (1.0 + share)).sum::<f64>()),
        );
        let least = found[from..].iter().copied().fold(f64::INFINITY, f64::min);
        found.resize(from + prior.own.dim(), 4.0 + 0.5 * least);
        if let Some(count) = prior.regressors() {
            let [skew, spread] = [0, 1].map(|j| precision(j) * shares(j).sum::<f64>());
            for effects in (2..2 + count).map(|j| term.effects.column(j)) {
                found.extend([skew, spread].map(|own| own * norm_squared(effects) / effects.len() as f64));
            }
            found.extend([skew, skew, spread]);
            let own = found[from + prior.own.dim()..].iter_mut();
            own.zip(&prior.scales).for_each(|(curvature, scale)| *curvature += scale.powi(-2));
        }
    }
    found
}

/// The mean gradient without the penalties. It is zero for all but penalised coefficients.
fn mean_slope(density: &GroupedDensity, sums: &Averages, x: &[f64]) -> Vec<f64> {
    let (mut slope, p) = (vec![0.0; x.len()], density.target.basis.dim());
    if !density.target.prior.is_normal() {
        density.target.prior.normal.add_gradient(&x[..p], &mut slope[..p]);
        for (block, range) in Block::ranges(density.blocks) {
            add_scaled(
                &mut slope,
                1.0 / sums.count,
                &block.location.transpose_times(&sums.net_scores[range]),
            );
        }
    }
    slope
}

/// Renews the transport, and gives a normal approximation unless the curvature is singular.
pub fn learn_transport(
    density: &mut GroupedDensity,
    sums: Averages,
    control: &Control,
) -> Result<Option<Penalised>> {
    let (own, p, share) = (density.own, density.target.basis.dim(), 1.0 / sums.count);
    let x: Vec<f64> = sums.x.iter().map(|sum| share * sum).collect();
    let information = row_information(density, &sums);
    let (target, last) = (density.target, &sums.last[..own]);
    let mut curvature =
        target.precision(last, density.scorer.information(last, &density.shifts, control)?, control)?;
    // The data alone need not settle a penalised coefficient. The ridge is a round choice, far above rounding error.
    let ridge = if target.prior.is_normal() { 0.0 } else { 1e-6 };
    let largest = (0..p).map(|j| curvature[(j, j)]).fold(0.0, f64::max);
    (0..p).for_each(|j| curvature[(j, j)] += ridge * largest);
    let left = project(density, &sums.last[..own], &curvature, control)?;
    weigh(density, &x, &information);
    let coefficients = density.begin(&x);
    for (term, effects) in density.terms.iter_mut().zip(&sums.effects) {
        let factor = &term.term.factor;
        factor.spread(share, effects, &mut density.shifts);
        term.targets.values = term.coupling.times(&coefficients);
        factor.gather_weighted(1.0, &term.weighted, &density.shifts, &mut term.targets);
        factor.gather(share, &sums.scores, &mut term.targets);
    }
    control.check()?;
    let Some(left) = left else { return Ok(None) };
    let projection = Matrix::from_fn(density.learned, own, |i, j| density.projection[(i, j)]);
    let through = followed(density, &information, control)?.product(&projection, control)?;
    let precision = left.plus(1.0, &projection.cross_product(&through, control)?);
    let precision = Matrix::block_diagonal(&[&precision, &Matrix::diagonal(&covariance_curvatures(density))]);
    let quadratic = Quadratic { slope: mean_slope(density, &sums, &x), centre: x, precision };
    let (penalties, coefficients) = (&target.penalties(), &target.basis);
    let fit = quadratic.settle(penalties, coefficients, penalties.guess(), control).ok();
    control.check().map(|()| fit)
}
