//! Bounds on what one file may cost.

use std::sync::atomic::{AtomicU64, Ordering};

use fluxlock_codec::Effort;

use crate::{Error, ErrorKind, Remedy, Result};

const MIB: u64 = 1 << 20;

/// Each further MiB of a file buys this many times the work of the first.
const WORK_PER_FURTHER_MIB: u64 = 16;

/// Deep recovery is allowed this many times the work.
const DEEP_WORK: u64 = 8;

/// Each thread holds a whole track. Beyond this many, its transitions cost so much more work that a
/// small file cannot fill the memory, however many threads there are.
const LONG_TRACK: u64 = 1 << 20;
const LONG_TRACK_WORK: u64 = 32;

/// The most that a file may ask for. The defaults are far above any real disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The size of a file. 16 GiB.
    pub file_bytes: u64,
    /// What a zip, gzip or compressed image unpacks to. 4 GiB.
    pub unpacked_bytes: u64,
    /// Tracks in an image, and files in an archive. 32,768.
    pub tracks: u64,
    /// Flux transitions or cells of one track, over all its turns. 24 million.
    pub track_transitions: u64,
    /// The sectors of a disk, with fill records expanded. 256 MiB.
    pub sector_bytes: u64,
    /// Work for the first MiB of a file as stored; each further MiB adds 16 times as much. One unit is
    /// about one transition read and clocked. 400 million.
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
        *match name {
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
        } = value;
        Ok(())
    }
}

/// What one image has drawn on its limits. Only sums are kept, so the order of threads does not
/// decide whether a limit is passed.
#[derive(Debug)]
pub(crate) struct Budget {
    limits: Limits,
    work_factor: u64,
    work: AtomicU64,
    sector_bytes: AtomicU64,
}

fn check(name: &'static str, what: &str, wanted: u64, limit: u64) -> Result<()> {
    if wanted <= limit {
        return Ok(());
    }
    let text = format_args!("{what} passes the limit of {limit}; raise it with ");
    Err(Error::new(ErrorKind::Limit, text).then(Remedy::Limit(name)))
}

fn add(sum: &AtomicU64, more: u64) -> u64 {
    let more = more.min(1 << 48);
    sum.fetch_add(more, Ordering::Relaxed).saturating_add(more)
}

impl Budget {
    pub(crate) fn new(limits: Limits, stored_bytes: u64) -> Result<Self> {
        check("file-bytes", "the size in bytes", stored_bytes, limits.file_bytes)?;
        let work_factor = 1 + stored_bytes.saturating_sub(MIB).saturating_mul(WORK_PER_FURTHER_MIB) / MIB;
        Ok(Self { limits, work_factor, work: AtomicU64::new(0), sector_bytes: AtomicU64::new(0) })
    }

    pub(crate) fn unpacked(&self, bytes: u64) -> Result<()> {
        check("unpacked-bytes", "the unpacked size in bytes", bytes, self.limits.unpacked_bytes)
    }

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

    /// Allows one more sector. Even an empty one takes memory, so it counts as at least 512 bytes.
    pub(crate) fn sector(&self, bytes: usize) -> Result<()> {
        let bytes = bytes.max(512) as u64;
        self.work(bytes.saturating_mul(4))?;
        let total = add(&self.sector_bytes, bytes);
        check("sector-bytes", "the total size of the sectors", total, self.limits.sector_bytes)
    }

    /// Allows a file of sectors to be held in memory.
    pub(crate) fn held(&self, bytes: u64) -> Result<()> {
        self.work(bytes.saturating_mul(2))?;
        check("sector-bytes", "the size of the image", bytes, self.limits.sector_bytes)
    }

    /// Allows `more` bytes to be unpacked into memory, which makes `total`.
    pub(crate) fn expanded(&self, more: usize, total: usize) -> Result<()> {
        self.work(4 * more as u64)?;
        self.unpacked(total as u64)?;
        check("sector-bytes", "the size of the image", total as u64, self.limits.sector_bytes)
    }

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

    pub(crate) fn rest(&self) {
        self.reset_work();
    }
}
