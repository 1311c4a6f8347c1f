//! What goes from the input's header into the output's.

use fluxlock_codec::Track;

use super::{Job, LossKind};
use crate::container::header::{CharacterSet, Header, Settings};
use crate::{Container, Result};

impl Job<'_> {
    fn headers(&self) -> impl Iterator<Item = &Header> {
        self.disk.images.iter().map(|image| &image.opened.header)
    }

    /// Names each fact of the input's header as lost. A writer that stores one takes that back with
    /// [`keep`](Self::keep), so a container that knows nothing of a fact cannot drop it unnamed.
    pub(super) fn account_header(&self, container: Container) {
        let has_comment = self.disk.images.iter().any(|image| !image.comment().is_empty());
        let loses_gaps =
            !self.copies_records(container.name()) && self.headers().any(|header| header.has_gaps);
        for (lost, kind) in [
            (has_comment && !container.holds_comment(), LossKind::Comment),
            (self.headers().any(|header| header.write_protected), LossKind::WriteProtection),
            (self.headers().any(|header| header.settings.are_worth_naming()), LossKind::Settings),
            (loses_gaps || self.headers().any(|header| header.has_positions), LossKind::Timing),
        ] {
            if lost {
                self.lose_everywhere(kind);
            }
        }
    }

    /// Takes back a loss that was named for the whole disk.
    pub(crate) fn keep(&self, kind: LossKind) {
        self.written().losses.retain(|loss| loss.kind != kind || loss.place.is_some());
    }

    /// Whether the disk is write-protected, for a writer that stores the answer.
    pub(crate) fn keep_write_protection(&self) -> bool {
        self.keep(LossKind::WriteProtection);
        self.headers().any(|header| header.write_protected)
    }

    /// The settings of the input. Those of merged captures may disagree, so they have none.
    pub(crate) fn settings(&self) -> &Settings {
        match &self.disk.images[..] {
            [image] => &image.opened.header.settings,
            _ => &Settings::None,
        }
    }

    /// The comment, for a container whose text is in `character_set`.
    pub(crate) fn comment(&self, character_set: CharacterSet) -> Vec<u8> {
        let Some(image) = self.disk.images.iter().max_by_key(|image| image.comment()) else {
            return Vec::new();
        };
        let own = image.opened.header.character_set;
        if own == character_set && own != CharacterSet::Utf8 {
            return image.comment().to_vec();
        }
        character_set.encode(&own.decode(image.comment()))
    }

    /// The comment in at most `room` bytes. It is cut between two characters, and the loss is named.
    pub(crate) fn comment_within(&self, character_set: CharacterSet, room: usize) -> Vec<u8> {
        let whole = self.comment(character_set);
        if whole.len() <= room {
            return whole;
        }
        self.lose_everywhere(LossKind::Comment);
        let mut text: String = character_set.decode(&whole).chars().take(room).collect();
        if character_set == CharacterSet::Utf8 {
            text.truncate(text.floor_char_boundary(room));
        }
        while character_set.encode(&text).len() > room {
            text.pop();
        }
        character_set.encode(&text)
    }

    pub(crate) fn date(&self) -> i64 {
        self.disk.images.iter().filter_map(|image| image.opened.date).min().unwrap_or(self.options.date)
    }

    /// Whether the input is one file in the container called `name`, whose track records can be copied.
    pub(crate) fn copies_records(&self, name: &str) -> bool {
        matches!(&self.disk.images[..], [image] if image.container().name() == name)
    }

    /// The bytes in which the input stores `track`, if it is in the container called `name`.
    pub(crate) fn record_of(&self, track: &Track, name: &str) -> Result<Option<Vec<u8>>> {
        if !self.copies_records(name) || self.disk.is_changed(track) {
            return Ok(None);
        }
        let Some(records) = self.headers().find_map(|header| header.records.as_ref()) else {
            return Ok(None);
        };
        let Some(range) = records.ranges.get(&track.place) else { return Ok(None) };
        self.disk.spend(range.len())?;
        Ok(Some(records.source.bytes(range.start as u64, range.len() as u64)?.into_owned()))
    }
}
