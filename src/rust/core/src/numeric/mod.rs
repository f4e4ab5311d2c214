//! Dense linear algebra, sized for the samplers' needs.

mod batch;
mod design;
mod frame;
mod lanes;
mod matrix;
mod normal;
mod qr;
pub mod vector;

pub use batch::{Roots, add_products};
pub use design::Design;
pub use frame::Frame;
pub use lanes::{LANES, Lanes};
pub use matrix::Matrix;
pub use normal::NormalPrior;
pub use qr::Triangle;
