//! The joint likelihood: a whole distribution for each row. A draw is the location's coefficients, the log size at
//! each knot, and then each spread term's stretch at each knot.

mod across;
mod chunk;
mod density;
mod knots;
mod parameters;
mod quantile;
mod rows;
mod shaping;
mod values;

pub use across::Across;
pub use knots::Knots;
pub use parameters::Joint;
pub use quantile::floor;
pub use shaping::Shaping;
pub use values::JointValues;
