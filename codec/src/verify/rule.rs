//! The table of rules.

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

/// The likely cause of a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// Wear, dirt or damage on the disk itself.
    Medium,
    /// The drive, controller or program that wrote the disk.
    Writer,
    /// The drive that read it.
    Reader,
}

impl Cause {
    /// `medium`, `writer` or `reader`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Medium => "medium",
            Self::Writer => "writer",
            Self::Reader => "reader",
        }
    }
}

/// Defines [`Rule`] from rows of: variant, name, cause, unit, the figures that set its limit, and meaning.
macro_rules! rules {
    ($($variant:ident $name:literal $cause:ident $unit:literal [$($figure:ident)*] $meaning:literal,)*) => {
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

            /// What is most often to blame when it fails.
            pub fn cause(self) -> Cause {
                match self { $(Self::$variant => Cause::$cause,)* }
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
    DataCrc "data-crc" Medium "sectors" [CorrectableBurst] "Data fields that do not plainly read right",
    IdCrc "id-crc" Medium "fields" [] "ID fields that do not read with a right checksum",
    Marks "marks" Medium "fields" [] "IDs without a data mark, data without an ID, and marks of an odd form",
    MissingSector "missing-sector" Medium "sectors" [] "Sectors that the format expects and the track lacks",
    DuplicateSector "duplicate-sector" Writer "sectors" [] "Sectors whose number comes twice on a track",
    MislabelledSector "mislabelled-sector" Writer "sectors" [] "IDs that name another cylinder or head",
    Geometry "geometry" Writer "sectors" [] "Sectors outside the format, or in another layout or rate",
    IllegalCells "illegal-cells" Medium "cells" [] "Cells inside fields that break the clock rule on every turn",
    Repeatability "repeatability" Reader "sectors" [] "Good sectors that fail on some turns",
    SyncLength "sync-length" Writer "bytes" [SyncBytes] "Zeros before a mark",
    Cylinders "cylinders" Writer "cylinders" [Cylinders DoubleStepCylinders] "Cylinders in use",
    Heads "heads" Writer "heads" [Heads] "Heads in use",
    Mode "mode" Writer "tracks" [] "Tracks in an encoding or density that the drive does not have",
    TrackCapacity "track-capacity" Writer "bytes" [TrackBytes] "Bytes that the fields take, with their syncs",
    DefectiveTracks "defective-tracks" Medium "tracks" [DefectiveTracks DefectiveTracksPerSurface] "Tracks with a sector that is flagged or not good",
    SoundAreas "sound-areas" Medium "defects" [SoundAfterIndex] "Defects on the first or last track, or just after the index",
    PostIndexGap "post-index-gap" Writer "us" [PostIndexGap IndexOffset] "The gap from the index to the sync of the first sector",
    IdGap "id-gap" Writer "us" [IdGap] "The gap from an ID to the sync of its data",
    SectorGap "sector-gap" Writer "us" [SectorGap] "The gap from the end of a sector to the sync of the next",
    PreIndexGap "pre-index-gap" Writer "us" [PreIndexGap IndexOffset] "The gap from the end of the last sector to the index",
    HoleSpacing "hole-spacing" Medium "%" [] "Time between sector holes, against their mean",
    Preamble "preamble" Writer "bytes" [] "The room from a sector hole to the sync",
    UserBytes "user-bytes" Writer "bytes" [] "The length of a hard sector, from its sync to its end",
    Postamble "postamble" Writer "bytes" [] "The room from the end of a hard sector to the next hole",
    HeaderHole "header-hole" Writer "sectors" [] "Headers whose number is out of step with their hole",
    IndexPeriod "index-period" Reader "%" [IndexTolerance] "Length of each turn, against nominal",
    Speed "long-term-speed" Reader "%" [SpeedFast SpeedSlow] "Mean spindle speed, against nominal",
    InstantSpeed "instantaneous-speed" Reader "%" [InstantSpeed] "Speed within a turn, against its mean",
    DataRate "data-rate" Reader "%" [RateTolerance] "Data rate as read, against nominal",
    BitsPerTurn "bits-per-turn" Writer "%" [SpeedFast SpeedSlow WriteAccuracy] "Bits that one turn holds, against nominal",
    Density "density" Writer "bpi" [BitDensity OuterRadius0 InnerRadius0 OuterRadius1 InnerRadius1] "Bits per inch at the radius of the track",
    ShortInterval "short-interval" Medium "%" [IntervalTolerance] "Worst error in an interval of one bit in MFM, or half a bit in FM",
    MiddleInterval "middle-interval" Medium "%" [IntervalTolerance] "Worst error in an interval of one and a half bits in MFM",
    LongInterval "long-interval" Medium "%" [IntervalTolerance] "Worst error in an interval of two bits in MFM, or one in FM",
    ClockJitter "clock-jitter" Medium "ns" [ClockShift] "Worst shift of a clock pulse",
    DataJitter "data-jitter" Medium "ns" [DataShift] "Worst shift of a data pulse",
    RmsJitter "rms-jitter" Medium "ns" [] "Root mean square shift of all pulses",
    WindowMargin "window-margin" Medium "ns" [WindowMargin] "The part of the window that no pulse uses",
    PeakShift "peak-shift" Medium "ns" [] "Mean shift away from a close neighbour; precompensation makes it negative",
    Asymmetry "asymmetry" Medium "ns" [] "Mean shift of alternate pulses",
    EarlyStrobe "early-strobe" Medium "errors" [] "Pulses that a window 15 % early would misread",
    LateStrobe "late-strobe" Medium "errors" [] "Pulses that a window 15 % late would misread",
    Precompensation "precompensation" Writer "ns" [Precompensation MostPrecompensation] "Precompensation that shows in the flux; reading hides some of it",
    IndexWander "index-wander" Reader "us" [IndexOffset] "How far the index moves against the recording from turn to turn",
    Pad "pad" Writer "fields" [PadBytes] "Fields whose check is not followed by a written pad byte",
    FormatIndexGap "format-index-gap" Writer "bytes" [] "The gap from the index or hole to the first sync, against the format's",
    FormatIdGap "format-id-gap" Writer "bytes" [] "Gap 2, between an ID and its data, against the format's",
    FormatSectorGap "format-sector-gap" Writer "bytes" [] "Gap 3, between sectors, against the format's",
    FormatIndexMark "format-index-mark" Writer "tracks" [] "Tracks that lack the format's index mark, or have one that it lacks",
    FormatDataMark "format-data-mark" Writer "sectors" [] "Sectors with another data mark than the format's",
    FormatOrder "format-order" Writer "tracks" [] "Tracks whose sectors are not in the format's order",
    FormatBitsPerTurn "format-bits-per-turn" Writer "%" [] "Bits that one turn holds, against the format's",
    ControllerSectors "controller-sectors" Writer "sectors" [] "Sectors of a size, or with marks, that a standard controller cannot read",
    ControllerSync "controller-sync" Writer "bytes" [] "Zeros before a mark, on which a standard controller must lock",
    ControllerReach "controller-reach" Writer "bytes" [] "How far a standard controller must look from an ID for its data mark",
    RewriteMargin "rewrite-margin" Writer "bytes" [] "The room that a rewritten sector would leave before the next ID mark",
    RewriteStaleMark "rewrite-stale-mark" Writer "sectors" [] "Data marks so near their ID that a rewrite would leave them standing",
}

impl Rule {
    /// Whether it describes the disk or the capture.
    pub fn subject(self) -> Subject {
        if self.cause() == Cause::Reader { Subject::Capture } else { Subject::Disk }
    }

    /// Whether it counts things, so that its measurements add up over the disk.
    pub(super) fn is_count(self) -> bool {
        matches!(self.unit(), "sectors" | "fields" | "cells" | "tracks" | "defects" | "errors")
    }

    /// Whether the smallest measurement is the worst, where no limit says which is.
    pub(super) fn less_is_worse(self) -> bool {
        matches!(
            self,
            Self::PostIndexGap
                | Self::IdGap
                | Self::SectorGap
                | Self::PreIndexGap
                | Self::WindowMargin
                | Self::SyncLength
                | Self::Preamble
                | Self::Postamble
        )
    }
}
