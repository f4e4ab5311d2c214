//! The rows of a regression: coefficients in, fitted values out.

mod blocks;
mod data;
mod factor;
mod levels;
mod rows;
mod shift;

pub use blocks::{BLOCK_ROWS, Block};
pub use data::Data;
pub use factor::{Factor, LOCATION, PREDICTORS, Predictors, SKEW, SPREAD, Weighted};
pub use levels::Levels;
pub use rows::Rows;
pub use shift::Shift;
