//! Memory that is predicted, and reports that stay small.
