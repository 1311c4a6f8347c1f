//! The rules, and what is found by them.

use alloc::string::String;
use alloc::vec::Vec;

use crate::Place;
use crate::drive::Figure;

/// Whose fault a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// The disk, or the drive that wrote it.
    Disk,
    /// The drive that read it.
    Capture,
}

impl Subject {
    /// `disk` or `capture`.
    pub fn name(self) -> &'static str {
        if self == Self::Disk { "disk" } else { "capture" }
    }
}

macro_rules! rules {
    ($($variant:ident $name:literal $subject:ident $unit:literal [$($figure:ident)*] $meaning:literal,)*) => {
        /// One thing that is measured.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = $meaning] $variant,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// A short name in lower case, such as `post-index-gap`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Whom it describes.
            pub fn subject(self) -> Subject {
                match self { $(Self::$variant => Subject::$subject,)* }
            }

            /// The unit of its measurement and limit.
            pub fn unit(self) -> &'static str {
                match self { $(Self::$variant => $unit,)* }
            }

            /// The figures of a drive that its limit comes from.
            pub fn figures(self) -> &'static [Figure] {
                match self { $(Self::$variant => &[$(Figure::$figure,)*],)* }
            }

            /// What it measures, in a few words.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

rules! {
    DataCrc "data-crc" Disk "sectors" [CorrectableBurst] "Data fields that do not read with a right checksum",
    IdCrc "id-crc" Disk "fields" [] "ID fields that do not read with a right checksum",
    Marks "marks" Disk "fields" [] "IDs without a data mark, data without an ID, and marks of an odd form",
    MissingSector "missing-sector" Disk "sectors" [] "Sectors that the format expects and the track lacks",
    DuplicateSector "duplicate-sector" Disk "sectors" [] "Sectors whose number comes twice on a track",
    MislabelledSector "mislabelled-sector" Disk "sectors" [] "IDs that name another cylinder or head",
    Geometry "geometry" Disk "sectors" [] "Sectors outside the format, or in another layout or rate",
    IllegalCells "illegal-cells" Disk "cells" [] "Cells inside fields that break the clock rule on every turn",
    Repeatability "repeatability" Capture "sectors" [] "Good sectors that fail on some turns",
    SyncLength "sync-length" Disk "bytes" [SyncBytes] "Zeros before a mark",
    Cylinders "cylinders" Disk "cylinders" [Cylinders] "Cylinders in use",
    Heads "heads" Disk "heads" [Heads] "Heads in use",
    Mode "mode" Disk "tracks" [] "Tracks in an encoding or density that the drive does not have",
    TrackCapacity "track-capacity" Disk "bytes" [TrackBytes] "Bytes that the fields take, with their syncs",
    DefectiveTracks "defective-tracks" Disk "tracks" [DefectiveTracks DefectiveTracksPerSurface] "Tracks with a sector that is flagged or not good",
    SoundAreas "sound-areas" Disk "defects" [SoundAfterIndex] "Defects on the first or last track, or just after the index",
    PostIndexGap "post-index-gap" Disk "us" [PostIndexGap] "From the index to the sync of the first sector",
    IdGap "id-gap" Disk "us" [IdGap] "From an ID to the sync of its data",
    SectorGap "sector-gap" Disk "us" [SectorGap] "From the end of a sector to the sync of the next",
    PreIndexGap "pre-index-gap" Disk "us" [PreIndexGap] "From the end of the last sector to the index",
    HoleSpacing "hole-spacing" Disk "%" [IndexTolerance] "Time between sector holes, against their mean",
    Preamble "preamble" Disk "bytes" [] "From a sector hole to the sync",
    UserBytes "user-bytes" Disk "bytes" [] "From the sync to the end of a hard sector",
    Postamble "postamble" Disk "bytes" [] "From the end of a hard sector to the next hole",
    HeaderHole "header-hole" Disk "sectors" [] "Headers that give another number than their hole",
    IndexPeriod "index-period" Capture "%" [IndexTolerance] "Length of each turn, against nominal",
    Speed "long-term-speed" Capture "%" [SpeedFast SpeedSlow] "Mean spindle speed, against nominal",
    InstantSpeed "instantaneous-speed" Capture "%" [InstantSpeed] "Speed within a turn, against its mean",
    DataRate "data-rate" Capture "%" [RateTolerance] "Data rate as read, against nominal",
    BitsPerTurn "bits-per-turn" Disk "%" [SpeedFast SpeedSlow WriteAccuracy] "Bits that one turn holds, against nominal",
    Density "density" Disk "bpi" [BitDensity] "Bits per inch at the radius of the track",
    ShortInterval "short-interval" Disk "%" [IntervalTolerance] "Worst interval of one bit in MFM, or half a bit in FM",
    MiddleInterval "middle-interval" Disk "%" [IntervalTolerance] "Worst interval of one and a half bits in MFM",
    LongInterval "long-interval" Disk "%" [IntervalTolerance] "Worst interval of two bits in MFM, or one in FM",
    ClockJitter "clock-jitter" Disk "ns" [ClockShift] "Worst shift of a clock pulse",
    DataJitter "data-jitter" Disk "ns" [DataShift] "Worst shift of a data pulse",
    RmsJitter "rms-jitter" Disk "ns" [] "Root mean square shift of all pulses",
    WindowMargin "window-margin" Disk "ns" [WindowMargin] "The part of the window that no pulse uses",
    PeakShift "peak-shift" Disk "ns" [] "Mean shift away from a close neighbour; precompensation makes it negative",
    Asymmetry "asymmetry" Disk "ns" [] "Mean shift of alternate pulses",
    EarlyStrobe "early-strobe" Disk "errors" [] "Pulses that a window 15 % early would misread",
    LateStrobe "late-strobe" Disk "errors" [] "Pulses that a window 15 % late would misread",
}

/// How a measurement stands to its limit. Worse is more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The container cannot show it.
    NotMeasurable,
    /// Within its limit, or measured where there is none.
    Pass,
    /// A recommendation is not followed.
    Warn,
    /// Outside its limit.
    Fail,
}

impl Verdict {
    /// `not-measurable`, `pass`, `warn` or `fail`.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotMeasurable => "not-measurable",
            Self::Pass => "pass",
            Self::Warn => "warn",
            Self::Fail => "fail",
        }
    }
}

/// A bound on a measurement. Of a tolerance with two sides, it is the side that the measurement lies on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    /// No more than this.
    AtMost(f64),
    /// No less than this.
    AtLeast(f64),
}

impl Limit {
    /// How far `measured` is beyond it; negative if within.
    pub(super) fn excess(self, measured: f64) -> f64 {
        match self {
            Self::AtMost(most) => measured - most,
            Self::AtLeast(least) => least - measured,
        }
    }
}

/// Where on a disk something was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Spot {
    /// The track.
    pub place: Place,
    /// The sector's number, if it concerns one.
    pub sector: Option<u8>,
}

/// What one rule found, wherever it came to this verdict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// Its verdict.
    pub verdict: Verdict,
    /// The worst value, or the total where the rule counts things.
    pub measured: Option<f64>,
    /// For a gap, the same in bytes.
    pub bytes: Option<f64>,
    /// `None` if the manual states none.
    pub limit: Option<Limit>,
    /// Where the limit comes from.
    pub source: String,
    /// Where the worst value was measured.
    pub worst: Option<Spot>,
    /// For a warning or a failure, everywhere that it applies, in order.
    pub spots: Vec<Spot>,
}
