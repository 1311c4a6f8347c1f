//! What a written file does not hold.

use fluxlock_codec::Place;

use crate::{Message, Remedy};

/// Declares [`LossKind`] from a table, whose rows give a variant, its name, whether it costs data, and its
/// meaning.
macro_rules! kinds {
    ($($variant:ident $name:literal $costs_data:literal $meaning:literal,)*) => {
        /// A kind of thing that an output could not hold.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum LossKind {
            $(#[doc = $meaning] $variant,)*
        }

        impl LossKind {
            /// A short name in lower case, such as `deleted-mark`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// What happened, in a few words.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }

            /// Whether sector data is absent from the output, or is there without its warning.
            pub fn costs_data(self) -> bool {
                match self { $(Self::$variant => $costs_data,)* }
            }
        }
    };
}

kinds! {
    Filled "filled" true "sector without data: a filler takes its room",
    ErrorFlag "error-flag" true "bad sector: its bytes are as read, but nothing marks it bad",
    LeftOut "left-out" true "sector left out: the output has no place for it",
    Duplicate "duplicate" true "sector left out: another has the same number",
    Unplaced "unplaced" true "data field left out: it has a right checksum, but no ID",
    ForeignTrack "foreign-track" true "track left out: it is recorded, but in no known layout",
    Unrepaired "unrepaired" true "recovered sector left as it was read",
    Recovery "recovery" false "recovered sector: nothing marks it as inferred",
    Mark "mark" false "data mark not kept: it is deleted, or otherwise unusual",
    Id "id" false "sector ID not kept: it differs from its place",
    BadId "bad-id" false "ID field with a wrong checksum not kept",
    Flag "flag" false "bad-block flag not kept",
    WeakBits "weak-bits" false "weak bits not kept",
    Order "order" false "order of the sectors not kept",
    Layout "layout" false "layout, encoding or rate not kept",
    Record "record" false "system bytes beside the payload not kept",
    MixedSizes "mixed-sizes" false "mixed sector sizes: kept in a form that few programs read",
    Holes "holes" false "sector holes not kept",
    Turns "turns" false "further turns, or parts of turns, not kept",
    Timing "timing" false "flux timing, gaps and positions not kept",
    Comment "comment" false "comment not kept",
    Unsure "unsure" true "unsure sector: it passes its checksum, and nothing marks it as doubtful",
    SectorCut "sector-cut" true "sector cut short: its track has no room for all of it",
    TrackCut "track-cut" true "track cut short: it is longer than the container holds",
    Unchecked "unchecked" true "track in no known layout: one turn is kept, which may not read in full; SCP keeps all",
    Surplus "surplus" false "sector beyond the format left out: it holds only filler, or repeats another",
    Fragment "fragment" false "data field without an ID not kept: it is damaged, or on a track that is not in use",
    Size "size" false "sector size not kept: its size code is changed, or its data is padded",
    LongTrack "long-track" false "track longer than one turn: an emulator can play it, but no drive can write it",
    WriteProtection "write-protection" false "write protection not kept",
    Settings "settings" false "settings in the input's header not kept",
}

impl LossKind {
    /// Its [meaning](Self::meaning), followed by the option that avoids it if there is one.
    pub fn message(self) -> Message {
        let meaning = Message::from(self.meaning());
        match self {
            Self::Unrepaired => meaning.then(": ").then(Remedy::Repair).then(" writes it anew"),
            _ => meaning,
        }
    }
}

/// One thing that an output could not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Loss {
    /// What it is.
    pub kind: LossKind,
    /// Its track, by its place in the input; `None` if it concerns the whole disk.
    pub place: Option<Place>,
    /// Its sector's number.
    pub sector: Option<u8>,
    /// Where the sector lies in a raw image.
    pub offset: Option<u64>,
}
