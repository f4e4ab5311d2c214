//! The rows of a regression: coefficients in, fitted values out.

mod data;
mod rows;

pub use data::Data;
pub use rows::Rows;
