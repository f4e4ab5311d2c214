//! A quantile as a function of parameters: a compiled [`Program`], or any function with [`Differenced`] slopes.

use super::operation::{Operation, STRETCH, finite_or_zero};
use crate::numeric::vector::{add_scaled, vectorised};
use crate::numeric::{Design, add_products};
use crate::{Control, Result};

/// Takes the values of some rows, from the one given on. It may replace them by the weights of their slopes.
pub trait Visitor {
    const SLOPES: bool;
    fn values(&mut self, first: usize, values: &mut [f64]);
    /// The weighted slopes in parameter `j` are `a` times `b`. A parameter may come more than once.
    fn slopes(&mut self, _j: usize, _first: usize, _a: &[f64], _b: &[f64]) {}
}

pub trait Curve: Clone {
    /// Shows every row at `theta` to `visitor`. Returns about how many multiply-adds that took.
    fn sweep<V: Visitor>(&mut self, theta: &[f64], visitor: &mut V, control: &Control) -> Result<usize>;
}

/// A step of a program. It may use those before it, and the last is the result.
#[derive(Clone, Copy)]
pub enum Node<'a> {
    Parameter(usize),
    /// One number for all rows, or one for each.
    Data(&'a [f64]),
    /// These columns times the parameters from this one on.
    Linear(Design<'a>, usize),
    Apply(Operation, usize, usize),
}

#[derive(Clone)]
pub struct Program<'a> {
    nodes: Vec<Node<'a>>,
    rows: usize,
    /// For each node: whether all rows share its value, and whether that depends on a parameter.
    kinds: Vec<(bool, bool)>,
    /// A stretch for each node: its values, and the slopes of the weighted result in them.
    values: Vec<f64>,
    pulls: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> Program<'a> {
    pub fn new(nodes: Vec<Node<'a>>, rows: usize) -> Self {
        let mut kinds: Vec<(bool, bool)> = Vec::new();
        for node in &nodes {
            kinds.push(match *node {
                Node::Parameter(_) => (true, true),
                Node::Data(values) => (values.len() == 1, false),
                Node::Linear(..) => (false, true),
                Node::Apply(_, a, b) => (kinds[a].0 && kinds[b].0, kinds[a].1 || kinds[b].1),
            });
        }
        let values = vec![0.0; nodes.len() * STRETCH];
        Self { nodes, rows, kinds, pulls: values.clone(), values, spare: vec![0.0; STRETCH] }
    }

    #[inline(always)]
    fn forward(&mut self, theta: &[f64], first: usize, count: usize) {
        for (k, (node, &(shared, _))) in self.nodes.iter().zip(&self.kinds).enumerate() {
            if shared && first > 0 {
                continue;
            }
            let (before, rest) = self.values.split_at_mut(k * STRETCH);
            let out = &mut rest[..if shared { 1 } else { count }];
            match *node {
                Node::Parameter(j) => out[0] = theta[j],
                Node::Data(values) => out.copy_from_slice(&values[first..first + out.len()]),
                Node::Linear(design, j) => design.combine(first, &theta[j..j + design.columns], out),
                Node::Apply(operation, a, b) => {
                    operation.apply(out, &before[a * STRETCH..], &before[b * STRETCH..]);
                }
            }
            if shared {
                let value = rest[0];
                rest[..count].fill(value);
            }
        }
    }

    #[inline(always)]
    fn backward(&mut self, visitor: &mut impl Visitor, first: usize, count: usize) {
        let stretch = |k: usize| k * STRETCH..k * STRETCH + count;
        (0..self.nodes.len() - 1).for_each(|k| self.pulls[stretch(k)].fill(0.0));
        for (k, node) in self.nodes.iter().enumerate().rev() {
            let (before, own) = self.pulls.split_at_mut(k * STRETCH);
            let (own, spare) = (&own[..count], &mut self.spare[..count]);
            match *node {
                Node::Data(_) => {}
                Node::Parameter(j) => visitor.slopes(j, first, own, &[1.0; STRETCH][..count]),
                Node::Linear(design, j) => (0..design.columns)
                    .for_each(|c| visitor.slopes(j + c, first, own, &design.column(c)[first..first + count])),
                Node::Apply(operation, a, b) => {
                    let [value, left, right] = [k, a, b].map(|k| &self.values[stretch(k)]);
                    for (side, to) in [a, b].into_iter().enumerate().filter(|&(_, to)| self.kinds[to].1) {
                        match side {
                            0 => operation.slope_in_first(spare, value, left, right),
                            _ => operation.slope_in_second(spare, value, left, right),
                        }
                        for ((sum, own), slope) in before[stretch(to)].iter_mut().zip(own).zip(&*spare) {
                            *sum += finite_or_zero(own * slope);
                        }
                    }
                }
            }
        }
    }
}

impl Curve for Program<'_> {
    fn sweep<V: Visitor>(&mut self, theta: &[f64], visitor: &mut V, control: &Control) -> Result<usize> {
        let last = (self.nodes.len() - 1) * STRETCH;
        for first in (0..self.rows).step_by(STRETCH) {
            control.check()?;
            let count = STRETCH.min(self.rows - first);
            vectorised(
                #[inline(always)]
                || {
                    self.forward(theta, first, count);
                    self.pulls[last..][..count].copy_from_slice(&self.values[last..][..count]);
                    visitor.values(first, &mut self.pulls[last..][..count]);
                    if V::SLOPES {
                        self.backward(visitor, first, count);
                    }
                },
            );
        }
        // Round prices, here and for `Differenced`. They serve only to choose between kernels.
        Ok((self.rows + 40) * (4 * self.nodes.len() + theta.len()) * if V::SLOPES { 2 } else { 1 })
    }
}

/// A function that fills in every row's value, and the `steps` of its central differences. Their error cannot bias a
/// sampler, which uses slopes only to propose.
#[derive(Clone)]
pub struct Differenced<'a, F> {
    pub function: F,
    pub rows: usize,
    pub steps: &'a [f64],
}

impl<F: Fn(&[f64], &mut [f64]) -> Result<()> + Clone> Curve for Differenced<'_, F> {
    fn sweep<V: Visitor>(&mut self, theta: &[f64], visitor: &mut V, _: &Control) -> Result<usize> {
        let at = |j: usize, step: f64| {
            let (mut moved, mut values) = (theta.to_vec(), vec![0.0; self.rows]);
            moved[j] += step;
            (self.function)(&moved, &mut values).map(|()| values)
        };
        let mut weights = at(0, 0.0)?;
        visitor.values(0, &mut weights);
        for (j, &step) in self.steps.iter().enumerate().filter(|_| V::SLOPES) {
            let mut slopes = at(j, step)?;
            add_scaled(&mut slopes, -1.0, &at(j, -step)?);
            slopes
                .iter_mut()
                .for_each(|rise| *rise = if rise.is_finite() { 0.5 * *rise / step } else { 0.0 });
            visitor.slopes(j, 0, &weights, &slopes);
        }
        Ok(100 * (self.rows + 100) * if V::SLOPES { 1 + 2 * theta.len() } else { 1 })
    }
}

/// Adds `share` times each row's value to `out`.
pub struct Values<'a> {
    pub out: &'a mut [f64],
    pub share: f64,
}

impl Visitor for Values<'_> {
    const SLOPES: bool = false;

    #[inline(always)]
    fn values(&mut self, first: usize, values: &mut [f64]) {
        add_scaled(&mut self.out[first..], self.share, values);
    }
}

/// Adds each row's slopes to `out`, which has a column for each parameter.
pub struct Slopes<'a> {
    pub out: &'a mut [f64],
    pub rows: usize,
}

impl Visitor for Slopes<'_> {
    const SLOPES: bool = true;

    fn values(&mut self, _: usize, values: &mut [f64]) {
        values.fill(1.0);
    }

    fn slopes(&mut self, j: usize, first: usize, a: &[f64], b: &[f64]) {
        add_products(&mut self.out[j * self.rows + first..], 1.0, a, b);
    }
}
