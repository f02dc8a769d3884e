use wp_time::System;

/// The system, its load and the factor of M. The bounds are compiled once for all systems.
pub(crate) type Equation<'a> = wp_time::internal::Equation<dyn System + 'a>;
