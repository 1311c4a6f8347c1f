//! What a file says about its disk, beyond the sectors and the flux.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use encoding_rs::SHIFT_JIS;
use fluxlock_codec::Place;
use yore::code_pages::CP437;

use crate::input::Source;

/// Facts that no decoded track shows. A container keeps its own when it is written to itself, and
/// any other names them as lost.
#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    /// An emulator must not write to the disk.
    pub write_protected: bool,
    /// The character set of the comment, unless that is valid UTF-8.
    pub character_set: CharacterSet,
    pub settings: Settings,
    /// The track records of a container of sectors also hold the bytes of the gaps.
    pub has_gaps: bool,
    /// A container of sectors lists the position of each, apart from its track records.
    pub has_positions: bool,
    pub records: Option<TrackRecords>,
}

/// The part of a header that only its own container has a place for.
#[derive(Clone, Debug, Default)]
pub(crate) enum Settings {
    #[default]
    None,
    Hfe(HfeSettings),
    Scp(ScpSettings),
    Gesswein(GessweinSettings),
    /// The media byte.
    D88(u8),
    /// The whole header, whose flags say how the bytes of a track are stored.
    Dmk([u8; 16]),
}

impl Settings {
    /// Whether they say something that could not be worked out again from the tracks.
    pub(crate) fn are_worth_naming(&self) -> bool {
        match self {
            Self::Hfe(hfe) => {
                hfe.double_step || hfe.interface.is_some_and(|mode| !USUAL_INTERFACES.contains(&mode))
            }
            Self::Scp(scp) => !scp.splices.is_empty() || scp.strings.iter().any(|text| !text.is_empty()),
            Self::Gesswein(gesswein) => gesswein.start_time != 0 || gesswein.other_options().next().is_some(),
            Self::None | Self::D88(_) | Self::Dmk(_) => false,
        }
    }
}

/// The interface modes of HFE that follow from the disk: PC double density, PC high density, and Shugart.
const USUAL_INTERFACES: [u8; 3] = [0, 1, 7];

#[derive(Clone, Debug)]
pub(crate) struct HfeSettings {
    /// The code of the encoding, if the file gives one.
    pub encoding: Option<u8>,
    pub rpm: u16,
    /// How an emulator drives the ready, disk-change and density pins, if the file says.
    pub interface: Option<u8>,
    /// An emulator takes two step pulses for each stored cylinder.
    pub double_step: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ScpSettings {
    pub disk_type: u8,
    pub flags: u8,
    /// Where writing a track should start and stop, in ticks after the index.
    pub splices: BTreeMap<Place, u32>,
    /// The drive's maker, model and serial number, and the user's name.
    pub strings: [Vec<u8>; 4],
}

#[derive(Clone, Debug)]
pub(crate) struct GessweinSettings {
    /// The options with which `mfm_util` decodes the file.
    pub command_line: String,
    /// Nanoseconds from the index to the start of each track's data.
    pub start_time: u32,
}

impl GessweinSettings {
    /// The words of the command line, without the counts of heads and cylinders.
    pub(crate) fn other_options(&self) -> impl Iterator<Item = &str> {
        let mut words = self.command_line.split_whitespace();
        std::iter::from_fn(move || {
            loop {
                let word = words.next()?;
                if !matches!(word, "--heads" | "--cylinders") {
                    return Some(word);
                }
                words.next();
            }
        })
    }
}

/// Where a container of sectors stores each track. Written to the same container, these bytes are
/// copied, so that every status bit, gap and damaged ID stays as it was.
#[derive(Clone, Debug)]
pub(crate) struct TrackRecords {
    pub source: Source,
    pub ranges: BTreeMap<Place, Range<usize>>,
}

/// How a container's usual writers store text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum CharacterSet {
    #[default]
    Utf8,
    /// Code page 437, in which the DOS programs ImageDisk and Teledisk wrote.
    Dos,
    ShiftJis,
}

impl CharacterSet {
    /// Valid UTF-8 is taken as that, since newer programs write it into any container.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match (str::from_utf8(bytes), self) {
            (Ok(text), _) => text.into(),
            (Err(_), Self::ShiftJis) => SHIFT_JIS.decode_without_bom_handling(bytes).0,
            (Err(_), _) => CP437.decode(bytes),
        }
    }

    /// Text that this set cannot hold stays UTF-8.
    pub(crate) fn encode(self, text: &str) -> Vec<u8> {
        let encoded = match self {
            Self::Utf8 => None,
            Self::Dos => CP437.encode(text).ok(),
            Self::ShiftJis => match SHIFT_JIS.encode(text) {
                (bytes, _, false) => Some(bytes),
                (_, _, true) => None,
            },
        };
        encoded.map_or_else(|| text.into(), Cow::into_owned)
    }
}
