//! A collapsed move for a prior in which each coefficient has a scale.

use crate::Rng;
use crate::numeric::Matrix;
use crate::numeric::vector::{add_scaled, dot};
use crate::regression::prior::{Ridge, Shrinkage};

/// Moves each scale with its coefficient integrated out, which lets the two cross between the spike and the slab at
/// once. The rows `z` are normal, with these precisions and their responses times those. A long step to cross and a
/// shorter one to settle are round choices.
pub fn refresh_scales(
    prior: &dyn Shrinkage,
    z: &Matrix,
    (precisions, shifts): (&[f64], &[f64]),
    beta: &mut [f64],
    ridge: &mut Ridge,
    rng: &mut Rng,
) {
    let Some(scales) = prior.local_scales() else { return };
    let mut pulls = z.times(beta);
    pulls.iter_mut().zip(precisions).zip(shifts).for_each(|((pull, own), shift)| *pull = shift - own * *pull);
    let mut weighted = pulls.clone();
    for (j, theta) in prior.columns().into_iter().zip(&mut ridge.locals) {
        weighted.iter_mut().zip(z.column(j)).zip(precisions).for_each(|((out, z), own)| *out = z * own);
        let information = dot(&weighted, z.column(j));
        let shift = dot(z.column(j), &pulls) + information * beta[j];
        ridge.precisions[j] = scales.move_scale(theta, ridge.global, (information, shift), &[5.0, 2.5], rng);
        let total = ridge.precisions[j] + information;
        let drawn = shift / total + rng.normal() / total.sqrt();
        add_scaled(&mut pulls, beta[j] - drawn, &weighted);
        beta[j] = drawn;
    }
}
