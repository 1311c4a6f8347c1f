//! Bounds on what one file may cost.

use std::sync::atomic::{AtomicU64, Ordering};

use fluxlock_codec::Effort;

use crate::{Error, ErrorKind, Remedy, Result};

const MIB: u64 = 1 << 20;

/// Each further MiB of a file buys this many times the work of the first.
const WORK_PER_FURTHER_MIB: u64 = 16;

/// Deep recovery is allowed this many times the work.
const DEEP_WORK: u64 = 8;

/// Each thread holds a whole track in memory. So the transitions of a track beyond this many cost extra
/// work, which keeps a small file from filling the memory however many threads there are.
const LONG_TRACK: u64 = 1 << 20;

/// The extra work for each such transition.
const LONG_TRACK_WORK: u64 = 32;

/// Even an empty sector takes memory, so each counts as at least this many bytes.
const SMALLEST_SECTOR_BYTES: usize = 512;

/// The work for each byte of a sector that is stored, or of a file that is unpacked.
const WORK_PER_BYTE_MADE: u64 = 4;

/// The work for each byte of a file that is only read into memory.
const WORK_PER_BYTE_HELD: u64 = 2;

/// One request counts for at most this much. That is beyond any limit, and keeps the sums from wrapping.
const LARGEST_REQUEST: u64 = 1 << 48;

/// The most that a file may ask for. The defaults are far above any real disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The size of a file. The default is 16 GiB.
    pub file_bytes: u64,
    /// What a zip, gzip or compressed image unpacks to. The default is 4 GiB.
    pub unpacked_bytes: u64,
    /// The tracks in an image, and the files in an archive. The default is 32,768.
    pub tracks: u64,
    /// The flux transitions or cells of one track, over all its turns. The default is 24 million.
    pub track_transitions: u64,
    /// The total size of a disk's sectors, with fill records expanded. The default is 256 MiB.
    pub sector_bytes: u64,
    /// The work for the first MiB of a file as stored; each further MiB adds 16 times as much. One unit is
    /// about one transition read and clocked. The default is 400 million.
    pub work: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_bytes: 16_384 * MIB,
            unpacked_bytes: 4096 * MIB,
            tracks: 32_768,
            track_transitions: 24_000_000,
            sector_bytes: 256 * MIB,
            work: 400_000_000,
        }
    }
}

impl Limits {
    /// Sets the limit that an error calls `name`, such as `file-bytes`.
    ///
    /// # Errors
    /// If there is no such limit.
    pub fn set(&mut self, name: &str, value: u64) -> Result<()> {
        let limit = match name {
            "file-bytes" => &mut self.file_bytes,
            "unpacked-bytes" => &mut self.unpacked_bytes,
            "tracks" => &mut self.tracks,
            "track-transitions" => &mut self.track_transitions,
            "sector-bytes" => &mut self.sector_bytes,
            "work" => &mut self.work,
            _ => {
                return Err(Error::misuse(format_args!(
                    "`{name}` is no limit; they are file-bytes, unpacked-bytes, tracks, track-transitions, sector-bytes and work"
                )));
            }
        };
        *limit = value;
        Ok(())
    }
}

/// What one image has drawn on its limits. Only sums are kept, so the order of threads does not
/// decide whether a limit is passed.
#[derive(Debug)]
pub(crate) struct Budget {
    limits: Limits,
    /// How many times [`Limits::work`] a file of this size is allowed.
    work_factor: u64,
    work: AtomicU64,
    sector_bytes: AtomicU64,
}

/// Fails if `wanted` passes the limit called `name`. `what` says in words what was counted.
fn check(name: &'static str, what: &str, wanted: u64, limit: u64) -> Result<()> {
    if wanted <= limit {
        return Ok(());
    }
    let text = format_args!("{what} passes the limit of {limit}; raise it with ");
    Err(Error::new(ErrorKind::Limit, text).then(Remedy::Limit(name)))
}

/// Adds `more` to `sum`, and returns the new total.
fn add(sum: &AtomicU64, more: u64) -> u64 {
    let more = more.min(LARGEST_REQUEST);
    sum.fetch_add(more, Ordering::Relaxed).saturating_add(more)
}

impl Budget {
    /// The budget for a file that takes `stored_bytes`, before anything is unpacked.
    pub(crate) fn new(limits: Limits, stored_bytes: u64) -> Result<Self> {
        check("file-bytes", "the size in bytes", stored_bytes, limits.file_bytes)?;
        let work_factor = 1 + stored_bytes.saturating_sub(MIB).saturating_mul(WORK_PER_FURTHER_MIB) / MIB;
        Ok(Self { limits, work_factor, work: AtomicU64::new(0), sector_bytes: AtomicU64::new(0) })
    }

    /// Allows a file to unpack to so many `bytes`.
    pub(crate) fn unpacked(&self, bytes: u64) -> Result<()> {
        check("unpacked-bytes", "the unpacked size in bytes", bytes, self.limits.unpacked_bytes)
    }

    /// Allows an image of `count` tracks, or an archive of so many files.
    pub(crate) fn tracks(&self, count: usize) -> Result<()> {
        check("tracks", "the number of tracks or files", count as u64, self.limits.tracks)
    }

    /// Allows a track of `count` transitions or cells. Call it before allocating for them.
    pub(crate) fn transitions(&self, count: u64) -> Result<()> {
        self.more_transitions(0, count)
    }

    /// Allows a track that has had `before` transitions to grow to `count`.
    pub(crate) fn more_transitions(&self, before: u64, count: u64) -> Result<()> {
        let what = "the number of transitions in a track";
        check("track-transitions", what, count, self.limits.track_transitions)?;
        self.work(count.saturating_sub(before.max(LONG_TRACK)).saturating_mul(LONG_TRACK_WORK))
    }

    /// Allows one more sector.
    pub(crate) fn sector(&self, bytes: usize) -> Result<()> {
        let bytes = bytes.max(SMALLEST_SECTOR_BYTES) as u64;
        self.work(bytes.saturating_mul(WORK_PER_BYTE_MADE))?;
        let total = add(&self.sector_bytes, bytes);
        check("sector-bytes", "the total size of the sectors", total, self.limits.sector_bytes)
    }

    /// Allows a file of sectors to be held in memory.
    pub(crate) fn held(&self, bytes: u64) -> Result<()> {
        self.work(bytes.saturating_mul(WORK_PER_BYTE_HELD))?;
        check("sector-bytes", "the size of the image", bytes, self.limits.sector_bytes)
    }

    /// Allows `more` bytes to be unpacked into memory, which makes `total`.
    pub(crate) fn expanded(&self, more: usize, total: usize) -> Result<()> {
        self.work(WORK_PER_BYTE_MADE * more as u64)?;
        self.unpacked(total as u64)?;
        check("sector-bytes", "the size of the image", total as u64, self.limits.sector_bytes)
    }

    /// Allows so many more `units` of work.
    pub(crate) fn work(&self, units: u64) -> Result<()> {
        let share = add(&self.work, units) / self.work_factor;
        check("work", "the work asked for by a file of this size", share, self.limits.work)
    }

    /// The work that recovery may do. It has a share of its own, since going without it still leaves
    /// a result.
    pub(crate) fn recovery_work(&self, effort: Effort) -> u64 {
        let share = self.limits.work.saturating_mul(self.work_factor);
        share.saturating_mul(if effort == Effort::Deep { DEEP_WORK } else { 1 })
    }

    /// Starts the count of work afresh, for the next operation on an image.
    pub(crate) fn reset_work(&self) {
        self.work.store(0, Ordering::Relaxed);
    }
}
