//! How two disks differ, sector by sector.

use std::collections::BTreeMap;

use fluxlock_formats::codec::{Place, Sector};
use fluxlock_formats::{Difference, DifferenceKind, Disk};

use crate::text::phrases::counted;
use crate::text::{Text, ranges};
use crate::{Mention, Wording};

/// Up to this many differences get a line each. More are grouped by kind, and folded into ranges.
const DIFFERENCES_SHOWN: usize = 24;

/// The sectors in which two disks differ.
#[derive(Clone, Debug)]
pub struct Comparison<'a> {
    disks: [&'a Disk; 2],
    pub(crate) differences: Vec<Difference<'a>>,
    wording: Wording,
}

impl<'a> Comparison<'a> {
    /// Compares two disks, as [`Disk::differences`] does.
    pub fn new(first: &'a Disk, second: &'a Disk, wording: Wording) -> Self {
        Self { disks: [first, second], differences: first.differences(second), wording }
    }

    /// Whether there are sectors to compare, and none of them differs.
    pub fn is_same(&self) -> bool {
        self.has_sectors() && self.differences.is_empty()
    }

    /// The differences, and a last line that sums them up. `names` are those of the two files.
    pub fn text(&self, names: [&str; 2]) -> Text {
        let mut text = Text::default();
        if !self.has_sectors() {
            text.line("Neither disk has sectors to compare");
            return text;
        }
        if self.differences.len() <= DIFFERENCES_SHOWN {
            self.list_each(&mut text, names);
        } else {
            self.list_by_kind(&mut text, names);
        }
        for (disk, name) in self.disks.into_iter().zip(names) {
            let undecoded = ranges::tracks(disk.foreign_tracks().map(|track| track.place));
            if !undecoded.is_empty() {
                text.line(format_args!(
                    "Not compared, since they are not decoded: tracks {undecoded} of {name}"
                ));
            }
        }
        text.line(self.outcome());
        text
    }

    fn has_sectors(&self) -> bool {
        self.disks.iter().any(|disk| disk.format().is_some())
    }

    fn list_each(&self, text: &mut Text, names: [&str; 2]) {
        for difference in &self.differences {
            let Difference { place, number, .. } = difference;
            text.line(format_args!("track {place} sector {number}: {}", describe(difference, names)));
        }
    }

    fn list_by_kind(&self, text: &mut Text, names: [&str; 2]) {
        let mut by_kind: BTreeMap<String, Vec<(Place, u8)>> = BTreeMap::new();
        for difference in &self.differences {
            let kind = describe_kind(difference, names);
            by_kind.entry(kind).or_default().push((difference.place, difference.number));
        }
        for (kind, sectors) in by_kind {
            text.line(format_args!(
                "{}, {kind}: {}",
                counted(sectors.len(), "sector"),
                ranges::sectors(sectors)
            ));
        }
        text.line(format_args!("{} lists each difference", self.wording.name(Mention::Json)));
    }

    fn outcome(&self) -> String {
        if !self.differences.is_empty() {
            return format!("Different: {}", counted(self.differences.len(), "sector"));
        }
        let counts = self.disks[0].counts();
        let sectors = counted(counts.total(), "sector");
        match counts.lost() {
            0 => format!("The same: {sectors}"),
            lost => format!("The same: {sectors}, of which {lost} are lost in both"),
        }
    }
}

/// How one sector differs.
fn describe(difference: &Difference<'_>, [first_name, second_name]: [&str; 2]) -> String {
    let Some(first) = difference.first else { return format!("only in {second_name}") };
    let Some(second) = difference.second else { return format!("only in {first_name}") };
    if difference.kind == DifferenceKind::Mark {
        return format!("mark {:02X} against {:02X}", first.mark, second.mark);
    }
    let statuses = statuses(first, second);
    if first.data.len() != second.data.len() {
        return format!("{} bytes against {} ({statuses})", first.data.len(), second.data.len());
    }
    let differing: Vec<usize> =
        (0..first.data.len()).filter(|&at| first.data[at] != second.data[at]).collect();
    match differing.first() {
        Some(at) => format!("{} differing, from byte {at} ({statuses})", counted(differing.len(), "byte")),
        None => format!("the same bytes, but {statuses}"),
    }
}

/// As [`describe`], but without saying which bytes differ, so that many sectors can share the words.
fn describe_kind(difference: &Difference<'_>, names: [&str; 2]) -> String {
    if let (Some(first), Some(second)) = (difference.first, difference.second)
        && first.data != second.data
        && difference.kind != DifferenceKind::Mark
    {
        return format!("other bytes ({})", statuses(first, second));
    }
    describe(difference, names)
}

fn statuses(first: &Sector, second: &Sector) -> String {
    format!("{} against {}", first.status.name(), second.status.name())
}
