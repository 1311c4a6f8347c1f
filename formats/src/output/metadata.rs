//! What goes from the input's header into the output's.

use std::any::Any;

use super::{Holds, Ledger, LossKind};
use crate::header::{Header, Settings};
use crate::input::CharacterSet;

/// The headers of the files that a disk was read from. A merged disk has several.
pub(crate) struct Metadata<'a> {
    headers: Vec<&'a Header>,
    /// The date to write if no header has one.
    default_date: i64,
    ledger: &'a Ledger,
}

impl<'a> Metadata<'a> {
    pub(crate) fn new(headers: Vec<&'a Header>, default_date: i64, ledger: &'a Ledger) -> Self {
        Self { headers, default_date, ledger }
    }

    /// Names each fact of the headers that a container does not hold. `copies_records` says that it stores
    /// the input's track records as they are, and so keeps their gaps.
    ///
    /// Settings are always named, and the writer that stores them takes that back with
    /// [`keep_settings`](Self::keep_settings). So a container that knows nothing of them cannot drop them
    /// silently.
    pub(crate) fn name_losses(&self, holds: Holds, copies_records: bool) {
        for header in &self.headers {
            if !header.comment.is_empty() && !holds.comment {
                self.ledger.lose_on_disk(LossKind::Comment);
            }
            if header.write_protected && !holds.write_protection {
                self.ledger.lose_on_disk(LossKind::WriteProtection);
            }
            if header.settings.as_deref().is_some_and(Settings::are_worth_naming) {
                self.ledger.lose_on_disk(LossKind::Settings);
            }
            if header.has_gaps && !copies_records || header.has_positions {
                self.ledger.lose_on_disk(LossKind::Timing);
            }
        }
    }

    pub(crate) fn is_write_protected(&self) -> bool {
        self.headers.iter().any(|header| header.write_protected)
    }

    /// The settings of the input, if they are of type `T`, for a writer that will store them. Those of
    /// merged captures may disagree, so a merged disk has none.
    pub(crate) fn keep_settings<T: Settings>(&self) -> Option<&'a T> {
        let [header] = self.headers[..] else { return None };
        let settings: &dyn Any = header.settings.as_deref()?;
        let settings = settings.downcast_ref()?;
        self.ledger.withdraw(LossKind::Settings);
        Some(settings)
    }

    /// The earliest date of any input, in seconds since 1970.
    pub(crate) fn date(&self) -> i64 {
        self.headers.iter().filter_map(|header| header.date).min().unwrap_or(self.default_date)
    }

    /// The comment, for a container whose text is in `character_set`.
    pub(crate) fn comment(&self, character_set: CharacterSet) -> Vec<u8> {
        // Of several comments the greatest is taken, so that the order of the inputs does not matter.
        let Some(header) = self.headers.iter().max_by_key(|header| &header.comment) else {
            return Vec::new();
        };
        if header.character_set == character_set && character_set != CharacterSet::Utf8 {
            return header.comment.clone();
        }
        character_set.encode(&header.character_set.decode(&header.comment))
    }

    /// The comment in at most `room` bytes. A longer one is cut between two characters, which is a loss.
    pub(crate) fn comment_within(&self, character_set: CharacterSet, room: usize) -> Vec<u8> {
        let comment = self.comment(character_set);
        if comment.len() <= room {
            return comment;
        }
        self.ledger.lose_on_disk(LossKind::Comment);
        let mut text: String = character_set.decode(&comment).chars().take(room).collect();
        if character_set == CharacterSet::Utf8 {
            text.truncate(text.floor_char_boundary(room));
        }
        while character_set.encode(&text).len() > room {
            text.pop();
        }
        character_set.encode(&text)
    }
}
