//! One level's effect given the rest. Its loss is convex and piecewise linear, so a slice has exact ends.

use crate::Rng;

/// A row's residual from the present effect, and its weight.
pub type Knot = (f64, f64);

/// How far the loss can go, from a `slope` that grows at each of the `knots`, before it has risen by `budget`.
fn edge(knots: impl Iterator<Item = Knot>, mut slope: f64, mut budget: f64) -> f64 {
    let mut at = 0.0;
    for (distance, weight) in knots {
        let rise = slope * (distance - at);
        if rise > budget {
            break;
        }
        (at, slope, budget) = (distance, slope + weight, budget - rise);
    }
    at + budget / slope
}

/// The change in an effect whose rows have these `residuals` and `weights`. `reach` is a guess at the furthest
/// that it may move, and `near` is workspace. The new value is uniform on the half of the slice that does not hold
/// the old, which is as valid as on all of it, and mixes faster.
pub fn effect_change(
    (residuals, weights): (&[f64], &[f64]),
    [tau, sigma, mut reach]: [f64; 3],
    near: &mut Vec<Knot>,
    rng: &mut Rng,
) -> f64 {
    let budget = sigma * rng.exponential();
    let slope =
        residuals.iter().zip(weights).map(|(&r, w)| w * (f64::from(u8::from(r < 0.0)) - tau)).sum::<f64>();
    near.resize(near.len().max(residuals.len()), (0.0, 0.0));
    loop {
        let mut count = 0;
        for (&residual, &weight) in residuals.iter().zip(weights) {
            near[count] = (residual, weight);
            count += usize::from(residual.abs() <= reach);
        }
        let knots = &mut near[..count];
        knots.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (below, above) = knots.split_at(knots.partition_point(|knot| knot.0 < 0.0));
        let right = edge(above.iter().copied(), slope, budget);
        let left = edge(below.iter().rev().map(|&(residual, weight)| (-residual, weight)), -slope, budget);
        if count == residuals.len()
            || reach.is_infinite()
            || [left, right].iter().all(|end| (0.0..=reach).contains(end))
        {
            let half = 0.5 * (left + right) * rng.uniform();
            return if left < right { right - half } else { half - left };
        }
        // The growth is a round choice, which trades retries against rows to sort.
        reach = (4.0 * reach).max(1e-300);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::regression::likelihood::check_loss;
    use crate::testing::{assert_mean, quadrature_mean};

    #[test]
    fn an_effect_matches_quadrature_with_ties_and_any_guess_at_its_reach() {
        let (y, weights) = ([0.0, 1.0, 1.0, 1.5, 4.0, 1e30], [1.0, 0.5, 2.0, 1.0, 3.0, 0.2]);
        for (rows, tau, reach) in [(1, 0.2, 1.0), (6, 0.5, 1e-3), (6, 0.9, 50.0)] {
            let (mut effect, rng) = (0.0, &mut Rng::stream(&[1]));
            let step = |_| {
                let residuals = y.map(|y| y - effect);
                effect +=
                    effect_change((&residuals[..rows], &weights), [tau, 0.7, reach], &mut Vec::new(), rng);
                effect
            };
            let draws: Vec<f64> = (0..40_000).map(step).collect();
            let loss =
                |at: f64| (0..rows).map(|i| weights[i] * check_loss(y[i].min(1e3) - at, tau)).sum::<f64>();
            assert_mean(&draws, quadrature_mean((-60.0, 90.0), |at| -loss(at) / 0.7));
        }
    }
}
