//! Autocovariances averaged over chains: directly for the first lags, which is all that a good
//! chain needs, and by Fourier transform beyond them.

use crate::numeric::vector::{dot, mean};
use crate::{Control, Result};

/// A round choice for where the transform becomes the cheaper. Both ways give the same values.
const DIRECT_LAGS: usize = 400;

pub struct Autocovariance<'a> {
    centred: Vec<Vec<f64>>,
    all_lags: Vec<f64>,
    control: &'a Control,
}

impl<'a> Autocovariance<'a> {
    pub fn new<'b>(chains: impl Iterator<Item = &'b [f64]>, control: &'a Control) -> Self {
        let centre = |chain: &[f64]| {
            let centre = mean(chain);
            chain.iter().map(|value| value - centre).collect()
        };
        Self { centred: chains.map(centre).collect(), all_lags: Vec::new(), control }
    }

    pub fn at(&mut self, lag: usize) -> Result<f64> {
        self.control.check()?;
        let n = self.centred[0].len();
        let draws = (n * self.centred.len()) as f64;
        if lag < DIRECT_LAGS {
            return Ok(self.centred.iter().map(|chain| dot(chain, &chain[lag..])).sum::<f64>() / draws);
        }
        if self.all_lags.is_empty() {
            let size = (2 * n).next_power_of_two();
            let mut power = vec![0.0; size];
            for chain in &self.centred {
                for (power, (re, im)) in power.iter_mut().zip(transform(chain, size, self.control)?) {
                    *power += re * re + im * im;
                }
            }
            let lags = transform(&power, size, self.control)?;
            self.all_lags = lags[..n].iter().map(|(re, _)| re / size as f64).collect();
        }
        Ok(self.all_lags[lag] / draws)
    }
}

/// The discrete Fourier transform of `values` padded with zeros to `size`, a power of two.
fn transform(values: &[f64], size: usize, control: &Control) -> Result<Vec<(f64, f64)>> {
    let mut data = vec![(0.0, 0.0); size];
    for (i, &value) in values.iter().enumerate() {
        control.check()?;
        data[i.reverse_bits() >> (usize::BITS - size.ilog2())].0 = value;
    }
    for half in (0..size.ilog2()).map(|level| 1usize << level) {
        let turn =
            |k: usize| control.check().map(|()| (std::f64::consts::PI * k as f64 / half as f64).sin_cos());
        let turns = (0..half).map(turn).collect::<Result<Vec<_>>>()?;
        for block in data.chunks_exact_mut(2 * half) {
            let (left, right) = block.split_at_mut(half);
            for ((a, b), (sin, cos)) in left.iter_mut().zip(right).zip(&turns) {
                let turned = (b.0 * cos + b.1 * sin, b.1 * cos - b.0 * sin);
                (*a, *b) = ((a.0 + turned.0, a.1 + turned.1), (a.0 - turned.0, a.1 - turned.1));
            }
        }
    }
    Ok(data)
}
