//! How a series' scale and regime change in time.

pub struct Dynamics<'a> {
    /// What the variance remembers: nothing, the last residual, or also the last variance.
    pub memory: usize,
    /// The first variance.
    pub start: f64,
    /// Whether the innovation is given the median and quartiles of a standard normal.
    pub standardised: bool,
    /// The responses with their outliers clipped, for the fits that guide a chain.
    pub winsorised: &'a [f64],
    /// The value that picks each row's regime.
    pub switch: &'a [f64],
    /// The threshold is uniform from the first of these to the last. With none there is one regime.
    pub edges: &'a [f64],
}
