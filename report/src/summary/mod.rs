//! What a disk is and how well it reads, in a few lines.

pub(crate) mod facts;
pub(crate) mod outcome;
mod sector_map;
pub(crate) mod words;

use fluxlock_formats::{Disk, Level};

use crate::Wording;
use crate::text::Text;

/// Only the start of a long comment is shown: this many lines, each cut to this many characters.
const COMMENT_LINES: usize = 6;
const COMMENT_WIDTH: usize = 200;

/// What a disk is, and how well it reads. As JSON, it has every track and sector.
#[derive(Clone, Copy, Debug)]
pub struct Summary<'a> {
    pub(crate) disk: &'a Disk,
    pub(crate) wording: Wording,
}

impl<'a> Summary<'a> {
    /// The summary of `disk`.
    pub fn new(disk: &'a Disk, wording: Wording) -> Self {
        Self { disk, wording }
    }

    /// What the disk is, in a few words. It may quote a user's definitions, and is not escaped.
    pub fn title(&self) -> String {
        words::title(self.disk)
    }

    /// The format, a map of the sectors, and last the [outcome](Self::outcome). `name` is that of the file.
    pub fn text(&self, name: &str) -> Text {
        let mut text = self.body(name, self.disk.is_whole());
        text.append(self.outcome());
        text
    }

    /// One line that starts with `Whole` if the disk [is whole](Disk::is_whole). Otherwise it starts with
    /// `Not whole`, and gives the reasons.
    pub fn outcome(&self) -> Text {
        outcome::of_reading(self.disk)
    }

    /// Every line except the outcome. `is_whole` is what the outcome that follows will say.
    pub(crate) fn body(&self, name: &str, is_whole: bool) -> Text {
        let Self { disk, wording } = *self;
        let mut text = Text::default();
        let containers: Vec<String> =
            disk.images().iter().map(|image| image.container().name().to_uppercase()).collect();
        text.line(format_args!("{name}: {}, {}", containers.join(" + "), words::title(disk)));
        for fact in facts::of_disk(disk, wording) {
            text.line(format_args!("  {fact}"));
        }
        let comment = words::comment(disk).unwrap_or_default();
        for line in comment.lines().filter(|line| !line.trim().is_empty()).take(COMMENT_LINES) {
            text.line(format_args!("  comment: {line:.COMMENT_WIDTH$}"));
        }
        if let Some(format) = disk.format() {
            text.append(sector_map::draw(disk, format, wording));
            text.line(words::counts(disk.counts(), is_whole));
        }
        let is_a_capture = disk.images().iter().any(|image| image.container().level() == Level::Flux);
        if is_a_capture && let Some(tracks) = words::tracks_to_capture_again(disk, wording) {
            text.line(format_args!("Capture again: {tracks}"));
        }
        text
    }
}
