//! Sharing tasks between threads.

use super::{Control, Error, Result};
use std::ops::Range;
use std::sync::Mutex;

/// Maps `work` over `tasks` in order on up to `cores` threads, this one included. The first
/// failure cancels the rest. The threads are scoped, so none outlives the call or meets a fork.
pub fn in_parallel<T: Send, U: Send>(
    tasks: Vec<T>,
    cores: usize,
    control: &Control,
    work: impl Fn(T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let helpers = cores.min(tasks.len()).saturating_sub(1);
    let mut results: Vec<Result<U>> = tasks.iter().map(|_| Err(Error::Cancelled)).collect();
    let queue = Mutex::new(tasks.into_iter().zip(&mut results));
    let drain = || {
        while let Some((task, result)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            *result = control.check().and_then(|()| work(task));
            if result.is_err() {
                control.cancel();
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..helpers {
            // If the system has no more threads to give, those we have share the work.
            if std::thread::Builder::new().spawn_scoped(scope, drain).is_err() {
                break;
            }
        }
        drain();
    });
    let cause =
        results.iter().filter_map(|result| result.as_ref().err()).find(|error| **error != Error::Cancelled);
    match cause {
        Some(error) => Err(error.clone()),
        None => results.into_iter().collect(),
    }
}

/// Maps `work` over consecutive stretches of `rows`, none shorter than `least` but the last. The stretches do not
/// depend on the number of threads, so neither does the rounding of a sum over them.
pub fn in_slabs<U: Send>(
    rows: usize,
    least: usize,
    control: &Control,
    work: impl Fn(Range<usize>) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    /// A round choice, which trades the threads that can be used against the results to merge.
    const MOST: usize = 16;
    let count = 1 << (rows / least.max(1)).clamp(1, MOST).ilog2();
    if count == 1 {
        return Ok(vec![work(0..rows)?]);
    }
    let length = rows.div_ceil(count);
    let slabs = (0..rows).step_by(length).map(|start| start..rows.min(start + length));
    in_parallel(slabs.collect(), control.cores(), control, work)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_reported_rather_than_the_cancellations_it_causes() {
        let control = Control::default();
        let result = in_parallel(vec![0, 1], 2, &control, |task| -> Result<()> {
            if task == 1 {
                return Err(Error::invalid("cause"));
            }
            loop {
                control.check()?;
            }
        });
        assert_eq!(result, Err(Error::invalid("cause")));
    }
}
