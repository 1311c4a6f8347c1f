//! One track of a floppy or an early rigid disk: from flux timings to sectors, and back.
//!
//! The crate is `no_std` with `alloc` once its default feature `std` is off, which serves only to ask
//! the processor for its vector instructions. It does no I/O, starts no threads and prints nothing.
//! For files and whole disks, see `fluxlock-formats`.
//!
//! ```
//! use std::sync::Arc;
//! use fluxlock_codec::{Decoder, Encoding, Nanos, Place, Precompensation, Sector, SectorId, Speed, Status, Track};
//! use fluxlock_codec::layout::Ibm;
//!
//! // Flux for one track. A capture device would give it to `Flux::from_intervals`.
//! let place = Place::new(0, 0);
//! let sectors = (1..=9).map(|number| Sector::new(SectorId::new(place, number, 512), vec![number; 512]));
//! let written = Track::new(place, Arc::new(Ibm::new(Encoding::Mfm)), Speed::new(250.0, 300.0), sectors.collect());
//! let flux = written.encode().unwrap().to_flux(Nanos(25.0), 2, Precompensation::NONE);
//!
//! // The decoder is told nothing about it.
//! let track = Decoder::default().decode(place, &[flux]);
//! let sector = track.sector(5).unwrap();
//! assert_eq!((sector.status, sector.data[0]), (Status::Good, 5));
//! ```
//!
//! A track exists at three levels:
//!
//! | Level | Type | Step down | Step up |
//! |---|---|---|---|
//! | flux | [`Flux`] | [`Plo`], [`Clocked`] | |
//! | cells | [`Cells`], [`Bitstream`] | [`layout::Layout::parse`] | [`Bitstream::to_flux`] |
//! | sectors | [`Track`], [`Sector`] | | [`Track::encode`] |
//!
//! [`Decoder`] goes all the way down. Damage is never an error: it is a [`Status`].

#![no_std]

extern crate alloc;
#[cfg(test)]
extern crate std;

mod clock;
mod code;
mod decode;
mod definitions;
pub mod drive;
pub mod layout;
pub mod learn;
mod model;
mod recover;
mod track;
pub mod verify;
mod write;

pub use clock::plo::{Clocked, Gains, Plo};
pub use code::synthesis::Precompensation;
pub use decode::{Decoder, Effort, Hint, TurnReading};
pub use definitions::{DefinitionError, Definitions};
pub use model::bitstream::Bitstream;
pub use model::cells::{CellWriter, Cells};
pub use model::encoding::Encoding;
pub use model::flux::Flux;
pub use model::sector::{Method, Recovery, Sector, SectorId, Status};
pub use model::speed::Speed;
pub use model::units::{Nanos, Place, Rate, Rpm};
pub use track::{Track, Unplaced};

/// Runs the example in the README as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
