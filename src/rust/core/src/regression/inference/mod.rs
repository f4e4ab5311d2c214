//! What is worked out from the coefficients' draws, and feeds nothing back.

mod influence;
mod scale_column;

pub use influence::Draws;
pub use scale_column::{ScaleColumn, TextbookLoss, WithTextbook};
