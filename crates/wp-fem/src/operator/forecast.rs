//! What a factorisation would take, before it is made.
