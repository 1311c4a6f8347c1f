//! The list of a disk's notes.

use crate::Message;

/// Each note is kept twice, since [`Disk`](crate::Disk) lends them out both as messages and as text.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    messages: Vec<Message>,
    texts: Vec<String>,
}

impl Notes {
    pub(crate) fn extend(&mut self, notes: impl IntoIterator<Item = impl Into<Message>>) {
        for note in notes {
            let message = note.into();
            self.texts.push(message.to_string());
            self.messages.push(message);
        }
    }

    pub(super) fn messages(&self) -> &[Message] {
        &self.messages
    }

    pub(super) fn texts(&self) -> &[String] {
        &self.texts
    }
}
