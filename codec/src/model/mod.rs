//! The values that every other module works on: flux, cells, sectors, tracks and their units.
//!
//! Nothing here imports another module, with one exception: a [`Track`](crate::Track) holds its
//! [`Layout`](crate::layout::Layout).

pub(crate) mod bitstream;
pub(crate) mod cells;
pub(crate) mod encoding;
pub(crate) mod flux;
pub(crate) mod numbering;
pub(crate) mod sector;
pub(crate) mod speed;
pub(crate) mod track;
pub(crate) mod turn;
pub(crate) mod units;
