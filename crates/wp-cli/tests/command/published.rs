//! Records as networks and programs write them.
