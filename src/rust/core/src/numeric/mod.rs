//! Dense linear algebra, sized for the samplers' needs.

mod affine;
mod batch;
mod design;
mod lanes;
mod matrix;
mod normal;
mod qr;
pub mod vector;

pub use affine::Affine;
pub use batch::{Roots, add_products};
pub use design::Design;
pub use lanes::{LANES, Lanes};
pub use matrix::Matrix;
pub use normal::NormalPrior;
pub use qr::Triangle;
