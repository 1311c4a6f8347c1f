//! Why something could not be shown.

use fluxlock_formats::codec::Place;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a dump, a picture or a page could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The caller asked for a track, sector or turn that the file does not have. The text says which.
    #[error("{0}")]
    NotFound(String),
    /// The file holds only the sectors of this track, so there is no timing to draw.
    #[error("it holds no flux or cells for track {0}")]
    NoTiming(Place),
    /// The disk's file could not be read again.
    #[error(transparent)]
    Read(#[from] fluxlock_formats::Error),
    /// A picture could not be encoded as PNG.
    #[error(transparent)]
    Png(std::io::Error),
}
