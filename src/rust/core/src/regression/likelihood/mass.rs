//! What a likelihood says of a row that is known only to lie in an interval.

/// The log probability of an interval, and its derivatives.
pub struct Mass {
    pub log: f64,
    /// With respect to the location, in standard units.
    pub by_location: f64,
    /// With respect to the log of the scale.
    pub by_log_scale: f64,
    /// With respect to the upper end.
    pub by_upper: f64,
}
