//! All that differs between IBM's single-density and double-density tracks, in one table.

use crate::Encoding;
use crate::layout::{Framing, Layout};

/// The bytes of an ID: cylinder, head, sector and size code.
pub(super) const ID_BYTES: usize = 4;

/// The bytes of the CRC after each field.
pub(super) const CRC_BYTES: usize = 2;

/// How a mark is set apart from data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MarkStyle {
    /// The mark byte itself lacks some clocks.
    OwnClocks,
    /// Three sync bytes that each lack a clock go before a plain mark byte.
    AfterSyncs,
}

/// What IBM chose for one encoding. Lengths are in bytes.
pub(super) struct Standard {
    pub name: &'static str,
    pub encoding: Encoding,
    pub mark_style: MarkStyle,
    /// The byte that fills the gaps.
    pub fill: u8,
    /// The zeros before a mark.
    pub preamble: usize,
    /// Gap 4a.
    pub after_index: usize,
    /// Gap 1.
    pub after_index_mark: usize,
    /// Gap 2.
    pub after_id: usize,
    /// Gap 2 at 1 Mbit/s, if it differs. Perpendicular recording erases further ahead.
    pub after_id_if_perpendicular: Option<u16>,
    /// Gap 3, by size code.
    pub after_data: [usize; 4],
    /// See [`Framing::longest_gap`].
    longest_gap: usize,
    /// A data mark that starts within this many bytes after an ID belongs to it. Even the closest sector
    /// that could follow an ID without data has its data mark further on.
    pub data_mark_reach: usize,
    pub controller: Controller,
}

/// What Western Digital's FD179X needs of a track, in bytes. The headings are those of its data sheet.
pub(crate) struct Controller {
    /// A mark, with any sync bytes before it.
    pub mark: f64,
    /// The fewest zeros before a mark ("Non-IBM formats").
    pub least_sync: f64,
    /// How soon after an ID the data mark must come ("Read Sector").
    pub reach: f64,
    /// How long after an ID it starts to write ("Write Sector").
    pub write_delay: f64,
    /// The zeros that it then writes.
    pub sync: f64,
}

pub(super) static IBM_3740: Standard = Standard {
    name: "ibm-fm",
    encoding: Encoding::Fm,
    mark_style: MarkStyle::OwnClocks,
    fill: 0xFF,
    preamble: 6,
    after_index: 40,
    after_index_mark: 26,
    after_id: 11,
    after_id_if_perpendicular: None,
    after_data: [27, 42, 58, 138],
    longest_gap: 74,
    data_mark_reach: 30,
    controller: Controller { mark: 1.0, least_sync: 4.0, reach: 30.0, write_delay: 11.0, sync: 6.0 },
};

pub(super) static SYSTEM_34: Standard = Standard {
    name: "ibm-mfm",
    encoding: Encoding::Mfm,
    mark_style: MarkStyle::AfterSyncs,
    fill: 0x4E,
    preamble: 12,
    after_index: 80,
    after_index_mark: 50,
    after_id: 22,
    after_id_if_perpendicular: Some(41),
    after_data: [32, 54, 84, 116],
    longest_gap: 116,
    data_mark_reach: 56,
    controller: Controller { mark: 4.0, least_sync: 8.0, reach: 43.0, write_delay: 22.0, sync: 12.0 },
};

impl Standard {
    /// `None` for an encoding in which IBM defined no tracks.
    pub(super) fn of(encoding: Encoding) -> Option<&'static Self> {
        [&SYSTEM_34, &IBM_3740].into_iter().find(|standard| standard.encoding == encoding)
    }

    /// The standard that `layout` follows, if it is IBM's layout or a dialect of it.
    pub(super) fn followed_by(layout: &dyn Layout) -> Option<&'static Self> {
        let standard = Self::of(layout.encoding())?;
        (layout.framing() == Some(standard.framing())).then_some(standard)
    }

    /// The sync bytes before a mark.
    pub(super) fn syncs(&self) -> u8 {
        match self.mark_style {
            MarkStyle::OwnClocks => 0,
            MarkStyle::AfterSyncs => 3,
        }
    }

    /// The bytes of a preamble, any syncs and a mark.
    pub(super) fn mark_bytes(&self) -> usize {
        self.preamble + usize::from(self.syncs()) + 1
    }

    pub(super) fn framing(&self) -> Framing {
        let overhead = 2 * (self.mark_bytes() + CRC_BYTES) + ID_BYTES + self.after_id;
        Framing { preamble: self.preamble, overhead, longest_gap: self.longest_gap }
    }
}
