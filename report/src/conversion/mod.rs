//! A disk, and the file that was written from it.

mod losses;

use fluxlock_formats::{Container, Disk, LossKind, Written};

use crate::Wording;
use crate::summary::{Summary, outcome};
use crate::text::phrases::counted;
use crate::text::{Text, ranges};
use crate::track::sectors_where;

/// A disk and the file that was written from it, with all that the file does not hold.
#[derive(Clone, Copy, Debug)]
pub struct Conversion<'a> {
    pub(crate) disk: &'a Disk,
    pub(crate) inputs: &'a [String],
    pub(crate) output: &'a str,
    pub(crate) container: Container,
    pub(crate) written: &'a Written,
    pub(crate) wording: Wording,
}

impl<'a> Conversion<'a> {
    /// `inputs` has a name for each of the disk's [images](Disk::images), and `output` is the name of the
    /// new file. `written` comes from [`Disk::write_with_remarks`].
    pub fn new(
        disk: &'a Disk,
        inputs: &'a [String],
        output: &'a str,
        container: Container,
        written: &'a Written,
        wording: Wording,
    ) -> Self {
        Self { disk, inputs, output, container, written, wording }
    }

    /// Whether the new file holds all the data of the disk.
    pub fn is_whole(&self) -> bool {
        // A disk in no known layout has no sectors to lose, and flux or cells can hold it as it is.
        let is_sound_but_undecoded = self.disk.format().is_none() && self.disk.faults().is_empty();
        let loses_data = self.written.losses.iter().any(|loss| loss.kind.costs_data());
        (self.disk.is_whole() || is_sound_but_undecoded) && !loses_data
    }

    /// The summary of the disk, the losses, and a last line that starts with `Whole` or `Not whole`.
    pub fn text(&self) -> Text {
        let summary = Summary::new(self.disk, self.wording);
        let mut text = summary.body(&self.inputs.join(" + "), self.is_whole());
        if self.inputs.len() > 1 {
            for (source, name) in self.inputs.iter().enumerate() {
                self.list_sectors_from(&mut text, Some(source), name);
            }
            self.list_sectors_from(&mut text, None, "several captures together");
        }
        text.line(format_args!("Wrote {} ({})", self.output, self.container.name().to_uppercase()));
        text.append(losses::list(&self.written.losses, self.wording));
        for remark in self.remarks() {
            text.line(format_args!("  {remark}"));
        }
        text.append(self.outcome());
        text
    }

    /// What the user should know about the new file, though nothing was lost.
    pub(crate) fn remarks(&self) -> Vec<String> {
        self.written.remarks.iter().map(|remark| self.wording.message(remark)).collect()
    }

    /// Adds a line with the right sectors that came from one `source` of a merge, if any did.
    fn list_sectors_from(&self, text: &mut Text, source: Option<usize>, name: &str) {
        let sectors = sectors_where(self.disk, |sector| sector.source == source && sector.status.is_right());
        if !sectors.is_empty() {
            let count = counted(sectors.len(), "sector");
            text.line(format_args!("From {name}, {count}: {}", ranges::sectors(sectors)));
        }
    }

    fn outcome(&self) -> Text {
        let output = self.output;
        if !self.is_whole() {
            outcome::not_whole(&self.reasons_not_whole())
        } else if self.disk.format().is_some() {
            outcome::whole(&format!("{output} holds every sector of the disk"))
        } else {
            outcome::whole(&format!("{output} holds the recording, which was not decoded and so not checked"))
        }
    }

    /// What the disk itself lacks, and then what the new file leaves out.
    fn reasons_not_whole(&self) -> Vec<String> {
        let output = self.output;
        let losses = &self.written.losses;
        let count = |kinds: &[LossKind]| losses.iter().filter(|loss| kinds.contains(&loss.kind)).count();
        let mut reasons =
            if self.disk.is_whole() { Vec::new() } else { outcome::reasons_not_whole(self.disk) };

        let left_out = count(&[LossKind::LeftOut, LossKind::Duplicate, LossKind::Unplaced]);
        if left_out > 0 {
            reasons.push(format!("{output} leaves out {} that the disk has", counted(left_out, "sector")));
        }
        // The reasons of a disk that is not whole have counted its undecoded tracks already.
        let undecoded = count(&[LossKind::ForeignTrack]);
        if undecoded > 0 && self.disk.is_whole() {
            reasons.push(format!("{output} leaves out {}", counted(undecoded, "undecoded track")));
        }
        if reasons.is_empty()
            && let Some(loss) = losses.iter().find(|loss| loss.kind.costs_data())
        {
            reasons.push(format!("in {output}, {}", self.wording.message(&loss.kind.message())));
        }
        reasons
    }
}
