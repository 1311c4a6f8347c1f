//! Whole disks: open an image in any container, find out what it is, and write it as another.
//!
//! ```
//! use fluxlock_formats::{Container, Disk, Image, ReadOptions, WriteOptions};
//! use fluxlock_formats::codec::Place;
//! use std::io::Cursor;
//!
//! // `Disk::open` takes a path instead.
//! let options = ReadOptions::default();
//! let disk = Disk::read(Image::from_bytes("blank.img", vec![0xF6; 368_640], &options)?, &options)?;
//! let mut hfe = Cursor::new(Vec::new());
//! disk.write(Container::named("hfe")?, &mut hfe, &WriteOptions::default())?;
//!
//! let again = Disk::read(Image::from_bytes("blank.hfe", hfe.into_inner(), &options)?, &options)?;
//! assert_eq!(again.format().and_then(|format| format.name()), Some("ibm.360"));
//! assert_eq!(again.sector(Place::new(39, 1), 9).and_then(|sector| sector.right_data()), Some(&[0xF6; 512][..]));
//! # Ok::<(), fluxlock_formats::Error>(())
//! ```
//!
//! An [`Image`] is a file whose tracks have not been read yet. A [`Disk`] is what they hold. An
//! [`Error`] means that a file could not be understood; damage to a disk is never one. [`Limits`]
//! bound what a hostile file can cost.

/// Compiles and runs the examples in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod container;
mod date;
mod diff;
mod disk;
mod error;
mod geometry;
mod header;
mod image;
mod input;
mod limits;
mod message;
mod options;
mod output;
mod parallel;
mod progress;
mod read;
mod recording;
mod selection;
mod verify;
mod vote;
mod write;

pub use fluxlock_codec as codec;

pub use container::Container;
pub use diff::{Difference, DifferenceKind};
pub use disk::{Counts, Disk};
pub use error::{Error, ErrorKind, Result};
pub use geometry::{Catalogue, Defects, Format, NameBasis, Shape, Slot};
pub use image::Image;
pub use input::ByteSource;
pub use limits::Limits;
pub use message::{Message, Remedy};
pub use options::ReadOptions;
pub use output::{Loss, LossKind, WriteOptions, Written};
pub use progress::Progress;
pub use recording::{Level, Recording};
pub use selection::Selection;
