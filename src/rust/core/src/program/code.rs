//! A graph as steps over one array of numbers, in which each node has a *slot*.

use super::Operation;
use super::graph::{Graph, Id, Vertex};
use super::schedule::batches;
use crate::numeric::Matrix;
use std::ops::Range;

/// Fewer like nodes go one at a time. A round choice, near where a vector operation repays its set-up.
const LEAST_VECTOR: usize = 5;

/// Where a vector operation finds an argument.
pub enum Source {
    Data(Vec<f64>),
    /// One slot for all elements.
    Shared(usize),
    /// Consecutive slots, from this one.
    Run(usize),
    Scattered(Vec<u32>),
}

/// An operation, with the slots of its result and of its arguments.
pub struct Single(pub Operation, pub u32, pub u32, pub u32);

pub enum Step {
    Singles(Vec<Single>),
    Vector {
        operation: Operation,
        out: Range<usize>,
        sources: [Source; 2],
        varies: [bool; 2],
    },
    /// Runs of slots, each with its sign.
    Sum {
        out: usize,
        terms: Vec<(Range<usize>, f64)>,
    },
    Product {
        out: usize,
        matrix: Matrix,
        vector: Vec<u32>,
    },
}

pub struct Code {
    pub dim: usize,
    pub steps: Vec<Step>,
    /// The first value of every slot, which a constant keeps. The parameters come first, and a result after its
    /// arguments.
    pub initial: Vec<f64>,
    pub result: usize,
}

struct Layout {
    graph: Graph,
    slots: Vec<u32>,
    code: Code,
}

impl Layout {
    /// A constant gets one only if it needs it.
    fn slot(&mut self, id: Id) -> u32 {
        if let (u32::MAX, Some(value)) = (self.slots[id as usize], self.graph.constant(id)) {
            self.slots[id as usize] = self.code.initial.len() as u32;
            self.code.initial.push(value);
        }
        self.slots[id as usize]
    }

    fn slots_of(&mut self, ids: &[Id]) -> Vec<u32> {
        ids.iter().map(|&id| self.slot(id)).collect()
    }

    /// Gives these nodes the next of `count` new slots.
    fn place(&mut self, ids: &[Id], count: usize) -> usize {
        let first = self.code.initial.len();
        ids.iter().zip(first..).for_each(|(&id, slot)| self.slots[id as usize] = slot as u32);
        self.code.initial.resize(first + count, 0.0);
        first
    }

    fn source(&mut self, ids: &[Id]) -> Source {
        if let Some(values) = ids.iter().map(|&id| self.graph.constant(id)).collect() {
            return Source::Data(values);
        }
        let slots = self.slots_of(ids);
        let steps_by = |gap: u32| slots.windows(2).all(|pair| pair[1] == pair[0] + gap);
        match slots[0] as usize {
            first if steps_by(0) => Source::Shared(first),
            first if steps_by(1) => Source::Run(first),
            _ => Source::Scattered(slots),
        }
    }

    fn operations(&mut self, operation: Operation, batch: &[Id]) {
        let arguments =
            |&id: &Id| if let Vertex::Apply(_, a, b) = self.graph.node(id) { (a, b) } else { (id, id) };
        let (a, b): (Vec<Id>, Vec<Id>) = batch.iter().map(arguments).unzip();
        if batch.len() >= LEAST_VECTOR {
            let sources = [self.source(&a), self.source(&b)];
            let mut varies = sources.each_ref().map(|source| !matches!(source, Source::Data(_)));
            varies[1] &= !operation.is_unary();
            let first = self.place(batch, batch.len());
            return self.code.steps.push(Step::Vector {
                operation,
                out: first..first + batch.len(),
                sources,
                varies,
            });
        }
        let (a, b) = (self.slots_of(&a), self.slots_of(&b));
        let first = self.place(batch, batch.len());
        let singles = (0..batch.len()).map(|k| Single(operation, (first + k) as u32, a[k], b[k]));
        match self.code.steps.last_mut() {
            Some(Step::Singles(earlier)) => earlier.extend(singles),
            _ => self.code.steps.push(Step::Singles(singles.collect())),
        }
    }

    fn runs(&mut self, ids: &[Id], sign: f64) -> Vec<(Range<usize>, f64)> {
        let mut slots = self.slots_of(ids);
        slots.sort_unstable();
        slots
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| (run[0] as usize..run[0] as usize + run.len(), sign))
            .collect()
    }

    fn add(&mut self, batch: &[Id]) {
        match self.graph.node(batch[0]) {
            Vertex::Apply(operation, ..) => self.operations(operation, batch),
            Vertex::Sum { list, subtracted } => {
                let ids = std::mem::take(&mut self.graph.lists[list]);
                let (added, subtracted) = ids.split_at(ids.len() - subtracted as usize);
                let terms = [self.runs(added, 1.0), self.runs(subtracted, -1.0)].concat();
                let out = self.place(batch, 1);
                self.code.steps.push(Step::Sum { out, terms });
            }
            Vertex::Product { list, matrix } => {
                let ids = std::mem::take(&mut self.graph.lists[list]);
                let matrix =
                    std::mem::replace(&mut self.graph.matrices[matrix as usize], Matrix::zeros(0, 0));
                let (vector, out) = (self.slots_of(&ids), self.place(batch, matrix.rows()));
                self.code.steps.push(Step::Product { out, matrix, vector });
            }
            _ => batch.iter().for_each(|&id| {
                if let Vertex::Row(product, row) = self.graph.node(id) {
                    self.slots[id as usize] = self.slots[product as usize] + row;
                }
            }),
        }
    }
}

impl Code {
    pub fn new(mut graph: Graph, result: Id) -> Self {
        graph.gather_totals(result);
        let (batches, dim) = (batches(&graph, result), graph.dim);
        let slots = (0..graph.nodes.len()).map(|id| if id < dim { id as u32 } else { u32::MAX }).collect();
        let code = Self { dim, steps: Vec::new(), initial: vec![0.0; dim], result: 0 };
        let mut layout = Layout { graph, slots, code };
        batches.iter().for_each(|batch| layout.add(batch));
        Self { result: layout.slot(result) as usize, ..layout.code }
    }
}
