//! Inputs are known by what they hold.
