//! Moves for a prior in which each coefficient has a scale, given the mixing variables.

use super::conditional::Conditional;
use crate::numeric::vector::add_scaled;
use crate::regression::prior::{LocalScales, Ridge};
use crate::run::Context;
use crate::{Result, Rng};

/// The spread of a proposal for the log of the shared scale, times the root of one more than the effective number of
/// coefficients. A round choice, which did at least as well as 1.5 on the design of `inst/bench/wide.R`.
const STRIDE: f64 = 3.0;

/// Moves each scale with its coefficient integrated out, which lets the two cross between the spike and the slab at
/// once. A long step to cross and a shorter one to settle are round choices.
///
/// Returns the information about each coefficient, or zero for one that is not shrunk.
pub fn refresh_scales(
    prior: &dyn LocalScales,
    rows: &mut Conditional,
    beta: &mut [f64],
    ridge: &mut Ridge,
    context: &mut Context,
) -> Result<Vec<f64>> {
    let (rng, mut informations) = (&mut context.rng, vec![0.0; beta.len()]);
    for (j, theta) in prior.columns().into_iter().zip(&mut ridge.locals) {
        context.control.check()?;
        let (information, score) = rows.information_and_score(j);
        let shift = score + information * beta[j];
        ridge.precisions[j] = prior.move_scale(theta, ridge.global, (information, shift), &[5.0, 2.5], rng);
        let variance = (ridge.precisions[j] + information).recip();
        rows.set(beta, j, shift * variance + rng.normal() * variance.sqrt());
        informations[j] = information;
    }
    Ok(informations)
}

/// How many shrunk coefficients the rows settle, were their columns orthogonal: the effective number of Piironen and
/// Vehtari (2017).
pub fn effective_number(informations: &[f64], ridge: &Ridge) -> f64 {
    let shrunk = informations.iter().zip(&ridge.precisions).filter(|(_, precision)| **precision > 0.0);
    shrunk.map(|(information, precision)| information / (information + precision)).sum()
}

/// A partly non-centred Metropolis move of the shared scale. Every scale moves with it, and each coefficient in
/// proportion to its conditional standard deviation. So the idle ones follow, and those that the rows settle stay.
pub fn stretch_scales(
    prior: &dyn LocalScales,
    rows: &mut Conditional,
    informations: &[f64],
    beta: &mut [f64],
    ridge: &mut Ridge,
    rng: &mut Rng,
) {
    let stride = |ridge: &Ridge| STRIDE / (1.0 + effective_number(informations, ridge)).sqrt();
    let (forth, noise) = (stride(ridge), rng.normal());
    let Some((stretched, mut log_ratio)) = prior.stretched(ridge, forth * noise) else { return };
    // The way back has a stride of its own.
    let strides = forth / stride(&stretched);
    log_ratio += strides.ln() + 0.5 * noise * noise * (1.0 - strides * strides);

    let (mut moved, mut change) = (beta.to_vec(), vec![0.0; rows.residuals.len()]);
    for j in prior.columns() {
        let (before, after) = (ridge.precisions[j], stretched.precisions[j]);
        let squared = (before + informations[j]) / (after + informations[j]);
        moved[j] *= squared.sqrt();
        // The coefficient's normal prior, and the Jacobian.
        log_ratio += 0.5 * ((squared * after / before).ln() + (before - after * squared) * beta[j] * beta[j]);
        add_scaled(&mut change, moved[j] - beta[j], rows.z.column(j));
    }
    let terms = change.iter().zip(&rows.residuals).zip(rows.precisions);
    log_ratio += terms.map(|((change, residual), own)| own * change * (residual - 0.5 * change)).sum::<f64>();
    if log_ratio > -rng.exponential() {
        add_scaled(&mut rows.residuals, -1.0, &change);
        beta.copy_from_slice(&moved);
        *ridge = stretched;
    }
}
