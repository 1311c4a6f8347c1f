//! What a caller can say about how to write a disk.

use fluxlock_codec::Nanos;
use fluxlock_codec::drive::Drive;

use crate::Progress;

/// How to write a disk.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Writes for this drive: its speed, gaps and precompensation. A disk that it cannot hold is refused.
    pub drive: Option<Drive>,
    /// Write precompensation, in place of the drive's.
    pub precompensation: Option<Nanos>,
    /// The turns of flux to write. By default a capture keeps its own, and other disks get two.
    pub turns: Option<u8>,
    /// Writes recovered sectors anew in flux and cells, so that any controller can read them.
    pub repair: bool,
    /// Keeps the speed at which the disk was read, even if it is not the proper one.
    pub as_captured: bool,
    /// Puts each cylinder on every second one of the output, so that a 96 tpi drive writes a 48 tpi disk.
    pub double_step: bool,
    /// Gives the flux of a hard-sector disk one index pulse a turn, and none for its sector holes.
    pub whole_turns: bool,
    /// Seconds since 1970, for a container that needs a date when the source has none.
    pub date: i64,
    /// Where to report progress.
    pub progress: Option<Progress>,
    /// The extension of the file that is being written, without its dot. Some set the order of the
    /// sides in a raw image.
    pub extension: Option<String>,
}
