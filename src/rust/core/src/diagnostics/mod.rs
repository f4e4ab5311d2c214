//! Convergence diagnostics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
//! Whatever is undefined, as for a chain that never moved, is NaN.

mod autocovariance;
mod ess;
mod halves;
mod rank;

use crate::numeric::vector::{mean, quantile, variance};
use crate::{Control, Result};
use ess::effective_size;
use halves::{Halves, rhat, split};
use rank::{Order, Scores, folded, sorted};

pub struct Diagnostics {
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    pub mcse_mean: f64,
}

/// `pick(a, b)`, or NaN if either is.
fn both(a: f64, b: f64, pick: fn(f64, f64) -> f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) }
}

/// What [`diagnose_with`] needs for this many chains of this length.
pub fn scores(chains: usize, length: usize, control: &Control) -> Result<Scores> {
    Scores::new(length / 2 * 2 * chains, control)
}

/// Diagnoses one variable from its chains, which must be equally long and not empty.
pub fn diagnose(chains: &[&[f64]], control: &Control) -> Result<Diagnostics> {
    diagnose_with(&scores(chains.len(), chains[0].len(), control)?, chains, control)
}

pub fn diagnose_with(scores: &Scores, chains: &[&[f64]], control: &Control) -> Result<Diagnostics> {
    let halves = Halves::new(chains);
    let order = sorted(&halves.values, control)?;
    let whole = (chains[0].len() % 2 == 1).then(|| sorted(&chains.concat(), control)).transpose()?;
    control.check()?;
    let all: Vec<f64> = whole.as_ref().unwrap_or(&order).iter().map(|item| item.0).collect();
    let ranked = |order: &Order| Ok(Halves { values: scores.of(order, control)?, length: halves.length });
    let (bulk, folded) = (ranked(&order)?, ranked(&folded(&order, quantile(&all, 0.5), control)?)?);
    let tail = |probability: f64| {
        let cut = quantile(&all, probability);
        effective_size(&halves.map(|value| f64::from(u8::from(value <= cut))), control)
    };
    Ok(Diagnostics {
        rhat: both(bulk.rhat(), folded.rhat(), f64::max),
        ess_bulk: effective_size(&bulk, control)?,
        ess_tail: both(tail(0.05)?, tail(0.95)?, f64::min),
        mcse_mean: (variance(&all) / effective_size(&halves, control)?).sqrt(),
    })
}

/// Split R-hat and a batch-means effective size, with no sorting: cheap enough to run on every
/// fit, so that only doubtful columns need [`diagnose`].
pub fn screen(chains: &[&[f64]]) -> (f64, f64) {
    /// For each half chain. A round choice: more batches are less noisy, but miss long correlations.
    const BATCHES: usize = 25;
    let length = chains[0].len() / 2;
    let (mut variances, mut means, mut batch_means) = (Vec::new(), Vec::new(), Vec::new());
    for half in chains.iter().flat_map(|chain| split(chain)) {
        variances.push(variance(half));
        means.push(mean(half));
        batch_means.extend(half.chunks_exact((length / BATCHES).max(1)).map(mean));
    }
    let (within, between) = (mean(&variances), variance(&means));
    let ess = batch_means.len() as f64 * (within + between) / variance(&batch_means);
    (rhat(within, between, length), if length < BATCHES { f64::NAN } else { ess })
}
