//! Regression with group effects, under any [`Likelihood`](crate::regression::likelihood::Likelihood).
//!
//! An iteration has four moves, each of which takes time in proportion to the rows. None needs smaller steps
//! as the groups multiply.
//!
//! 1. A Hamiltonian kernel moves all other parameters, while the non-centred effects follow them ([`transport`]).
//! 2. Where groups have shapes, a typical group's level and shape move together ([`recentre`]).
//! 3. Each group's effects move on their own ([`local`], [`slide`]).
//! 4. Effects are translated against any others that shift the same rows ([`translate`]).
//!
//! A draw is the likelihood's parameters, those of the prior on the coefficients, and then the parameters of each
//! term's covariance. The effects are in [`kept`].

#[cfg(test)]
mod calibration;
mod density;
mod kept;
mod learning;
mod local;
mod recentre;
mod slide;
mod translate;
mod transport;

pub use kept::Keeping;

use crate::kernel::NoUTurn;
use crate::regression::noncentred::{NonCentred, Reference};
use crate::regression::target::{GroupTerm, RowTarget};
use crate::run::{Chain, Context, Job, Model};
use crate::{Error, Result, Tape};
use density::GroupedDensity;
use kept::keep_effects;
use learning::{Averages, learn_transport};
use local::Local;
use recentre::Recentre;
use slide::Slide;
use translate::Translations;

/// The share of burn-in over which the transport is learned. A round choice, which leaves most of it to the kernel.
const LEARNING: f64 = 0.4;
/// The kernel learns its preconditioner after that. The edges are round choices.
const WINDOWS: &[f64] = &[0.42, 0.6, 0.88];

pub struct GroupsEngine<'a> {
    pub target: &'a RowTarget<'a>,
    pub keeping: Keeping,
}

struct GroupsChain<'a> {
    target: &'a RowTarget<'a>,
    keeping: Keeping,
    x: Vec<f64>,
    /// See [`NonCentred::place`].
    of_prior: Vec<f64>,
    kernel: NoUTurn<NonCentred<'a, GroupedDensity<'a>>>,
    locals: Vec<Local>,
    recentres: Vec<Recentre>,
    slides: Vec<Option<Slide>>,
    translations: Translations,
    averages: Averages,
    iterations: f64,
}

impl Model for GroupsEngine<'_> {
    fn width(&self) -> usize {
        let covariances: usize = self.target.groups.iter().map(|term| term.prior.dim()).sum();
        self.target.likelihood.guess().len() + self.target.prior.width() + covariances
    }

    fn chain(&self, job: &Job, context: &mut Context) -> Result<Box<dyn Chain + '_>> {
        let mut x = self.target.likelihood.guess();
        for term in &self.target.groups {
            // The parameters of the shapes are not logs, and are better known. Both spreads of the start are round
            // choices.
            let sd = |j: usize| if j < term.prior.own.dim() { 0.3 } else { 0.02 };
            x.extend(term.guess.0.iter().enumerate().map(|(j, guess)| guess + sd(j) * context.rng.normal()));
        }
        let density = GroupedDensity::new(self.target);
        let guess = self.target.likelihood.guess();
        let recentre = |term: &GroupTerm| Recentre::new(&density, term, &guess, context.control);
        let recentres = self.target.groups.iter().map(recentre).collect::<Result<_>>()?;
        let slide =
            |term: &GroupTerm| term.slides.map(|intercept| Slide::new(&density, &term.factor, intercept));
        let slides = self.target.groups.iter().map(slide).collect();
        let (prior, averages) = (&self.target.prior, Averages::new(&density));
        let density = NonCentred::new(density, prior, Reference::blank(prior, x.clone()), context.control)?.0;
        let kernel = NoUTurn::within_gibbs(density, WINDOWS);
        let mut chain = GroupsChain {
            target: self.target,
            keeping: self.keeping,
            averages,
            kernel: if self.target.likelihood.has_shapes() { kernel.static_hmc() } else { kernel },
            of_prior: vec![0.0; prior.width()],
            locals: self.target.groups.iter().map(|term| Local::new(&term.factor)).collect(),
            recentres,
            slides,
            translations: Translations::new(&self.target.groups),
            iterations: 0.0,
            x,
        };
        if job.state.is_empty() {
            let density = &mut chain.kernel.density().inner;
            if !density.score_rows(&chain.x, context.control)?.is_finite() {
                return Err(Error::invalid("The likelihood is not finite at the start: rescale the data."));
            }
            chain.averages.add(&chain.x, density);
            if !chain.learn(context)? && !prior.is_normal() {
                return Err(Error::invalid(
                    "The penalised terms cannot be told from the groups: drop some terms.",
                ));
            }
        }
        Ok(Box::new(chain))
    }
}

impl GroupsChain<'_> {
    /// Says whether new coordinates were found.
    fn learn(&mut self, context: &Context) -> Result<bool> {
        let (density, prior, first) = (self.kernel.density(), &self.target.prior, self.iterations == 0.0);
        let averages = std::mem::replace(&mut self.averages, Averages::new(&density.inner));
        let Some(fit) = learn_transport(&mut density.inner, averages, context.control)? else {
            return Ok(false);
        };
        if first {
            self.of_prior[..prior.smooths.dim()].copy_from_slice(&fit.theta[..prior.smooths.dim()]);
        }
        let reference = Reference::new(prior, &self.target.basis, fit, context.control)?;
        let preconditioner = density.adopt(reference, first, context.control)?;
        self.kernel.precondition(preconditioner);
        Ok(true)
    }
}

impl Chain for GroupsChain<'_> {
    fn step(&mut self, context: &mut Context) -> Result<()> {
        self.kernel.density().inner.hold(&self.x);
        let mut point = self.kernel.density().point(&self.x, &self.of_prior, context.control)?;
        self.kernel.density().shrink(&mut point, context)?;
        self.kernel.step_from(&mut point, context)?;
        self.kernel.density().place(&point, &mut self.x, &mut self.of_prior, context.control)?;
        let density = &mut self.kernel.density().inner;
        density.settle(&self.x, context.control)?;
        self.iterations += 1.0;
        // A Robbins-Monro gain needs a power in (0.5, 1]. The 0.6 and the threes are round choices.
        let (own, gain) = (density.own, context.warmup.map(|_| 3.0 / (self.iterations + 3.0).powf(0.6)));
        for (k, recentre) in self.recentres.iter_mut().enumerate() {
            recentre.step(density, k, &mut self.x[..own], gain, context)?;
        }
        for (k, local) in self.locals.iter_mut().enumerate() {
            local.step(density, k, &self.x, gain, context)?;
            // A group with a shape has more effects, which take longer to forget.
            match &mut self.slides[k] {
                Some(slide) => slide.step(density, k, &self.x, gain, context)?,
                None if self.target.groups[k].prior.shapes() > 0 => {
                    local.step(density, k, &self.x, gain, context)?
                }
                None => (),
            }
        }
        let learning = context.warmup.filter(|&done| done < LEARNING);
        if learning.is_some() {
            self.averages.add(&self.x, density);
        }
        self.translations.step(density, &mut self.x, &mut context.rng);
        // Each window is half as long as all before it, but the last runs to the end. That growth is a round choice.
        let due = learning.map_or(self.averages.count > 0.0, |done| {
            self.averages.count >= (self.iterations / 3.0).floor() && done < LEARNING / 1.5
        });
        if due {
            self.learn(context)?;
        }
        Ok(())
    }

    fn write(&self, row: &mut [f64]) {
        let own = self.kernel.inner().inner.own;
        row.copy_from_slice(&[&self.x[..own], &self.of_prior, &self.x[own..]].concat());
        self.target.likelihood.report(&mut row[..own]);
    }

    fn keep(&self, kept: &mut Vec<f64>) {
        let density = &self.kernel.inner().inner;
        let scores = self.keeping.scores.then_some((density.blocks, &density.net_scores));
        let effects = density.terms.iter().flat_map(|term| &term.effects.values).copied();
        keep_effects(kept, &effects.collect::<Vec<f64>>(), scores, self.keeping.most);
    }

    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.slice(&mut self.x);
        self.kernel.persist(tape);
        tape.slice(&mut self.of_prior);
        self.kernel.density().persist(tape)?;
        self.kernel.density().inner.persist(tape);
        self.locals.iter_mut().for_each(|local| tape.slice(&mut local.steps));
        self.recentres.iter_mut().for_each(|recentre| tape.slice(&mut recentre.steps));
        self.slides.iter_mut().flatten().for_each(|slide| tape.slice(&mut slide.steps.values));
        Ok(())
    }
}
