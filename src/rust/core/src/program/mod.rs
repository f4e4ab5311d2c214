//! R expressions that were compiled to nodes, with their values and derivatives.

mod curve;
mod operation;

pub use curve::{Curve, Differenced, Node, Program, Slopes, Values, Visitor};
pub use operation::Operation;
