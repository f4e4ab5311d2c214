//! The rows of a regression: coefficients in, fitted values out.

mod blocks;
mod data;
mod factor;
mod rows;

pub use blocks::{BLOCK_ROWS, Block};
pub use data::Data;
pub use factor::{Factor, LOCATION, PREDICTORS, Predictors, SKEW, SPREAD, Weighted};
pub use rows::Rows;
