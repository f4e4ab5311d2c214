//! R code that was compiled, with its values and derivatives. Two kinds of program share the [`Operation`]s.
//!
//! A [`Curve`] does the same for each of any number of rows, and streams them. A log density may do anything, so its
//! [`Trace`] becomes a graph, which is scheduled into [`Code`] that a [`Machine`] runs.

mod code;
mod curve;
mod formulas;
mod graph;
mod machine;
mod operation;
mod schedule;
mod special;
mod trace;

pub use code::Code;
pub use curve::{Curve, Differenced, Node, Program, Slopes, Values, Visitor};
pub use machine::Machine;
pub use operation::Operation;
pub use trace::Trace;
