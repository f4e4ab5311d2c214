//! Translations: moves that leave every row where it is. A coefficient can rise as all groups' effects fall, and a
//! school's effect as those of its classes do. Only normal priors change along such a line, so it is drawn exactly.

use super::density::GroupedDensity;
use super::transport::{EffectsTransport, prior_pull};
use crate::Rng;
use crate::numeric::vector::{add_scaled, dot, norm_squared};
use crate::regression::target::GroupTerm;

/// A column that two terms share, each as its term and its place there, and the parent of each finer group.
struct Nesting {
    coarse: (usize, usize),
    fine: (usize, usize),
    parents: Vec<u32>,
}

pub struct Translations(Vec<Nesting>);

/// The log prior's slope in each group's effect `j`, and its curvature.
fn slopes(term: &EffectsTransport, j: usize) -> Option<(Vec<f64>, f64)> {
    let (precision, mut pull) = (&term.covariance.as_ref()?.precision, term.term.factor.zeros());
    prior_pull(precision, &term.effects, &mut pull);
    Some((pull.column(j).to_vec(), precision[(j, j)]))
}

fn draw(slope: f64, curvature: f64, rng: &mut Rng) -> f64 {
    slope / curvature + rng.normal() / curvature.sqrt()
}

impl Translations {
    pub fn new(terms: &[GroupTerm]) -> Self {
        let mut found = Vec::new();
        for (k, l) in (0..terms.len()).flat_map(|l| (0..l).map(move |k| (k, l))) {
            let (coarse, fine) = (&terms[k].factor, &terms[l].factor);
            let Some(parents) = fine.parents(coarse) else { continue };
            let pairs = (0..coarse.size()).flat_map(|a| (0..fine.size()).map(move |b| (a, b)));
            let shared = pairs.filter(|&(a, b)| {
                coarse.predictors[a] == fine.predictors[b]
                    && coarse.columns.column(a) == fine.columns.column(b)
            });
            found.extend(shared.map(|(a, b)| Nesting {
                coarse: (k, a),
                fine: (l, b),
                parents: parents.clone(),
            }));
        }
        Self(found)
    }

    pub fn step(&self, density: &mut GroupedDensity, x: &mut [f64], rng: &mut Rng) {
        for nesting in &self.0 {
            nesting.translate(&mut density.terms, rng);
        }
        for term in &mut density.terms {
            for j in 0..term.effects.columns() {
                let direction = term.term.fixed.column(j);
                let Some((own, curvature)) = slopes(term, j).filter(|_| norm_squared(direction) > 0.0) else {
                    continue;
                };
                let mut gradient = vec![0.0; density.own];
                density.target.add_prior(&x[..density.own], &mut gradient);
                let slope = dot(direction, &gradient[..direction.len()]) - own.iter().sum::<f64>();
                let curvature = curvature * own.len() as f64
                    + norm_squared(&density.target.prior.normal.root.times(direction));
                let change = draw(slope, curvature, rng);
                add_scaled(&mut x[..direction.len()], change, direction);
                term.effects.column_mut(j).iter_mut().for_each(|effect| *effect -= change);
            }
        }
    }
}

impl Nesting {
    fn translate(&self, terms: &mut [EffectsTransport], rng: &mut Rng) -> Option<()> {
        let (mut sums, own) = slopes(&terms[self.coarse.0], self.coarse.1)?;
        let (children, each) = slopes(&terms[self.fine.0], self.fine.1)?;
        let mut curvatures = vec![own; sums.len()];
        for (&parent, slope) in self.parents.iter().zip(children) {
            sums[parent as usize] -= slope;
            curvatures[parent as usize] += each;
        }
        let changes: Vec<f64> =
            sums.iter().zip(curvatures).map(|(&slope, own)| draw(slope, own, rng)).collect();
        add_scaled(terms[self.coarse.0].effects.column_mut(self.coarse.1), 1.0, &changes);
        let fine = terms[self.fine.0].effects.column_mut(self.fine.1);
        fine.iter_mut().zip(&self.parents).for_each(|(effect, &parent)| *effect -= changes[parent as usize]);
        Some(())
    }
}
