//! Making one turn of cells from a capture of several, for a container that stores cells.
//!
//! The best turn is taken as it was written, and the sectors that read well only on another turn are
//! spliced into it. Gaps, write splices and anything that was not decoded stay as they are.

mod best_turn;
mod ring;
mod splice;
