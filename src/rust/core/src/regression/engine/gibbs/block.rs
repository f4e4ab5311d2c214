//! A joint draw of the few coefficients that the rows settle, given the many that the prior does.

use super::coefficients::RELAXATION;
use super::conditional::Conditional;
use super::setup::GibbsSetup;
use crate::Result;
use crate::kernel::Subset;
use crate::numeric::vector::dot;
use crate::run::Context;

/// Over-relaxes the free coefficients, and those with more information than prior precision. That choice reads no
/// coefficient, so the draw is exact. If they number over half the rows, a round choice, only the free ones move: the
/// rest are left to the dual draw, which is then frequent.
pub fn draw_block(
    setup: &GibbsSetup,
    rows: &mut Conditional,
    informations: &[f64],
    ridge: &[f64],
    beta: &mut [f64],
    context: &mut Context,
) -> Result<()> {
    let (z, prior) = (rows.z, &setup.prior_precision);
    let mut block: Vec<usize> = (0..beta.len()).filter(|&j| informations[j] >= ridge[j]).collect();
    if 2 * block.len() > z.rows() {
        block.retain(|&j| ridge[j] == 0.0);
    }
    // The normal of the change in the coefficients. Over-relaxing lengthens its mean and shortens its noise.
    let (mut normal, mut weighted) = (Subset::new(block.len()), vec![0.0; z.rows()]);
    for (k, &j) in block.iter().enumerate() {
        context.control.check()?;
        weighted.iter_mut().zip(z.column(j)).zip(rows.precisions).for_each(|((out, z), own)| *out = z * own);
        // Only the free coefficients have a normal prior besides the ridge.
        let free = ridge[j] == 0.0;
        let precision = |i: usize| {
            let own = if i == k { ridge[j] } else { 0.0 };
            dot(&weighted, z.column(block[i])) + if free { prior[(block[i], j)] } else { own }
        };
        let pull = if free { setup.prior_shift[j] - dot(prior.column(j), beta) } else { -ridge[j] * beta[j] };
        normal.push(k, precision, (1.0 - RELAXATION) * (dot(&weighted, &rows.residuals) + pull));
    }
    let noise = context.rng.normals(block.len(), (1.0 - RELAXATION * RELAXATION).sqrt());
    let mut changes = vec![0.0; block.len()];
    normal.place(&noise, &mut changes);
    block.iter().zip(changes).for_each(|(&j, change)| rows.set(beta, j, beta[j] + change));
    Ok(())
}
