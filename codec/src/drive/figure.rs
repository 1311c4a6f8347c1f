//! The kinds of figure that a drive manual can state.

use serde::Deserialize;

/// Defines [`Figure`] from rows of: variant, key, unit and meaning.
macro_rules! figures {
    ($($variant:ident $name:literal $unit:literal $meaning:literal,)*) => {
        /// A kind of figure. Its [`name`](Self::name) is its key in TOML.
        #[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Figure {
            $(#[doc = $meaning] #[serde(rename = $name)] $variant,)*
        }

        impl Figure {
            /// Its key, such as `track-bytes`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The unit in which it is given; empty for a count.
            pub fn unit(self) -> &'static str {
                match self { $(Self::$variant => $unit,)* }
            }

            /// What it says, in a few words.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

figures! {
    Cylinders "cylinders" "" "Cylinders",
    Heads "heads" "" "Heads, at most",
    PrimaryCylinders "primary-cylinders" "" "Cylinders for data, without spares",
    DoubleStepCylinders "double-step-cylinders" "" "Cylinders of a 48 tpi disk that it reads",
    TrackDensity "track-density" "tpi" "Track density",
    OuterRadius0 "outer-radius-0" "mm" "Radius of the first track, side 0",
    InnerRadius0 "inner-radius-0" "mm" "Radius of the last track, side 0",
    OuterRadius1 "outer-radius-1" "mm" "Radius of the first track, side 1",
    InnerRadius1 "inner-radius-1" "mm" "Radius of the last track, side 1",
    SpeedFast "speed-fast" "%" "Long-term speed, most above nominal",
    SpeedSlow "speed-slow" "%" "Long-term speed, most below nominal",
    InstantSpeed "instant-speed" "%" "Instantaneous speed variation",
    IndexTolerance "index-tolerance" "%" "Index period tolerance",
    IndexPulseShortest "index-pulse-shortest" "ms" "Index pulse, shortest",
    IndexPulseLongest "index-pulse-longest" "ms" "Index pulse, longest",
    RateTolerance "rate-tolerance" "%" "Data rate tolerance when reading",
    WriteAccuracy "write-accuracy" "%" "Write clock tolerance",
    TrackBytes "track-bytes" "bytes" "Unformatted track capacity",
    BitDensity "bit-density" "bpi" "Recording density on the last track",
    ClockShift "clock-shift" "ns" "Shift of a clock pulse when reading",
    DataShift "data-shift" "ns" "Shift of a data pulse when reading",
    IntervalTolerance "interval-tolerance" "%" "Tolerance of each interval when reading",
    Window "window" "ns" "Data recovery window",
    WindowMargin "window-margin" "ns" "Window margin, at least",
    Precompensation "precompensation" "ns" "Write precompensation",
    MostPrecompensation "most-precompensation" "ns" "Write precompensation, if used, at most",
    EraseDelay "erase-delay" "us" "Erase still on after writing",
    PostIndexGap "post-index-gap" "us" "Gap after the index, at least",
    IdGap "id-gap" "us" "Gap between ID and data, at least",
    SectorGap "sector-gap" "us" "Gap between sectors, at least",
    PreIndexGap "pre-index-gap" "us" "Gap before the index, at least",
    RecommendedGap1 "recommended-gap-1" "bytes" "Recommended gap after the index",
    RecommendedGap2 "recommended-gap-2" "bytes" "Recommended gap between ID and data",
    SyncBytes "sync-bytes" "bytes" "Zeros before each mark",
    DefectiveTracks "defective-tracks" "" "Defective tracks on a disk, at most",
    DefectiveTracksPerSurface "defective-tracks-per-surface" "" "Defective tracks on a surface, at most",
    SoundAfterIndex "sound-after-index" "bytes" "Free of defects after the index; so are the first and last tracks",
    CorrectableBurst "correctable-burst" "bits" "Longest error burst that counts as correctable",
    IndexOffset "index-offset" "us" "Error in the place of the index, either way",
    PadBytes "pad-bytes" "bytes" "Written after each check, at least",
    PrecompensationFrom "precompensation-from" "" "First cylinder on which precompensation may be used",
}

impl Figure {
    /// Whether it is kept for information only. Every other figure sets a limit of `verify`, or
    /// changes what is written for the drive.
    pub fn is_information(self) -> bool {
        matches!(
            self,
            Self::PrimaryCylinders
                | Self::IndexPulseShortest
                | Self::IndexPulseLongest
                | Self::Window
                | Self::EraseDelay
        )
    }
}
