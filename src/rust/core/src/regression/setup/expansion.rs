//! Finds the [`Expansion`] that reads the fewest rows, and is still close to the likelihood wherever the posterior is.

use crate::numeric::vector::{add_scaled, difference, dot, variance};
use crate::numeric::{Affine, Matrix};
use crate::regression::target::{Expansion, RowPass, RowTarget};
use crate::regression::terms::Block;
use crate::{Control, Result, Rng};

/// With fewer rows than this for each parameter, none is sought. A round choice: a quadratic is seldom close there.
const ROWS_EACH: usize = 20;
/// The shares of the rows that are tried. Round choices: under the first a pass over all rows is the main cost, and
/// over the last little is saved.
const SHARES: [f64; 4] = [1.0 / 64.0, 1.0 / 32.0, 1.0 / 16.0, 1.0 / 8.0];
/// A round choice: fewer rows than this cost less than the rest of a step.
const FEWEST_KEPT: f64 = 1000.0;
/// The most variance in the error of the log likelihood, and the most at the last share. Independent proposals are
/// then accepted 70% and 65% of the time.
const MOST_VARIANCE: (f64, f64) = (0.3, 0.4);
/// The lines along which the rows' roughness is measured, and the points at which the error is. Round choices.
const PROBES: (usize, usize) = (12, 40);

/// The rows' places, from the one whose log likelihood is furthest from a quadratic. That is measured by third
/// differences along lines to random points of `normal`.
fn roughest_first(
    pass: &mut RowPass,
    all: &[Block],
    normal: &Affine,
    control: &Control,
) -> Result<Vec<usize>> {
    let (rng, rows) = (&mut Rng::stream(&[0]), Block::ranges(all).last().map_or(0, |(_, range)| range.end));
    let mut roughness = vec![0.0; rows];
    for _ in 0..PROBES.0 {
        let (way, mut third) = (rng.normals(normal.dim(), 1.0), vec![0.0; rows]);
        for (along, weight) in [(-1.2, -1.0), (-0.4, 3.0), (0.4, -3.0), (1.2, 1.0)] {
            let x = normal.point(&way.iter().map(|value| along * value).collect::<Vec<f64>>());
            pass.evaluate(all, &x, &mut [], control)?;
            add_scaled(&mut third, weight, pass.values());
        }
        roughness.iter_mut().zip(third).for_each(|(sum, third)| *sum += third * third);
    }
    let mut order: Vec<usize> =
        Block::ranges(all).flat_map(|(block, range)| range.take(block.indices.len())).collect();
    order.sort_by(|&a, &b| roughness[b].total_cmp(&roughness[a]));
    Ok(order)
}

/// The mean slope of these rows' log likelihood under `normal`, and its curvature times that one's factor. They come
/// from the gradients a standard deviation away, so they average over the rows' kinks.
fn derivatives(
    pass: &mut RowPass,
    blocks: &[Block],
    normal: &Affine,
    control: &Control,
) -> Result<(Vec<f64>, Matrix)> {
    let (dim, mut gradient) = (normal.dim(), normal.centre.clone());
    pass.evaluate(blocks, &normal.centre, &mut gradient, control)?;
    let (central, mut slope, mut falls) = (gradient.clone(), gradient.clone(), Matrix::zeros(dim, dim));
    for (j, sign) in (0..dim).flat_map(|j| [(j, -1.0), (j, 1.0)]) {
        let mut x = normal.centre.clone();
        add_scaled(&mut x, sign, normal.factor.column(j));
        pass.evaluate(blocks, &x, &mut gradient, control)?;
        add_scaled(&mut slope, 0.5, &difference(&gradient, &central));
        add_scaled(falls.column_mut(j), -0.5 * sign, &gradient);
    }
    Ok((slope, falls))
}

/// The curvature that has these `falls`, made symmetric and with no direction that rises.
fn curvature(falls: &Matrix, normal: &Affine, control: &Control) -> Result<Option<Matrix>> {
    let whitened = normal.factor.cross_product(falls, control)?;
    let whitened = whitened.transpose().plus(1.0, &whitened).scaled(0.5);
    let Some(mut axes) = whitened.eigenvectors() else { return Ok(None) };
    for j in 0..axes.columns() {
        let axis = axes.column_mut(j);
        let root = dot(axis, &whitened.times(axis)).max(0.0).sqrt();
        normal.factor.solve_transposed(axis);
        axis.iter_mut().for_each(|entry| *entry *= root);
    }
    axes.transpose().gram(control).map(Some)
}

/// `normal` approximates the posterior. The draws from it have a stream of their own, so all chains get one result.
pub fn find_expansion(target: &RowTarget, normal: &Affine, control: &Control) -> Result<Option<Expansion>> {
    let (all, pass) = (target.likelihood.blocks(), &mut RowPass::new(target.likelihood.as_ref()));
    let last = SHARES[SHARES.len() - 1];
    if last * (target.rows() as f64) < FEWEST_KEPT || target.rows() < ROWS_EACH * normal.dim() {
        return Ok(None);
    }
    let rng = &mut Rng::stream(&[1]);
    let points: Vec<Vec<f64>> =
        (0..PROBES.1).map(|_| normal.point(&rng.normals(normal.dim(), 1.0))).collect();
    let exact =
        points.iter().map(|x| target.log_likelihood(all, x, control)).collect::<Result<Vec<f64>>>()?;
    let (order, whole) =
        (roughest_first(pass, all, normal, control)?, derivatives(pass, all, normal, control)?);
    for share in SHARES.into_iter().filter(|share| share * order.len() as f64 >= FEWEST_KEPT) {
        let kept = order[..(share * order.len() as f64) as usize].to_vec();
        let mut found = Expansion::new(all, kept, normal.centre.clone());
        let (slope, falls) = derivatives(pass, &found.blocks, normal, control)?;
        let Some(curvature) = curvature(&whole.1.clone().plus(-1.0, &falls), normal, control)? else { break };
        (found.slope, found.curvature) = (difference(&whole.0, &slope), curvature);
        let cheap = |x: &Vec<f64>| {
            Ok(target.log_likelihood(&found.blocks, x, control)? + found.add_gradient(x, &mut []))
        };
        let errors = difference(&exact, &points.iter().map(cheap).collect::<Result<Vec<f64>>>()?);
        if variance(&errors) < if share < last { MOST_VARIANCE.0 } else { MOST_VARIANCE.1 } {
            return Ok(Some(found));
        }
    }
    Ok(None)
}
