//! Runs [`Code`] forwards for its value, and backwards for its gradient. Nothing is allocated on the way.

use super::code::{Code, Single, Source, Step};
use super::operation::{Operation, STRETCH, finite_or_zero};
use crate::numeric::vector::{inline_add_scaled, inline_dot, vectorised};
use crate::numeric::{LANES, Lanes};
use std::ops::Range;

#[derive(Clone)]
pub struct Machine<'a> {
    code: &'a Code,
    values: Vec<f64>,
    /// The slope of the result in each slot.
    adjoints: Vec<f64>,
    /// A stretch for each argument that does not lie in a row, and one for slopes.
    spare: Box<[[f64; STRETCH]; 3]>,
}

#[inline(always)]
fn total(values: &[f64]) -> f64 {
    if values.len() < LANES {
        return values.iter().sum();
    }
    let lines = values.chunks_exact(LANES);
    let rest: f64 = lines.remainder().iter().sum();
    lines.fold(Lanes::ZERO, |sum, line| sum + Lanes::load(line, 0)).sum() + rest
}

/// These `elements` of an argument. A shared one stays in `spare` from the first stretch on.
#[inline(always)]
fn read<'a>(
    source: &'a Source,
    values: &'a [f64],
    elements: Range<usize>,
    spare: &'a mut [f64],
) -> &'a [f64] {
    let spare = &mut spare[..elements.len()];
    match source {
        Source::Data(data) => return &data[elements],
        Source::Run(first) => return &values[*first..][elements],
        Source::Shared(slot) if elements.start == 0 => spare.fill(values[*slot]),
        Source::Shared(_) => {}
        Source::Scattered(slots) => {
            spare.iter_mut().zip(&slots[elements]).for_each(|(out, &slot)| *out = values[slot as usize]);
        }
    }
    spare
}

#[inline(always)]
fn stretches(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(STRETCH).map(move |first| first..count.min(first + STRETCH))
}

impl<'a> Machine<'a> {
    pub fn new(code: &'a Code) -> Self {
        Self {
            code,
            values: code.initial.clone(),
            adjoints: Vec::new(),
            spare: Box::new([[0.0; STRETCH]; 3]),
        }
    }

    pub fn dim(&self) -> usize {
        self.code.dim
    }

    #[inline(never)]
    pub fn value(&mut self, x: &[f64]) -> f64 {
        self.values[..x.len()].copy_from_slice(x);
        vectorised(
            #[inline(always)]
            || {
                for step in &self.code.steps {
                    self.forward(step);
                }
            },
        );
        self.values[self.code.result]
    }

    /// The gradient at the latest [`Self::value`].
    #[inline(never)]
    pub fn gradient(&mut self, gradient: &mut [f64]) {
        self.adjoints.clear();
        self.adjoints.resize(self.values.len(), 0.0);
        self.adjoints[self.code.result] = 1.0;
        vectorised(
            #[inline(always)]
            || {
                for step in self.code.steps.iter().rev() {
                    self.backward(step);
                }
            },
        );
        gradient.copy_from_slice(&self.adjoints[..self.code.dim]);
    }

    #[inline(always)]
    fn forward(&mut self, step: &Step) {
        let values = &mut self.values[..];
        match step {
            Step::Singles(singles) => {
                for &Single(operation, out, a, b) in singles {
                    values[out as usize] = operation.value(values[a as usize], values[b as usize]);
                }
            }
            Step::Vector { operation, out, sources: [a, b], .. } => {
                let ((before, own), [for_a, for_b, _]) = (values.split_at_mut(out.start), &mut *self.spare);
                for elements in stretches(out.len()) {
                    let a = read(a, before, elements.clone(), for_a);
                    let b = if operation.is_unary() { a } else { read(b, before, elements.clone(), for_b) };
                    operation.apply(&mut own[elements], a, b);
                }
            }
            Step::Sum { out, terms } => {
                let mut sum = 0.0;
                for (run, sign) in terms {
                    sum += sign * total(&values[run.clone()]);
                }
                values[*out] = sum;
            }
            Step::Product { out, matrix, vector } => {
                let (before, own) = values.split_at_mut(*out);
                for rows in stretches(matrix.rows()) {
                    let own = &mut own[rows.clone()];
                    own.fill(0.0);
                    for (j, &slot) in vector.iter().enumerate() {
                        inline_add_scaled(own, before[slot as usize], &matrix.column(j)[rows.clone()]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn backward(&mut self, step: &Step) {
        let (values, adjoints) = (&self.values[..], &mut self.adjoints[..]);
        match step {
            Step::Singles(singles) => {
                for &Single(operation, out, a, b) in singles.iter().rev() {
                    let (out, a, b) = (out as usize, a as usize, b as usize);
                    let (own, slopes) = (adjoints[out], operation.slopes(values[out], values[a], values[b]));
                    adjoints[a] += finite_or_zero(own * slopes.0);
                    adjoints[b] += finite_or_zero(own * slopes.1);
                }
            }
            Step::Vector { operation, out, sources, varies } => {
                self.pull_back(*operation, out, sources, *varies)
            }
            Step::Sum { out, terms } => {
                for (run, sign) in terms {
                    let own = sign * adjoints[*out];
                    adjoints[run.clone()].iter_mut().for_each(|sum| *sum += own);
                }
            }
            Step::Product { out, matrix, vector } => {
                for (j, &slot) in vector.iter().enumerate() {
                    adjoints[slot as usize] +=
                        finite_or_zero(inline_dot(matrix.column(j), &adjoints[*out..]));
                }
            }
        }
    }

    #[inline(always)]
    fn pull_back(
        &mut self,
        operation: Operation,
        out: &Range<usize>,
        sources: &[Source; 2],
        varies: [bool; 2],
    ) {
        let (values, [for_a, for_b, slopes]) = (&self.values[..], &mut *self.spare);
        let (before, own) = self.adjoints.split_at_mut(out.start);
        for elements in stretches(out.len()) {
            let a = read(&sources[0], values, elements.clone(), for_a);
            let b = if operation.is_unary() { a } else { read(&sources[1], values, elements.clone(), for_b) };
            let (value, own) = (&values[out.start..][elements.clone()], &own[elements.clone()]);
            for side in (0..2).filter(|&side| varies[side]) {
                let slopes = &mut slopes[..own.len()];
                match side {
                    0 => operation.slope_in_first(slopes, value, a, b),
                    _ => operation.slope_in_second(slopes, value, a, b),
                }
                if let Source::Run(first) = sources[side] {
                    let sums = before[first + elements.start..].iter_mut().zip(&*slopes).zip(own);
                    sums.for_each(|((sum, slope), own)| *sum += finite_or_zero(slope * own));
                    continue;
                }
                slopes.iter_mut().zip(own).for_each(|(slope, own)| *slope = finite_or_zero(*slope * own));
                match &sources[side] {
                    Source::Shared(slot) => before[*slot] += total(slopes),
                    Source::Scattered(slots) => {
                        let terms = slots[elements.clone()].iter().zip(&*slopes);
                        terms.for_each(|(&slot, term)| before[slot as usize] += term);
                    }
                    _ => {}
                }
            }
        }
    }
}
