//! The no-U-turn sampler (Hoffman and Gelman 2014; Betancourt 2017), for any density with a gradient.
//!
//! A path doubles until it turns back, so it is as long as skew or a heavy tail needs. Burn-in learns
//! the preconditioner and the step. The normal part of the motion is done exactly, so a posterior that is
//! nearly normal needs about three gradients for a draw, in any number of dimensions.

use super::adapt::StepSize;
use super::hamiltonian::Rotation;
use super::metric::Metric;
use super::whitened::Whitened;
use super::{Gradient, Point};
use crate::numeric::Affine;
use crate::numeric::vector::{add_scaled, difference, dot, norm_squared};
use crate::run::{Context, acceptance_probability};
use crate::{Control, Result, Tape};
use std::rc::Rc;

/// Three steps of this angle just complete a half turn. It is `π / 3` and a tenth more.
const LARGEST_STEP: f64 = 1.15;
/// A path ends where its log weight has fallen this far. The value is that of Hoffman and Gelman (2014).
const DIVERGENCE: f64 = -1000.0;
/// The length of a short step, as a share of the adapted one. Short steps get in and out of narrow places. A round
/// choice: such a path costs about three times as much.
const SHORT: f64 = 0.35;

/// How far a move of static HMC goes, as an angle: on average two thirds of a half turn. It takes at most so many
/// steps. All are round choices, which trade gradients against the distance moved.
const STATIC_ANGLES: (f64, f64) = (1.3, 3.1);
const STATIC_STEPS: f64 = 10.0;

/// With a step between these, a no-U-turn path takes 7 to 31 steps, and half of them only to be seen turning. Static HMC
/// goes as far in [`STATIC_STEPS`] or fewer. A shorter step is the sign of a density that needs longer paths. The ends
/// are round choices.
const STATIC_RANGE: std::ops::Range<f64> = 0.17..0.45;

/// The most times that a path doubles, and the share of moves that take short steps. A depth of 0 gives static HMC.
struct Settings {
    max_depth: usize,
    short_share: f64,
    /// Whether a path goes on outside the support, where its states have no weight. The preconditioner's normal guides
    /// it there, and brings it back. Any force that depends on the position alone keeps the sampler exact.
    roams: bool,
    /// Whether a step within [`STATIC_RANGE`] gives static HMC.
    thrifty: bool,
}

/// Round choices. The depth caps a move at 255 gradients, and the short steps add about 6% to the cost.
const ALONE: Settings = Settings { max_depth: 8, short_share: 0.03, roams: false, thrifty: false };
/// A long path is wasted on a density that is about to change, and that change can make it narrower. These too are
/// round choices.
const WITHIN_GIBBS: Settings = Settings { max_depth: 5, short_share: 0.15, roams: false, thrifty: false };

/// Why a no-U-turn path stopped.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Turned,
    /// Its energy ran away, as the step was too long for the curvature.
    Diverged,
    TooLong,
}

#[derive(Clone)]
struct State {
    point: Point,
    gradient: Vec<f64>,
    momentum: Vec<f64>,
}

impl State {
    fn log_weight(&self) -> f64 {
        self.point.log_density - 0.5 * norm_squared(&self.momentum)
    }
}

/// A subtree: a stretch of a path, in the order in which it was made.
struct Subtree {
    first: Rc<State>,
    last: Rc<State>,
    chosen: Rc<State>,
    log_weight: f64,
    /// The sum of its momenta.
    sum: Vec<f64>,
}

impl Subtree {
    fn of(state: Rc<State>, log_weight: f64) -> Self {
        Self {
            first: state.clone(),
            last: state.clone(),
            sum: state.momentum.clone(),
            chosen: state,
            log_weight,
        }
    }

    /// Joins on the subtree that follows, and says whether the path goes on without turning.
    fn join(&mut self, next: Self) -> bool {
        let onward = |from: &State, to: &State, sum: &[f64], more: &[f64]| {
            [from, to].iter().all(|end| dot(&end.momentum, sum) + dot(&end.momentum, more) > 0.0)
        };
        // A path can come full circle between two checks, so each half is also tried with one more state.
        let straight = onward(&self.first, &next.last, &self.sum, &next.sum)
            && onward(&self.first, &next.first, &self.sum, &next.first.momentum)
            && onward(&self.last, &next.last, &next.sum, &self.last.momentum);
        add_scaled(&mut self.sum, 1.0, &next.sum);
        self.log_weight = log_sum(self.log_weight, next.log_weight);
        self.last = next.last;
        straight
    }
}

fn log_sum(a: f64, b: f64) -> f64 {
    if a == f64::NEG_INFINITY {
        return b;
    }
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// One move's step and starting weight, and the sum and count of its states' chances of acceptance.
struct Move {
    angle: f64,
    initial: f64,
    chances: (f64, f64),
}

pub struct NoUTurn<D> {
    density: Whitened<D>,
    state: State,
    step_size: StepSize,
    metric: Metric,
    settings: Settings,
    ending: Ending,
    /// Where the density is a surrogate: its correction at the state if that is known, and the mean chance that it
    /// gave the latest moves.
    correction: Option<f64>,
    corrected: f64,
}

impl<D: Gradient> NoUTurn<D> {
    /// `start` is in the coordinates of `preconditioner`, which need be no better than the identity.
    pub fn new(density: D, preconditioner: Affine, mut start: Vec<f64>, control: &Control) -> Result<Self> {
        let mut density = Whitened::within(density, preconditioner);
        let mut gradient = vec![0.0; start.len()];
        // A start outside the support is drawn in towards the centre. Thirty halvings leave 1e-9 of it.
        for _ in 0..30 {
            if density.gradient(&start, &mut gradient, control)?.is_finite() {
                break;
            }
            start.iter_mut().for_each(|x| *x *= 0.5);
        }
        let point = Point::start(start, |x| density.gradient(x, &mut gradient, control))?;
        Ok(Self::at(density, State { momentum: gradient.clone(), point, gradient }, Metric::default(), ALONE))
    }

    /// The first step and the target acceptance are round choices. The target is near the 0.65 that suits static HMC
    /// (Beskos and others 2013).
    fn at(density: Whitened<D>, state: State, metric: Metric, settings: Settings) -> Self {
        Self {
            density,
            state,
            step_size: StepSize::new(0.3, 0.7, LARGEST_STEP),
            metric,
            settings,
            ending: Ending::Turned,
            correction: None,
            corrected: 1.0,
        }
    }

    /// For one block of a Metropolis-within-Gibbs sampler, whose density other moves change between these, by
    /// [`Self::step_from`]. Burn-in learns the preconditioner between the `windows`.
    pub fn within_gibbs(density: D, windows: &'static [f64]) -> Self {
        let zeros = vec![0.0; density.dim()];
        let point = Point { x: zeros.clone(), log_density: 0.0 };
        let state = State { point, gradient: zeros.clone(), momentum: zeros };
        Self::at(Whitened::new(density), state, Metric::new(windows), WITHIN_GIBBS)
    }

    /// The same kernel as static HMC, with paths of a set length whose ends are its proposals. They take a third of the
    /// gradients, and gain nearly as much where other moves limit the mixing.
    pub fn static_hmc(mut self) -> Self {
        self.settings.max_depth = 0;
        self
    }

    /// The same kernel, with at least this `share` of moves that take short steps.
    pub fn short_steps(mut self, share: f64) -> Self {
        self.settings.short_share = self.settings.short_share.max(share);
        self
    }

    /// The same kernel, as static HMC wherever its step shows that to be enough.
    pub fn thrifty(mut self, thrifty: bool) -> Self {
        self.settings.thrifty = thrifty;
        self
    }

    /// The same kernel for a density of which nothing is known. It aims at this mean `acceptance`, and a path may have
    /// 1023 steps, as in Stan.
    pub fn general(mut self, acceptance: f64) -> Self {
        (self.settings.max_depth, self.settings.roams) = (10, true);
        self.step_size = StepSize::new(self.step_size.value, acceptance, LARGEST_STEP);
        self
    }

    pub fn ending(&self) -> Ending {
        self.ending
    }

    pub fn inner(&self) -> &D {
        &self.density.inner
    }

    pub fn density(&mut self) -> &mut D {
        &mut self.density.inner
    }

    /// Gives [`Self::step_from`] a preconditioner.
    pub fn precondition(&mut self, preconditioner: Affine) {
        self.density.replace(preconditioner);
        self.step_size.restart();
    }

    /// Moves `x`. The preconditioner is learned from the jumps, as the draws also show how other moves change the
    /// density.
    pub fn step_from(&mut self, x: &mut [f64], context: &mut Context) -> Result<()> {
        self.relocate(x, context.control)?;
        if !self.log_density().is_finite() {
            return Ok(());
        }
        let before = context.warmup.map(|done| (done, self.state.clone()));
        self.advance(context)?;
        self.read(x);
        let Some((done, before)) = before else { return Ok(()) };
        let jump = difference(&self.state.point.x, &before.point.x);
        let change = difference(&self.state.gradient, &before.gradient);
        if let Some(map) = self.metric.observe(done, &jump, &change, context.control)? {
            self.density.refine(&map, context.control)?;
            self.step_size.restart();
        }
        Ok(())
    }

    /// Makes one move, and in burn-in learns the step.
    fn advance(&mut self, context: &mut Context) -> Result<()> {
        let short = context.warmup.is_none() && context.rng.uniform() < self.settings.short_share;
        let angle = self.step_size.value * if short { SHORT } else { 1.0 };
        let before = self.density.is_surrogate().then(|| self.state.clone());
        // A surrogate's steps are cheap, and its correction rejects enough as it is.
        let thrifty = self.settings.thrifty && before.is_none();
        let fixed = self.settings.max_depth == 0 || thrifty && STATIC_RANGE.contains(&angle);
        let (chance, mut moved) =
            if fixed { self.static_move(angle, context) } else { self.dynamic_move(angle, context) }?;
        if let (Some(before), true) = (before, moved) {
            moved = self.correct(before, context)?;
        }
        context.count(0, moved);
        if context.warmup.is_some() {
            self.step_size.learn(chance);
        }
        Ok(())
    }

    /// Keeps a move from the state `before`, or goes back. The move is reversible for the surrogate, so the change in
    /// the correction is all of the Metropolis ratio (the surrogate transition of Liu 2001).
    fn correct(&mut self, before: State, context: &mut Context) -> Result<bool> {
        let control = context.control;
        let from = self.correction.map_or_else(|| self.density.correction(&before.point.x, control), Ok)?;
        let to = self.density.correction(&self.state.point.x, control)?;
        let chance = acceptance_probability(to - from);
        let accepted = context.rng.uniform() < chance;
        // About the last 30 moves count, a round choice.
        self.corrected += (chance - self.corrected) / 30.0;
        self.correction = Some(if accepted { to } else { from });
        if !accepted {
            self.state = before;
        }
        Ok(accepted)
    }

    /// The mean chance that a surrogate's latest moves had of being kept.
    pub fn corrected(&self) -> f64 {
        self.corrected
    }

    /// Writes the current state, in the density's own coordinates.
    pub fn read(&self, x: &mut [f64]) {
        self.density.place(&self.state.point.x, x);
    }

    pub fn log_density(&self) -> f64 {
        self.state.point.log_density
    }

    /// Goes to `x`, after another move has changed the state or the density.
    pub fn relocate(&mut self, x: &[f64], control: &Control) -> Result<()> {
        let State { point, gradient, .. } = &mut self.state;
        (point.x, self.correction) = (self.density.coordinates(x), None);
        point.log_density = self.density.gradient(&point.x, gradient, control)?;
        Ok(())
    }

    pub fn step(&mut self, context: &mut Context) -> Result<()> {
        self.advance(context)?;
        let Some(done) = context.warmup else { return Ok(()) };
        let State { point, gradient, .. } = &mut self.state;
        if let Some(map) = self.metric.observe(done, &point.x, gradient, context.control)? {
            self.density.refine(&map, context.control)?;
            (point.x, self.correction) = (map.coordinates(&point.x), None);
            point.log_density = self.density.gradient(&point.x, gradient, context.control)?;
            self.step_size.restart();
        }
        Ok(())
    }

    /// Makes one no-U-turn move. Returns the mean chance that a state on its path would be accepted, and whether the
    /// state changed.
    fn dynamic_move(&mut self, angle: f64, context: &mut Context) -> Result<(f64, bool)> {
        context.rng.fill_normal(&mut self.state.momentum);
        let origin = Rc::new(self.state.clone());
        let mut this = Move { angle, initial: origin.log_weight(), chances: (0.0, 0.0) };
        let mut path = Subtree::of(origin.clone(), 0.0);
        for depth in 0..self.settings.max_depth {
            self.ending = Ending::Turned;
            if context.rng.uniform() < 0.5 {
                this.angle = -this.angle;
                std::mem::swap(&mut path.first, &mut path.last);
            }
            let Some(next) = self.build_tree(&path.last, depth, &mut this, context)? else { break };
            // The newer half is favoured, as it lies further from the start.
            if next.log_weight - path.log_weight > -context.rng.exponential() {
                path.chosen = next.chosen.clone();
            }
            if !path.join(next) {
                break;
            }
            self.ending = Ending::TooLong;
        }
        self.state.clone_from(&path.chosen);
        Ok((this.chances.0 / this.chances.1.max(1.0), !Rc::ptr_eq(&path.chosen, &origin)))
    }

    /// The same, for static HMC.
    fn static_move(&mut self, angle: f64, context: &mut Context) -> Result<(f64, bool)> {
        context.rng.fill_normal(&mut self.state.momentum);
        let length = STATIC_ANGLES.0 + (STATIC_ANGLES.1 - STATIC_ANGLES.0) * context.rng.uniform();
        let steps = (length / angle).ceil().min(STATIC_STEPS);
        let (mut state, rotation) = (self.state.clone(), Rotation::new(angle.min(length / steps)));
        let (mut chance, mut total) = (0.0, 0.0);
        for _ in 0..steps as usize {
            context.control.check()?;
            let State { point, gradient, momentum } = &mut state;
            point.log_density = rotation.step(&mut point.x, momentum, gradient, |x, force| {
                self.density.gradient(x, force, context.control)
            })?;
            // Outside the support there is no gradient, so the path could not be retraced.
            if !point.log_density.is_finite() {
                chance = 0.0;
                break;
            }
            chance = acceptance_probability(state.log_weight() - self.state.log_weight());
            total += chance;
        }
        let accepted = context.rng.uniform() < chance;
        if accepted {
            self.state = state;
        }
        Ok((total / steps, accepted))
    }

    /// The `2^depth` states after `from`, or `None` if they turn or diverge.
    fn build_tree(
        &mut self,
        from: &State,
        depth: usize,
        this: &mut Move,
        context: &mut Context,
    ) -> Result<Option<Subtree>> {
        if depth == 0 {
            context.control.check()?;
            let (mut state, rotation) = (from.clone(), Rotation::new(this.angle));
            let State { point, gradient, momentum } = &mut state;
            let mut outside = false;
            point.log_density = rotation.step(&mut point.x, momentum, gradient, |x, force| {
                let value = self.density.gradient(x, force, context.control)?;
                outside = self.settings.roams && value == f64::NEG_INFINITY;
                if outside {
                    force.iter_mut().zip(x).for_each(|(force, x)| *force = -x);
                }
                Ok(value)
            })?;
            if outside {
                return Ok(Some(Subtree::of(Rc::new(state), f64::NEG_INFINITY)));
            }
            let log_weight = state.log_weight() - this.initial;
            this.chances = (this.chances.0 + acceptance_probability(log_weight), this.chances.1 + 1.0);
            if log_weight <= DIVERGENCE || log_weight.is_nan() {
                self.ending = Ending::Diverged;
            }
            return Ok((log_weight > DIVERGENCE).then(|| Subtree::of(Rc::new(state), log_weight)));
        }
        let Some(mut subtree) = self.build_tree(from, depth - 1, this, context)? else { return Ok(None) };
        let Some(next) = self.build_tree(&subtree.last, depth - 1, this, context)? else { return Ok(None) };
        if next.log_weight - log_sum(subtree.log_weight, next.log_weight) > -context.rng.exponential() {
            subtree.chosen = next.chosen.clone();
        }
        Ok(subtree.join(next).then_some(subtree))
    }

    pub fn persist(&mut self, tape: &mut Tape) {
        self.density.persist(tape);
        self.state.point.persist(tape);
        tape.slice(&mut self.state.gradient);
        tape.number(&mut self.step_size.value);
    }
}
