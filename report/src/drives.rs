//! The known drives, and the figures from their manuals.

use std::collections::BTreeMap;

use fluxlock_formats::Catalogue;
use fluxlock_formats::codec::drive::{Drive, Figure, Mode, Slot, Stated};

use crate::text::Text;

/// Every drive of a catalogue.
#[derive(Clone, Copy, Debug)]
pub struct DriveList<'a> {
    pub(crate) drives: &'a [Drive],
}

impl<'a> DriveList<'a> {
    /// The list for `catalogue`.
    pub fn new(catalogue: &'a Catalogue) -> Self {
        Self { drives: catalogue.definitions().drives() }
    }

    /// The name and description of each drive. The JSON has all their figures too.
    pub fn text(&self) -> Text {
        let mut text = Text::default();
        text.table(self.drives.iter().map(|drive| [drive.name.clone(), drive.description.clone()]));
        text
    }
}

/// All that one drive's manual states.
#[derive(Clone, Copy, Debug)]
pub struct DriveSheet<'a> {
    pub(crate) drive: &'a Drive,
}

impl<'a> DriveSheet<'a> {
    /// The sheet of `drive`.
    pub fn new(drive: &'a Drive) -> Self {
        Self { drive }
    }

    /// Each figure, with the section of the manual that states it.
    pub fn text(&self) -> Text {
        let drive = self.drive;
        let mut text = Text::default();
        text.line(format_args!("{}: {}", drive.name, drive.description));
        self.push_figures(&mut text, &drive.figures);
        for mode in &drive.modes {
            text.newline();
            text.line(describe_mode(mode));
            self.push_figures(&mut text, &mode.figures);
        }
        if !drive.slots.is_empty() {
            text.newline();
        }
        for slot in &drive.slots {
            text.line(describe_hard_sectors(slot));
        }
        if !drive.formats.is_empty() {
            text.newline();
            text.line(format_args!("Formats: {}", drive.formats.join(", ")));
        }
        for note in &drive.notes {
            text.line(format_args!("Note: {note}"));
        }
        text
    }

    fn push_figures(&self, text: &mut Text, figures: &BTreeMap<Figure, Stated>) {
        text.table(figures.iter().map(|(figure, stated)| {
            [
                format!("  {}", figure.meaning()),
                format!("{} {}", stated.value, figure.unit()),
                self.drive.cite(stated),
                if figure.is_information() { "for information".into() } else { String::new() },
            ]
        }));
    }
}

fn describe_mode(mode: &Mode) -> String {
    let speed = mode.speed();
    format!("{} {} kbit/s at {} rpm{}", mode.encoding, speed.rate.0, speed.rpm.0, cite(&mode.section))
}

fn describe_hard_sectors(slot: &Slot) -> String {
    format!(
        "{} hard sectors: preamble {}, user data {}, {} postamble {} bytes{}",
        slot.holes,
        slot.preamble,
        slot.user_bytes,
        if slot.blank { "blank" } else { "filled" },
        slot.postamble,
        cite(&slot.section)
    )
}

/// The section of the manual in brackets, to end a line with. It is empty if the section is not known.
fn cite(section: &str) -> String {
    if section.is_empty() { String::new() } else { format!(" (section {section})") }
}
