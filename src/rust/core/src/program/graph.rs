//! A function of some parameters as a graph of operations on single numbers. Indexing and loops leave no trace in it.

use super::Operation::{self, *};
use crate::numeric::Matrix;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// A node's place in its graph. It comes after those that it uses.
pub type Id = u32;

#[derive(Clone, Copy)]
pub enum Vertex {
    Constant(f64),
    Parameter,
    /// A unary operation has its argument twice.
    Apply(Operation, Id, Id),
    /// The sum of a list, of which so many at the end are subtracted.
    Sum {
        list: usize,
        subtracted: u32,
    },
    /// One of the `matrices` times a list.
    Product {
        list: usize,
        matrix: u32,
    },
    /// An element of a product.
    Row(Id, u32),
}

/// A multiplicative hash. The keys are small numbers of our own, and the default would be most of the compiling.
#[derive(Default)]
pub struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(u64::from(byte)));
    }

    fn write_u64(&mut self, value: u64) {
        self.0 = (self.0 ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

pub type Table<K, V> = HashMap<K, V, BuildHasherDefault<Mixer>>;

/// Shorter sums are chains of additions, which many rows can do side by side. A round choice.
const LONG_SUM: usize = 12;

/// Its first nodes are the parameters. What is constant is worked out at once, and what is repeated is shared.
#[derive(Default)]
pub struct Graph {
    pub dim: usize,
    pub nodes: Vec<Vertex>,
    pub lists: Vec<Vec<Id>>,
    pub matrices: Vec<Matrix>,
    made: Table<(u64, u64), Id>,
    literals: Table<u64, Id>,
}

impl Graph {
    pub fn new(dim: usize) -> Self {
        Self { dim, nodes: vec![Vertex::Parameter; dim], ..Self::default() }
    }

    fn push(&mut self, node: Vertex) -> Id {
        self.nodes.push(node);
        (self.nodes.len() - 1) as Id
    }

    /// A value of the data. Equal ones are not shared, which would scatter a vector's operations.
    pub fn datum(&mut self, value: f64) -> Id {
        self.push(Vertex::Constant(value))
    }

    /// A number in a formula.
    pub fn literal(&mut self, value: f64) -> Id {
        *self.literals.entry(value.to_bits()).or_insert_with(|| {
            self.nodes.push(Vertex::Constant(value));
            (self.nodes.len() - 1) as Id
        })
    }

    pub fn node(&self, id: Id) -> Vertex {
        self.nodes[id as usize]
    }

    pub fn constant(&self, id: Id) -> Option<f64> {
        if let Vertex::Constant(value) = self.node(id) { Some(value) } else { None }
    }

    pub fn is_made_by(&self, id: Id, wanted: Operation) -> bool {
        matches!(self.node(id), Vertex::Apply(operation, ..) if operation == wanted)
    }

    /// The nodes that one needs.
    pub fn uses(&self, id: Id, mut visit: impl FnMut(Id)) {
        match self.node(id) {
            Vertex::Constant(_) | Vertex::Parameter => {}
            Vertex::Apply(_, a, b) if a != b => [a, b].into_iter().for_each(visit),
            Vertex::Apply(_, a, _) | Vertex::Row(a, _) => visit(a),
            Vertex::Sum { list, .. } | Vertex::Product { list, .. } => {
                self.lists[list].iter().copied().for_each(visit)
            }
        }
    }

    pub fn apply(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        match (operation, self.constant(a), self.constant(b)) {
            (_, Some(a), Some(b)) => self.datum(operation.value(a, b)),
            (Add, Some(0.0), _) | (Multiply | Weigh, Some(1.0), _) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => a,
            (Gate | Weigh, Some(0.0), _) => a,
            (Gate, Some(test), _) if !test.is_nan() => b,
            (Valid | Support, Some(margin), _) if margin >= 0.0 => b,
            // A recursion for a variance often passes through its root, which would then hold up every step.
            (Power, _, Some(2.0)) => match self.node(a) {
                Vertex::Apply(Sqrt, square, _) => self.apply(Valid, square, square),
                _ => self.apply(Multiply, a, a),
            },
            (Power, _, Some(0.5)) => self.apply(Sqrt, a, a),
            (Power, _, Some(3.0)) => {
                let square = self.apply(Multiply, a, a);
                self.apply(Multiply, square, a)
            }
            _ => {
                *self.made.entry((operation as u64, u64::from(a) << 32 | u64::from(b))).or_insert_with(|| {
                    self.nodes.push(Vertex::Apply(operation, a, b));
                    (self.nodes.len() - 1) as Id
                })
            }
        }
    }

    pub fn sum(&mut self, terms: &[Id]) -> Id {
        let fixed = self.datum(terms.iter().filter_map(|&id| self.constant(id)).sum());
        let terms: Vec<Id> = terms.iter().copied().filter(|&id| self.constant(id).is_none()).collect();
        if terms.len() < LONG_SUM {
            return terms.into_iter().fold(fixed, |sum, term| self.apply(Add, sum, term));
        }
        self.lists.push(terms);
        let sum = self.push(Vertex::Sum { list: self.lists.len() - 1, subtracted: 0 });
        self.apply(Add, sum, fixed)
    }

    /// Combines some `terms` in pairs, so that each round is one vector operation.
    pub fn fold(&mut self, operation: Operation, terms: &[Id]) -> Id {
        let (first, second) = terms.split_at(terms.len() / 2);
        let mut paired: Vec<Id> =
            first.iter().zip(second).map(|(&a, &b)| self.apply(operation, a, b)).collect();
        paired.extend(second.get(first.len()));
        if paired.len() == 1 { paired[0] } else { self.fold(operation, &paired) }
    }

    pub fn product(&mut self, matrix: Matrix, vector: &[Id]) -> Vec<Id> {
        let rows = matrix.rows() as u32;
        self.lists.push(vector.to_vec());
        self.matrices.push(matrix);
        let product =
            self.push(Vertex::Product { list: self.lists.len() - 1, matrix: self.matrices.len() as u32 - 1 });
        (0..rows).map(|row| self.push(Vertex::Row(product, row))).collect()
    }

    /// How often each node is used on the way to `result`.
    pub fn use_counts(&self, result: Id) -> Vec<u32> {
        let mut counts = vec![0; self.nodes.len()];
        counts[result as usize] = 1;
        for id in (0..=result).rev() {
            if counts[id as usize] > 0 {
                self.uses(id, |used| counts[used as usize] += 1);
            }
        }
        counts
    }

    /// Turns a loop's running total into one sum, so that its terms need not wait for each other.
    pub fn gather_totals(&mut self, result: Id) {
        let mut counts = self.use_counts(result);
        for id in (0..=result).rev() {
            let (mut added, mut subtracted, mut chain, mut last) = (Vec::new(), Vec::new(), Vec::new(), id);
            let is_link = |id: Id| {
                counts[id as usize] == 1 && (self.is_made_by(id, Add) || self.is_made_by(id, Subtract))
            };
            while counts[id as usize] > 0 && (last == id || is_link(last)) {
                let Vertex::Apply(operation @ (Add | Subtract), a, b) = self.node(last) else { break };
                if a == b {
                    break;
                }
                let (rest, term) =
                    if operation == Add && !is_link(a) && is_link(b) { (b, a) } else { (a, b) };
                if operation == Add {
                    added.push(term)
                } else {
                    subtracted.push(term)
                }
                chain.push(last);
                last = rest;
            }
            if chain.len() >= 2 * LONG_SUM {
                chain.iter().for_each(|&link| counts[link as usize] = 0);
                self.nodes[id as usize] =
                    Vertex::Sum { list: self.lists.len(), subtracted: subtracted.len() as u32 };
                self.lists.push([&[last], &added[..], &subtracted[..]].concat());
            }
        }
    }
}
