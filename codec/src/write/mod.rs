//! Making one turn of cells from a capture of several, for a container that stores cells.

mod ring;
mod splice;
