//! Chains split in two, so that a drift within one shows as a gap between its halves.

use crate::numeric::vector::{mean, variance};

/// The halves of equally long chains, end to end.
pub struct Halves {
    pub values: Vec<f64>,
    pub length: usize,
}

impl Halves {
    pub fn new(chains: &[&[f64]]) -> Self {
        let halves: Vec<&[f64]> = chains.iter().flat_map(|chain| split(chain)).collect();
        Self { values: halves.concat(), length: halves[0].len() }
    }

    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self { values: self.values.iter().map(|&value| f(value)).collect(), length: self.length }
    }

    pub fn each(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.length)
    }

    pub fn is_constant(&self) -> bool {
        self.values.iter().all(|&value| value == self.values[0])
    }

    /// The mean variance within halves, and the variance of their means.
    pub fn variances(&self) -> (f64, f64) {
        let (variances, means): (Vec<f64>, Vec<f64>) =
            self.each().map(|half| (variance(half), mean(half))).unzip();
        (mean(&variances), variance(&means))
    }

    pub fn rhat(&self) -> f64 {
        if self.length < 2 || self.is_constant() {
            return f64::NAN;
        }
        let (within, between) = self.variances();
        rhat(within, between, self.length)
    }
}

/// The middle draw of an odd chain is left out.
pub fn split(chain: &[f64]) -> [&[f64]; 2] {
    let length = chain.len() / 2;
    [&chain[..length], &chain[chain.len() - length..]]
}

pub fn rhat(within: f64, between: f64, length: usize) -> f64 {
    (between / within + 1.0 - 1.0 / length as f64).sqrt()
}
