//! The classroom models that run wholly in Rust.

use crate::sampling::Runner;
use crate::spec::Spec;
use extendr_api::Robj;
use quantmc_core::Result;
use quantmc_core::classroom::finite::{DiscreteMetropolis, Move, Transitions};
use quantmc_core::classroom::mvnorm::{MultivariateNormal, Sample};
use quantmc_core::classroom::{
    ar1::Ar1, binorm::Binormal, covariance::Covariance, linear::Linear, normal::Normal,
};

pub fn ar1(spec: &Spec, runner: &Runner) -> Result<Robj> {
    runner.threaded(Ar1 { theta: spec.number("theta")?, sigma: spec.number("sigma")? })
}

pub fn markov(spec: &Spec, runner: &Runner) -> Result<Robj> {
    runner.threaded(Transitions::new(spec.matrix("matrix")?))
}

pub fn discrete(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let proposal = match spec.text("proposal") {
        Ok("neighbour") => Move::Neighbour,
        Ok(_) => Move::Uniform,
        Err(_) => Move::Matrix(Transitions::new(spec.matrix("proposal")?)),
    };
    runner.threaded(DiscreteMetropolis { weights: spec.numbers("weights")?, proposal })
}

pub fn binorm(spec: &Spec, runner: &Runner) -> Result<Robj> {
    runner.threaded(Binormal {
        rho: spec.number("rho")?,
        mean: spec.numbers("mean")?,
        sd: spec.numbers("sd")?,
    })
}

pub fn normal(spec: &Spec, runner: &Runner) -> Result<Robj> {
    runner.threaded(Normal {
        count: spec.number("count")?,
        mean: spec.number("mean")?,
        scatter: spec.number("scatter")?,
        theta0: spec.number("theta0")?,
        tau2: spec.number("tau2")?,
        shape: spec.number("shape")?,
        rate: spec.number("rate")?,
    })
}

fn sample(spec: &Spec) -> Result<Sample> {
    Ok(Sample {
        count: spec.number("count")?,
        mean: spec.numbers("mean")?.to_vec(),
        scatter: spec.matrix("scatter")?,
    })
}

pub fn mvnorm(spec: &Spec, runner: &Runner) -> Result<Robj> {
    runner.threaded(MultivariateNormal {
        sample: sample(spec)?,
        prior_mean: spec.numbers("prior_mean")?.to_vec(),
        prior_precision: spec.matrix("prior_precision")?,
        df: spec.number("df")?,
        inverse_scale: spec.matrix("inverse_scale")?,
    })
}

pub fn covariance(spec: &Spec, runner: &Runner) -> Result<Robj> {
    runner.threaded(Covariance {
        sample: sample(spec)?,
        mean_prior: spec.part("mean_prior")?.affine()?,
        df: spec.number("df")?,
        inverse_scale: spec.matrix("inverse_scale")?,
    })
}

pub fn linear(spec: &Spec, runner: &Runner) -> Result<Robj> {
    let (squares, df) = (spec.number("residual_squares")?, spec.number("residual_df")?);
    runner.threaded(Linear::new(spec.affine()?, squares, df, spec.flag("independence")?))
}
