//! Rank normalisation, with a sort that can be cancelled.

use crate::{Control, Result};
use statrs::function::erf::erfc_inv;

/// Values in rising order, each with its place.
pub type Order = Vec<(f64, usize)>;

/// Flips the bits of a negative number, so that numbers compare as integers. It is its own inverse.
fn flipped(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

pub fn sorted(values: &[f64], control: &Control) -> Result<Order> {
    control.check()?;
    let mut items: Vec<(i64, usize)> =
        values.iter().map(|value| flipped(value.to_bits() as i64)).zip(0..).collect();
    let mut parts = vec![items.as_mut_slice()];
    while let Some(part) = parts.pop() {
        control.check()?;
        // The longest sort between two chances to cancel, a round choice.
        if part.len() <= 1 << 20 {
            part.sort_unstable_by_key(|item| item.0);
        } else {
            let (below, _, above) = part.select_nth_unstable_by_key(part.len() / 2, |item| item.0);
            parts.extend([below, above]);
        }
    }
    Ok(items.into_iter().map(|(key, i)| (f64::from_bits(flipped(key) as u64), i)).collect())
}

/// The order of the distances from `centre`, by merging the two sides.
pub fn folded(order: &Order, centre: f64, control: &Control) -> Result<Order> {
    control.check()?;
    let mut above = order.partition_point(|item| item.0 < centre);
    let mut below = above.wrapping_sub(1);
    let next = |_| {
        let distance = |k: usize| order.get(k).map_or(f64::INFINITY, |item| (item.0 - centre).abs());
        let lower = above == order.len() || distance(below) < distance(above);
        let k = if lower { below } else { above };
        (below, above) = (below.wrapping_sub(usize::from(lower)), above + usize::from(!lower));
        (distance(k), order[k].1)
    };
    Ok((0..order.len()).map(next).collect())
}

/// The normal quantile of each rank, with Blom's offset.
pub struct Scores(Vec<f64>);

fn score(rank: f64, count: usize) -> f64 {
    -std::f64::consts::SQRT_2 * erfc_inv(2.0 * (rank - 0.375) / (count as f64 + 0.25))
}

impl Scores {
    pub fn new(count: usize, control: &Control) -> Result<Self> {
        let mut scores = vec![0.0; count];
        for k in 0..count / 2 {
            control.check()?;
            scores[k] = score(k as f64 + 1.0, count);
            scores[count - 1 - k] = -scores[k];
        }
        Ok(Self(scores))
    }

    /// Each value's score, in its own place. Ties get that of their mean rank.
    pub fn of(&self, order: &Order, control: &Control) -> Result<Vec<f64>> {
        let (mut scores, mut below) = (vec![0.0; order.len()], 0);
        for tied in order.chunk_by(|a, b| a.0 == b.0) {
            control.check()?;
            let middle = below + tied.len() / 2;
            let score =
                if tied.len() % 2 == 1 { self.0[middle] } else { score(middle as f64 + 0.5, order.len()) };
            tied.iter().for_each(|&(_, i)| scores[i] = score);
            below += tied.len();
        }
        Ok(scores)
    }
}
