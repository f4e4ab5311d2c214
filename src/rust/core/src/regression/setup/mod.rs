//! What is found before a chain starts. It decides speed, never the answer.

mod approximation;
mod expansion;
mod mode;
mod newton;
mod pilot;
mod quadratic;
mod quantile;
mod start;

pub use approximation::{approximate, rough_scale};
pub use expansion::find_expansion;
pub use mode::find_mode;
pub use pilot::minimise_loss;
pub use quadratic::{Penalised, Quadratic, block_map};
pub use quantile::{DISPERSION, approximation_for, starting_point};
pub use start::PenalisedStart;
