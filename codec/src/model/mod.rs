//! The values that every other module works on: flux, cells, sectors and their units.
//!
//! Nothing here imports another module of the crate.

pub(crate) mod bitstream;
pub(crate) mod cells;
pub(crate) mod encoding;
pub(crate) mod flux;
pub(crate) mod numbering;
pub(crate) mod sector;
pub(crate) mod speed;
pub(crate) mod turn;
pub(crate) mod units;
pub(crate) mod vectors;
