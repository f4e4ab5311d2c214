//! Reads the record that R makes as it runs a function on stand-ins for the parameters. See `R/compile-trace.R`.
//!
//! A stand-in is a number in a narrow band near 1e301, whose low bits count the results so far. So R's own indexing
//! and assignment move it about, and a vector can mix stand-ins with data.

use super::Operation;
use super::formulas::formula;
use super::graph::{Graph, Id};
use crate::numeric::Matrix;
use crate::{Control, Error, Result};
use std::cell::RefCell;

pub struct Trace<'a> {
    pub dim: usize,
    /// The stand-in for the first parameter.
    pub first: f64,
    /// What each call does.
    pub kinds: Vec<&'a str>,
    /// For each call: its number of results, its number of arguments, their lengths, and their values.
    pub calls: &'a [f64],
    pub result: f64,
}

fn damaged() -> Error {
    Error::invalid("A compiled function is damaged: use `compile = FALSE`.")
}

struct Reader {
    graph: RefCell<Graph>,
    first: u64,
    /// The node of each stand-in.
    results: Vec<Id>,
}

impl Reader {
    fn node(&self, value: f64) -> Id {
        let known = self.results.get(value.to_bits().wrapping_sub(self.first) as usize);
        known.copied().unwrap_or_else(|| self.graph.borrow_mut().datum(value))
    }

    fn nodes(&self, values: &[f64]) -> Vec<Id> {
        values.iter().map(|&value| self.node(value)).collect()
    }

    /// Shorter arguments are recycled.
    fn elementwise(&self, kind: &str, count: usize, arguments: &[&[f64]]) -> Option<Vec<Id>> {
        let arguments: Vec<Vec<Id>> = arguments.iter().map(|values| self.nodes(values)).collect();
        let (operation, mut own) = (Operation::named(kind), Vec::new());
        let one = |i: usize| {
            own.clear();
            own.extend(arguments.iter().map(|ids| ids[i % ids.len()]));
            match operation {
                Some(operation) => Some(self.graph.borrow_mut().apply(operation, own[0], own[own.len() - 1])),
                None => formula(&self.graph, kind, &own),
            }
        };
        (0..count).map(one).collect()
    }

    fn call(&self, kind: &str, count: usize, arguments: &[&[f64]]) -> Option<Vec<Id>> {
        let last = || self.nodes(arguments[arguments.len() - 1]);
        Some(match kind.split_once(' ') {
            Some(("column", "sums")) => {
                let terms = last();
                terms.chunks(terms.len() / count).map(|column| self.graph.borrow_mut().sum(column)).collect()
            }
            Some(("matrix", "product")) => {
                let (vector, values) = (last(), arguments[0].to_vec());
                self.graph.borrow_mut().product(Matrix::new(count, vector.len(), values), &vector)
            }
            Some(("fold", name)) => {
                let terms = last();
                vec![self.graph.borrow_mut().fold(Operation::named(name)?, &terms)]
            }
            Some(("cumulative", name)) => {
                let (mut terms, operation) = (last(), Operation::named(name)?);
                (1..count).for_each(|i| {
                    terms[i] = self.graph.borrow_mut().apply(operation, terms[i - 1], terms[i])
                });
                terms
            }
            _ => self.elementwise(kind, count, arguments)?,
        })
    }
}

impl Trace<'_> {
    /// The graph, and the node of the result.
    pub fn graph(&self, control: &Control) -> Result<(Graph, Id)> {
        let (graph, results) = (RefCell::new(Graph::new(self.dim)), (0..self.dim as Id).collect());
        let (mut reader, mut rest) = (Reader { graph, first: self.first.to_bits(), results }, self.calls);
        let mut take = |count: f64| {
            let (taken, left) =
                rest.split_at_checked(count as usize).filter(|_| count >= 1.0).ok_or_else(damaged)?;
            rest = left;
            Ok(taken)
        };
        for kind in &self.kinds {
            control.check()?;
            let head = take(2.0)?;
            let arguments = take(head[1])?.iter().map(|&length| take(length)).collect::<Result<Vec<_>>>()?;
            let results = reader.call(kind, head[0] as usize, &arguments).ok_or_else(damaged)?;
            reader.results.extend(results);
        }
        let result = reader.node(self.result);
        Ok((reader.graph.into_inner(), result))
    }
}
