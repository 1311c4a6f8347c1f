//! All that differs between IBM's single-density and double-density tracks, in one table.

use crate::Encoding;
use crate::layout::Framing;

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

static IBM_3740: Standard = Standard {
    name: "ibm-fm",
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

static SYSTEM_34: Standard = Standard {
    name: "ibm-mfm",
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
    pub(super) fn of(encoding: Encoding) -> &'static Self {
        match encoding {
            Encoding::Fm => &IBM_3740,
            Encoding::Mfm => &SYSTEM_34,
        }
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
