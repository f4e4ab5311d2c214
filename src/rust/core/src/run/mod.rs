//! The one loop: streams, burn-in, thinning, threads, progress and cancelling.

mod cache;
mod control;
mod error;
mod parallel;
mod rng;
mod tape;

pub use cache::Cache;
pub use control::Control;
pub use error::{Error, Result};
pub use parallel::{in_parallel, in_slabs};
pub use rng::Rng;
pub use tape::Tape;

/// One Markov chain.
pub trait Chain {
    /// Makes one iteration.
    fn step(&mut self, context: &mut Context) -> Result<()>;
    /// Writes the current state as a row of output.
    fn write(&self, row: &mut [f64]);
    /// Adds to what the chain keeps beside its rows, for each row that is written.
    fn keep(&self, _kept: &mut Vec<f64>) {}
    /// Saves or restores all that `step` needs once burn-in is over.
    fn persist(&mut self, tape: &mut Tape) -> Result<()>;
}

/// A posterior or target from which chains can be started.
pub trait Model {
    /// The number of output columns.
    fn width(&self) -> usize;
    /// Starts a chain for `job`.
    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>>;
}

/// Which iterations are kept. Iteration 1 is the start; the first kept is `burnin + 1`.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub burnin: u64,
    pub thin: u64,
    pub seed: u64,
    /// Whether to keep every Metropolis proposal.
    pub record: bool,
}

/// One chain to run.
#[derive(Clone, Default)]
pub struct Job {
    /// The chain's number, from 0.
    pub chain: u64,
    /// The quantile, for models that fit several; with `chain` it names the random stream.
    pub tau: f64,
    /// The start, or empty for the model's own.
    pub start: Vec<f64>,
    /// The state left by an earlier run to continue from, or empty.
    pub state: Vec<f64>,
    /// What that run kept beside its rows.
    pub kept: Vec<f64>,
    /// The draws that a chain had before it began again from `start`, or 0. It renames the stream,
    /// so that the new draws do not repeat the old.
    pub earlier: u64,
    /// Whether no later job has this quantile, so that its set-up can be freed.
    pub last: bool,
}

impl Job {
    /// A reader of what the chain itself saved, for a model whose set-up is part of that.
    pub fn saved(&self) -> Option<Tape> {
        let mut tape = Tape::reader(&self.state);
        Rng::stream(&[]).persist(&mut tape);
        (!self.state.is_empty()).then_some(tape)
    }
}

/// What a finished job leaves beside its draws.
pub struct Outcome {
    pub state: Vec<f64>,
    pub kept: Vec<f64>,
    /// Accepted and proposed moves after burn-in, for each block.
    pub tallies: Vec<[f64; 2]>,
    /// For each proposal: the state, the proposal, its probability, the uniform, the decision.
    pub record: Vec<f64>,
}

/// What a chain may use while it steps.
pub struct Context<'a> {
    pub rng: Rng,
    pub control: &'a Control,
    /// The fraction of burn-in that is done, or `None` once adaptation must stop.
    pub warmup: Option<f64>,
    tallies: Vec<[f64; 2]>,
    record: Option<Vec<f64>>,
}

impl<'a> Context<'a> {
    pub fn new(rng: Rng, control: &'a Control) -> Self {
        Self { rng, control, warmup: None, tallies: Vec::new(), record: None }
    }

    /// Counts a move of `block` towards its acceptance rate.
    #[inline]
    pub fn count(&mut self, block: usize, accepted: bool) {
        if self.tallies.len() <= block {
            self.tallies.resize(block + 1, [0.0; 2]);
        }
        self.tallies[block][0] += f64::from(u8::from(accepted));
        self.tallies[block][1] += 1.0;
    }

    /// The Metropolis decision on a move: whether it is accepted, and the probability of that.
    /// A NaN ratio is a rejection.
    #[inline]
    pub fn decide(&mut self, block: usize, log_ratio: f64, from: &[f64], to: &[f64]) -> (bool, f64) {
        let probability = acceptance_probability(log_ratio);
        let uniform = self.rng.uniform();
        let accepted = uniform < probability;
        self.count(block, accepted);
        if let Some(record) = &mut self.record {
            record.extend(from.iter().chain(to));
            record.extend([probability, uniform, f64::from(u8::from(accepted))]);
        }
        (accepted, probability)
    }
}

/// `min(1, exp(log_ratio))`, and 0 for NaN.
#[inline]
pub fn acceptance_probability(log_ratio: f64) -> f64 {
    if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() }
}

/// Runs one job on this thread, filling the column-major matrix `draws`. `on_progress` is called
/// every few iterations, for a caller who has no other thread to watch from.
pub fn run_job(
    model: &dyn Model,
    job: &Job,
    schedule: Schedule,
    draws: &mut [f64],
    control: &Control,
    on_progress: &mut dyn FnMut() -> Result<()>,
) -> Result<Outcome> {
    /// Iterations between reports of progress. A round choice, which trades their cost against their delay.
    const BATCH: u64 = 32;
    let key = [schedule.seed, job.chain, job.tau.to_bits(), job.earlier];
    let rng = Rng::stream(&key[..if job.earlier > 0 { 4 } else { 3 }]);
    let mut context = Context::new(rng, control);
    let mut chain = model.chain(job, &mut context)?;
    context.record = schedule.record.then(Vec::new);

    let mut steps = 0;
    let mut step = |chain: &mut dyn Chain, context: &mut Context| {
        control.check()?;
        steps += 1;
        if steps % BATCH == 0 {
            control.advance(BATCH);
            on_progress()?;
        }
        chain.step(context)
    };

    let mut gap = schedule.thin;
    if job.state.is_empty() {
        for done in 1..schedule.burnin {
            context.warmup = Some(done as f64 / schedule.burnin as f64);
            step(chain.as_mut(), &mut context)?;
        }
        context.warmup = None;
        context.tallies.clear();
        if job.earlier == 0 {
            gap = schedule.burnin.min(1);
        }
    } else {
        persist(chain.as_mut(), &mut context, Tape::reader(&job.state))?;
    }

    let mut row = vec![0.0; model.width()];
    let (rows, mut kept) = (draws.len() / row.len(), job.kept.clone());
    for i in 0..rows {
        for _ in 0..gap {
            step(chain.as_mut(), &mut context)?;
        }
        gap = schedule.thin;
        chain.write(&mut row);
        chain.keep(&mut kept);
        for (j, value) in row.iter().enumerate() {
            if !value.is_finite() {
                return Err(Error::invalid(format!(
                    "Draw {} is not finite in column {}: the target may be improper, or its scale too extreme.",
                    i + 1,
                    j + 1
                )));
            }
            draws[i + j * rows] = *value;
        }
    }
    let state = persist(chain.as_mut(), &mut context, Tape::default())?;
    Ok(Outcome { state, kept, tallies: context.tallies, record: context.record.unwrap_or_default() })
}

fn persist(chain: &mut dyn Chain, context: &mut Context, mut tape: Tape) -> Result<Vec<f64>> {
    context.rng.persist(&mut tape);
    chain.persist(&mut tape)?;
    tape.finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classroom::ar1::Ar1;

    fn run(burnin: u64, thin: u64, n: usize, state: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let job = Job { start: vec![3.0], state, ..Job::default() };
        let schedule = Schedule { burnin, thin, seed: 1, record: false };
        let (model, mut draws) = (Ar1 { theta: 0.5, sigma: 1.0 }, vec![0.0; n]);
        let outcome = run_job(&model, &job, schedule, &mut draws, &Control::default(), &mut || Ok(()));
        (draws, outcome.unwrap().state)
    }

    #[test]
    fn burn_in_and_thinning_pick_rows_of_the_whole_chain() {
        let (all, _) = run(0, 1, 20, Vec::new());
        assert_eq!(all[0], 3.0);
        assert_eq!(run(4, 5, 3, Vec::new()).0, [all[4], all[9], all[14]]);
    }

    #[test]
    fn two_runs_equal_one_of_twice_the_length() {
        let (first, state) = run(7, 3, 10, Vec::new());
        assert_eq!([first, run(7, 3, 10, state).0].concat(), run(7, 3, 20, Vec::new()).0);
    }
}
