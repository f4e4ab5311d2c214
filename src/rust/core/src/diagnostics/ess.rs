//! Effective sample size by Geyer's (1992) initial monotone sequence.

use super::autocovariance::Autocovariance;
use super::halves::Halves;
use crate::{Control, Result};

pub(super) fn effective_size(halves: &Halves, control: &Control) -> Result<f64> {
    let n = halves.length;
    if n < 3 || halves.is_constant() {
        return Ok(f64::NAN);
    }
    let (within, between) = halves.variances();
    let total_variance = within * (1.0 - 1.0 / n as f64) + between;
    let mut autocovariance = Autocovariance::new(halves.each(), control);
    let mut correlation =
        |lag: usize| -> Result<f64> { Ok(1.0 - (within - autocovariance.at(lag)?) / total_variance) };

    let (mut even, mut odd) = (1.0, correlation(1)?);
    let (mut lag, mut sum, mut ceiling) = (0, 0.0, f64::INFINITY);
    while lag + 5 < n && even + odd > 0.0 {
        ceiling = ceiling.min(even + odd);
        sum += ceiling;
        lag += 2;
        (even, odd) = (correlation(lag)?, correlation(lag + 1)?);
    }
    let last = if even > 0.0 || even + odd >= 0.0 { even } else { 0.0 };
    // With no pair to sum, the posterior package counts lag 0 twice. We agree with it.
    let time = if lag == 0 { 2.0 } else { 2.0 * sum - 1.0 + last };
    // The size is capped at `draws * log10(draws)`, as in that package.
    let draws = halves.values.len() as f64;
    Ok(draws / time.max(1.0 / draws.log10()))
}
