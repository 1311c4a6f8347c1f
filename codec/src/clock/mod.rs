//! Measuring time in flux: the length of a cell, the clock that follows it, and the holes of the disk.

pub(crate) mod histogram;
pub(crate) mod holes;
pub(crate) mod plo;
