//! Runs the jobs of a model and hands their results to R.

use crate::host::{Host, Output};
use crate::spec::Spec;
use extendr_api::{List, Robj, list};
use quantmc_core::Result;
use quantmc_core::run::{Job, Model, Outcome, Schedule, in_parallel, run_job};

/// A run that is waiting for its model.
pub struct Runner<'a> {
    pub host: &'a Host,
    jobs: Vec<Job>,
    schedule: Schedule,
    draws: usize,
    cores: usize,
}

impl<'a> Runner<'a> {
    pub fn new(arguments: &Spec, host: &'a Host) -> Result<Self> {
        let job = |spec: &Spec| {
            let (chain, tau) = (spec.number("chain")? as u64 - 1, spec.number("tau")?);
            let earlier = spec.optional("earlier")?.first().map_or(0, |&draws| draws as u64);
            Ok(Job {
                chain,
                tau,
                earlier,
                start: spec.optional("start")?,
                state: spec.optional("state")?,
                kept: spec.optional("kept")?,
                last: true,
            })
        };
        let mut jobs = arguments.parts("jobs")?.iter().map(job).collect::<Result<Vec<Job>>>()?;
        (1..jobs.len()).for_each(|k| jobs[k - 1].last = jobs[k - 1].tau != jobs[k].tau);
        let run = arguments.part("run")?;
        let schedule = Schedule {
            burnin: run.number("burnin")? as u64,
            thin: run.number("thin")? as u64,
            seed: run.number("seed")? as i64 as u64,
            record: run.flag("record")?,
        };
        Ok(Self {
            host,
            jobs,
            schedule,
            draws: run.number("n")? as usize,
            cores: run.number("cores")? as usize,
        })
    }

    /// Whether one job runs at a time.
    pub fn is_serial(&self) -> bool {
        self.cores.min(self.jobs.len()) == 1
    }

    /// Runs a model that never calls R, on worker threads.
    pub fn threaded(&self, model: impl Model + Sync) -> Result<Robj> {
        let (schedule, cores) = (self.schedule, self.cores);
        // A quantile's chains wait for its set-up, which may have their threads.
        self.host.control.allow(cores / self.jobs.iter().filter(|job| job.last).count().max(1));
        self.collect(model.width(), |tasks| {
            self.host.watch(|control| {
                in_parallel(tasks, cores, control, |(job, draws)| {
                    run_job(&model, job, schedule, draws, control, &mut || Ok(()))
                })
            })
        })
    }

    /// Runs a model on R's thread, as one that calls R must be.
    pub fn in_turn(&self, model: impl Model) -> Result<Robj> {
        let host = self.host;
        self.collect(model.width(), |tasks| {
            tasks
                .into_iter()
                .map(|(job, draws)| {
                    run_job(&model, job, self.schedule, draws, &host.control, &mut || host.poll())
                })
                .collect()
        })
    }

    fn collect(
        &self,
        width: usize,
        run: impl FnOnce(Vec<(&Job, &mut [f64])>) -> Result<Vec<Outcome>>,
    ) -> Result<Robj> {
        let mut outputs = self
            .jobs
            .iter()
            .map(|_| self.host.allocate(self.draws * width))
            .collect::<Result<Vec<Output>>>()?;
        let outcomes = run(self.jobs.iter().zip(outputs.iter_mut().map(Output::values)).collect())?;
        let results = outputs.into_iter().zip(outcomes).map(|(draws, outcome)| {
            let copy = |values: &[f64]| {
                let mut output = self.host.allocate(values.len())?;
                output.values().copy_from_slice(values);
                Ok(output.robj)
            };
            Ok(list!(
                draws = draws.robj,
                state = copy(&outcome.state)?,
                kept = copy(&outcome.kept)?,
                tallies = outcome.tallies.concat(),
                record = copy(&outcome.record)?
            ))
        });
        Ok(List::from_values(results.collect::<Result<Vec<List>>>()?).into())
    }
}
