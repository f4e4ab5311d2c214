//! Rank normalisation, with a sort that can be cancelled.

use crate::{Control, Result};
use statrs::function::erf::erfc_inv;

pub fn sorted<T>(mut items: Vec<T>, key: impl Fn(&T) -> f64, control: &Control) -> Result<Vec<T>> {
    let order = |a: &T, b: &T| key(a).total_cmp(&key(b));
    let mut parts = vec![items.as_mut_slice()];
    while let Some(part) = parts.pop() {
        control.check()?;
        if part.len() <= 1 << 20 {
            part.sort_unstable_by(order);
        } else {
            let (below, _, above) = part.select_nth_unstable_by(part.len() / 2, order);
            parts.extend([below, above]);
        }
    }
    Ok(items)
}

/// Replaces each value by the normal quantile of its rank (Blom's offset; ties are averaged).
pub fn normal_scores(values: &[f64], control: &Control) -> Result<Vec<f64>> {
    let order = sorted(values.iter().copied().zip(0..).collect(), |item: &(f64, usize)| item.0, control)?;
    let mut scores = vec![0.0; values.len()];
    let mut below = 0.0;
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        control.check()?;
        let rank = below + (tied.len() as f64 + 1.0) / 2.0;
        let probability = (rank - 0.375) / (values.len() as f64 + 0.25);
        let score = -std::f64::consts::SQRT_2 * erfc_inv(2.0 * probability);
        tied.iter().for_each(|&(_, i)| scores[i] = score);
        below += tied.len() as f64;
    }
    Ok(scores)
}
