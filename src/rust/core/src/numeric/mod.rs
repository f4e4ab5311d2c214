//! Dense linear algebra, sized for the samplers' needs.

mod frame;
mod matrix;
mod qr;
pub mod vector;

pub use frame::Frame;
pub use matrix::Matrix;
pub use qr::Triangle;
