//! What a command may change, and what survives a fault.
