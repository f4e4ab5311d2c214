//! A start and a first preconditioner for a density of which nothing is known. They decide speed, never the answer.
//!
//! A Hamiltonian path from far below the mode turns that height into speed, and overshoots. An optimiser does not.

use super::Gradient;
use super::metric::MOST_DENSE;
use crate::numeric::vector::{add_scaled, difference, dot};
use crate::numeric::{Affine, Matrix};
use crate::{Control, Result};
use std::collections::VecDeque;

/// The climb's most steps, and how many of them shape the next. Round choices.
const MOST_STEPS: usize = 500;
const MEMORY: usize = 20;
/// For each coordinate, how far below the top the start may be. A funnel's density rises without end into its neck, by
/// about this much before rounding stops the climb. So a sound start stays where it is.
const NEAR_THE_TOP: f64 = 40.0;

/// The quasi-Newton direction, from pairs of a step and the fall in the gradient over it (Nocedal 1980).
fn direction(gradient: &[f64], pairs: &VecDeque<(Vec<f64>, Vec<f64>)>) -> Vec<f64> {
    let (mut way, mut shares) = (gradient.to_vec(), Vec::new());
    for (step, fall) in pairs.iter().rev() {
        shares.push(dot(step, &way) / dot(step, fall));
        add_scaled(&mut way, -shares[shares.len() - 1], fall);
    }
    let scale = pairs.back().map_or(dot(gradient, gradient).sqrt().max(1.0).recip(), |(step, fall)| {
        dot(step, fall) / dot(fall, fall)
    });
    way.iter_mut().for_each(|value| *value *= scale);
    for ((step, fall), share) in pairs.iter().zip(shares.into_iter().rev()) {
        let back = dot(fall, &way) / dot(step, fall);
        add_scaled(&mut way, share - back, step);
    }
    way
}

/// The first point that is near the top, on a climb from `x`.
fn climb(density: &mut impl Gradient, mut x: Vec<f64>, control: &Control) -> Result<Vec<f64>> {
    let (mut gradient, mut pairs) = (x.clone(), VecDeque::new());
    let mut height = density.gradient(&x, &mut gradient, control)?;
    let mut path = vec![(x.clone(), height)];
    'climb: for _ in 0..MOST_STEPS {
        let (way, mut share) = (direction(&gradient, &pairs), 1.0);
        let (mut next, mut slopes, rise) = (x.clone(), x.clone(), dot(&way, &gradient));
        loop {
            control.check()?;
            if share * rise <= 1e-12 * (1.0 + height.abs()) || !rise.is_finite() {
                break 'climb;
            }
            next.iter_mut().zip(&x).zip(&way).for_each(|((next, x), way)| *next = x + share * way);
            let found = density.gradient(&next, &mut slopes, control)?;
            if found >= height + 1e-4 * share * rise {
                height = found;
                break;
            }
            share *= 0.3;
        }
        let pair = (difference(&next, &x), difference(&gradient, &slopes));
        if dot(&pair.0, &pair.1) > 0.0 {
            pairs.push_back(pair);
        }
        pairs.drain(..pairs.len().saturating_sub(MEMORY));
        (x, gradient) = (next, slopes);
        path.push((x.clone(), height));
    }
    let least = height - NEAR_THE_TOP * x.len() as f64;
    Ok(path.into_iter().find(|point| point.1 >= least).map_or(x, |point| point.0))
}

/// About how far coordinate `j` can go before the log density bends by 1, and the fall in the gradient for each unit.
fn probe(density: &mut impl Gradient, x: &[f64], j: usize, control: &Control) -> Result<(f64, Vec<f64>)> {
    let (mut moved, mut slopes, mut reach) =
        (x.to_vec(), [x.to_vec(), x.to_vec()], 1e-3 * x[j].abs().max(1.0));
    let mut found = None;
    for _ in 0..12 {
        control.check()?;
        let mut inside = true;
        for (sign, slopes) in [-1.0, 1.0].into_iter().zip(&mut slopes) {
            moved[j] = x[j] + sign * 0.1 * reach;
            inside &= density.gradient(&moved, slopes, control)?.is_finite();
        }
        if !inside {
            if found.is_some() {
                break;
            }
            reach *= 0.1;
            continue;
        }
        let falls: Vec<f64> =
            difference(&slopes[0], &slopes[1]).iter().map(|fall| fall / (0.2 * reach)).collect();
        // Where it is straight, its slope sets the scale.
        let wanted = falls[j].abs().max(0.01 * slopes[0][j].powi(2)).sqrt().recip();
        found = Some((reach, falls));
        if (0.5..2.0).contains(&(wanted / reach)) {
            break;
        }
        reach = wanted.clamp(0.03 * reach, 30.0 * reach);
    }
    Ok(found.unwrap_or((reach, vec![0.0; x.len()])))
}

/// A preconditioner that is centred at the start. It is the inverse curvature there, or if that is not positive a scale
/// for each coordinate.
pub fn first_preconditioner(density: &mut impl Gradient, x: Vec<f64>, control: &Control) -> Result<Affine> {
    let (dim, centre) = (x.len(), climb(density, x, control)?);
    let probes = (0..dim).map(|j| probe(density, &centre, j, control)).collect::<Result<Vec<_>>>()?;
    let scales: Vec<f64> = probes.iter().map(|probe| probe.0).collect();
    let curvature = Matrix::from_fn(dim, dim, |i, j| 0.5 * (probes[i].1[j] + probes[j].1[i]));
    let root = (dim <= MOST_DENSE).then(|| curvature.cholesky(control).ok()).flatten();
    let factor = root.and_then(|root| root.triangular_inverse(control).ok());
    Ok(Affine { centre, factor: factor.unwrap_or_else(|| Matrix::diagonal(&scales)) })
}
