//! Geweke's (2004) joint-distribution test: alternating a sweep with fresh data must leave the
//! prior as the distribution of the parameters.

use super::setup::GibbsSetup;
use super::sweep::Sweep;
use crate::numeric::{Affine, Matrix};
use crate::regression::prior::{Horseshoe, Lasso, NoShrinkage, Scale, Shrinkage, SpikeSlab};
use crate::regression::target::Approximation;
use crate::regression::terms::Rows;
use crate::run::Context;
use crate::testing::z_score;
use crate::{Control, Rng};
use std::sync::Arc;

const ROWS: usize = 5;
const TAU: f64 = 0.3;
const INF: f64 = f64::INFINITY;
const INCLUSION: f64 = 0.4;
/// The shape and rate of the priors on the scale and on the lasso's rate.
const HYPER: (f64, f64) = (8.0, 6.0);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    Continuous,
    Binary,
    Tobit,
}

#[derive(Clone, Copy, Debug)]
enum Prior {
    Normal,
    SpikeSlab,
    Lasso(bool),
    /// The plain lasso, drawn as if it had more columns than rows.
    WideLasso,
    /// Drawn as if it had far more columns than rows.
    WideHorseshoe,
}

/// A conditional to break, by giving it a wrong version of the model.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    Responses,
    Scale,
    Mixing,
    Coefficients,
    Marginal,
}

/// An intercept with a standard normal prior, a lone predictor and a group of two.
fn setup(family: Family, prior: Prior, accelerated: bool, wrong: bool) -> GibbsSetup {
    let mut z = Matrix::new(ROWS, 4, Rng::stream(&[0]).normals(4 * ROWS, 1.0));
    z.column_mut(0).fill(1.0);
    let off = if wrong { 1.5 } else { 1.0 };
    let (shrinkage, slope_precision): (Arc<dyn Shrinkage>, f64) = match prior {
        Prior::Normal => (Arc::new(NoShrinkage), off),
        Prior::SpikeSlab => {
            let log_odds = (off * INCLUSION / (1.0 - INCLUSION)).ln();
            (
                Arc::new(SpikeSlab {
                    groups: vec![(vec![1], log_odds), (vec![2, 3], log_odds)],
                    precisions: vec![0.0, 1.0, 1.0, 1.0],
                }),
                0.0,
            )
        }
        Prior::Lasso(_) | Prior::WideLasso => {
            let adaptive = matches!(prior, Prior::Lasso(true));
            (Arc::new(Lasso { columns: vec![1, 2, 3], adaptive, shape: HYPER.0, rate: off * HYPER.1 }), 0.0)
        }
        Prior::WideHorseshoe => (Arc::new(Horseshoe { columns: vec![1, 2, 3], global: 1.0, slab: off }), 0.0),
    };
    let weights = if family == Family::Continuous { vec![0.5, 1.5, 1.0, 0.8, 1.2] } else { vec![1.0; ROWS] };
    GibbsSetup {
        fit: Approximation { preconditioner: Affine::identity(4), sigma: 1.0 },
        rows: Rows {
            z,
            lower: vec![0.0; ROWS],
            upper: vec![0.0; ROWS],
            weights,
            limits: None,
            counts: false,
        },
        prior_precision: Matrix::diagonal(&[1.0, slope_precision, slope_precision, slope_precision]),
        prior_shift: vec![0.0; 4],
        scale: if family == Family::Binary {
            Scale::Fixed(1.0)
        } else {
            Scale::Estimated { shape: HYPER.0, rate: off * HYPER.1 }
        },
        tau: if wrong { 0.45 } else { TAU },
        shrinkage,
        accelerated,
        has_mixture: true,
        dual: accelerated && matches!(prior, Prior::WideLasso | Prior::WideHorseshoe),
        wide: matches!(prior, Prior::WideHorseshoe),
    }
}

/// Draws the mixing variables and the data given the parameters.
fn simulate(family: Family, sweep: &mut Sweep, setups: &mut [GibbsSetup; 2], rng: &mut Rng) {
    let (theta, kappa2) = setups[0].mixture();
    for (i, fitted) in setups[0].rows.z.times(&sweep.beta).into_iter().enumerate() {
        let scale = sweep.sigma / setups[0].rows.weights[i];
        let v = scale * rng.exponential();
        sweep.mixing[i] = v;
        let y = fitted + theta * v + (kappa2 * scale * v).sqrt() * rng.normal();
        let seen = match family {
            Family::Binary if y > 0.0 => (0.0, INF),
            Family::Binary | Family::Tobit if y <= 0.0 => (-INF, 0.0),
            Family::Tobit if y > 4.0 => (4.0, INF),
            _ => (y, y),
        };
        setups.iter_mut().for_each(|setup| (setup.rows.lower[i], setup.rows.upper[i]) = seen);
    }
}

/// A coefficient's mean prior standard deviation under a slab of 1, by the midpoint rule. The log of a product of two
/// standard half-Cauchy variables has the density `2 x / (π² sinh x)`.
fn horseshoe_deviation() -> f64 {
    let term = |x: f64| 2.0 * x / (std::f64::consts::PI.powi(2) * x.sinh()) / (1.0 + (-2.0 * x).exp()).sqrt();
    (-3000..3000).map(|k| 0.01 * term(0.01 * (f64::from(k) + 0.5))).sum()
}

/// The largest distance of a moment from its prior value, in Monte Carlo standard errors.
fn worst_z(family: Family, prior: Prior, accelerated: bool, fault: Fault) -> f64 {
    let mut setups = [false, true].map(|wrong| setup(family, prior, accelerated, wrong));
    let control = Control::default();
    let mut context = Context::new(Rng::stream(&[1]), &control);
    let mut sweep = Sweep::new(&setups[0], vec![0.1; 4]);
    let mut series = vec![Vec::new(); 6];
    for iteration in 0..60_000 {
        // The curves of the marginal moves are fitted to other data, and must not matter.
        context.warmup = (iteration < 100).then_some(f64::from(iteration) / 100.0);
        simulate(family, &mut sweep, &mut setups, &mut context.rng);
        let setup = |step: Fault| &setups[usize::from(step == fault)];
        sweep.find_fitted(&setups[0]);
        sweep.draw_responses(setup(Fault::Responses), &mut context.rng);
        sweep.draw_scale(setup(Fault::Scale), &mut context.rng);
        sweep.draw_mixing(setup(Fault::Mixing), &mut context.rng);
        sweep.draw_coefficients(setup(Fault::Coefficients), &mut context).unwrap();
        sweep.move_marginally(setup(Fault::Marginal), &mut context).unwrap();
        // A wide sweep has a turn that the steps above leave out.
        if setups[0].wide && fault == Fault::None {
            sweep.run(&setups[0], &mut context).unwrap();
        }
        let beta = &sweep.beta;
        let moments =
            [beta[0], beta[0].powi(2), beta[1].abs(), beta[3].abs(), beta[1] * beta[2], sweep.sigma.recip()];
        series.iter_mut().zip(moments).for_each(|(series, moment)| series.push(moment));
    }
    let half_normal = (2.0 / std::f64::consts::PI).sqrt();
    let size = match prior {
        Prior::Normal => half_normal,
        Prior::SpikeSlab => INCLUSION * half_normal,
        Prior::Lasso(_) | Prior::WideLasso => HYPER.1 / (HYPER.0 - 1.0),
        Prior::WideHorseshoe => half_normal * horseshoe_deviation(),
    };
    let expected = [0.0, 1.0, size, size, 0.0, HYPER.0 / HYPER.1];
    let tested = if family == Family::Binary { 5 } else { 6 };
    series
        .iter()
        .zip(expected)
        .take(tested)
        .map(|(series, expected)| z_score(series, expected).abs())
        .fold(0.0, f64::max)
}

fn samplers() -> impl Iterator<Item = (Family, Prior, bool)> {
    let priors = [Prior::Normal, Prior::SpikeSlab, Prior::Lasso(false), Prior::Lasso(true)];
    let families = [Family::Continuous, Family::Binary, Family::Tobit].into_iter();
    families.flat_map(move |family| {
        let both = priors.into_iter().flat_map(move |prior| [(family, prior, false), (family, prior, true)]);
        both.chain([(family, Prior::WideLasso, true), (family, Prior::WideHorseshoe, true)])
    })
}

#[test]
fn every_sampler_preserves_the_joint_distribution() {
    for (family, prior, accelerated) in samplers() {
        let z = worst_z(family, prior, accelerated, Fault::None);
        assert!(z < 4.0, "{family:?} {prior:?} {accelerated}: {z}");
    }
}

#[test]
fn breaking_any_conditional_is_noticed() {
    for (family, prior, accelerated) in samplers() {
        let faults = [
            (Fault::Responses, family != Family::Continuous),
            (Fault::Scale, family != Family::Binary),
            (Fault::Mixing, true),
            (Fault::Coefficients, true),
            (Fault::Marginal, accelerated && !matches!(prior, Prior::WideHorseshoe)),
        ];
        for (fault, _) in faults.into_iter().filter(|(_, applies)| *applies) {
            let z = worst_z(family, prior, accelerated, fault);
            assert!(z > 4.0, "{family:?} {prior:?} {accelerated} {fault:?}: {z}");
        }
    }
}
