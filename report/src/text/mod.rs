//! Text for people. It is safe to print, whatever a disk or the name of a file holds.

pub(crate) mod phrases;
pub(crate) mod ranges;

use std::fmt::{self, Display};

/// The space between two columns of a table.
const COLUMN_GAP: &str = "  ";

/// What a piece of a [`Text`] means, so that a terminal or a page can colour it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tone {
    /// Ordinary text.
    Plain,
    /// Something is right.
    Good,
    /// Something deserves a second look.
    Doubtful,
    /// Something is lost, or fails.
    Bad,
}

/// Lines of text, meant for a font of fixed width.
///
/// `Display` gives the plain text. The only control code in it is the newline that ends each line, because
/// whatever came from a file has been through [`escape_controls`].
#[derive(Clone, Debug, Default)]
pub struct Text {
    spans: Vec<(Tone, String)>,
}

impl Text {
    /// The pieces of the text in order, each with its tone.
    pub fn spans(&self) -> impl Iterator<Item = (Tone, &str)> {
        self.spans.iter().map(|(tone, words)| (*tone, words.as_str()))
    }

    /// Adds `words` to the current line.
    pub(crate) fn push(&mut self, tone: Tone, words: impl Display) {
        self.spans.push((tone, escape_controls(&words.to_string())));
    }

    /// Ends the current line, or adds an empty one.
    pub(crate) fn newline(&mut self) {
        self.spans.push((Tone::Plain, "\n".into()));
    }

    /// Adds plain `words`, and ends the line.
    pub(crate) fn line(&mut self, words: impl Display) {
        self.push(Tone::Plain, words);
        self.newline();
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.spans.extend(other.spans);
    }

    /// Adds a line for each row, with every column as wide as its widest cell.
    pub(crate) fn table<const COLUMNS: usize>(&mut self, rows: impl IntoIterator<Item = [String; COLUMNS]>) {
        let rows: Vec<_> = rows.into_iter().map(|row| row.map(|cell| escape_controls(&cell))).collect();
        let widths: [usize; COLUMNS] = std::array::from_fn(|column| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
        });
        for row in rows {
            let padded = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}{COLUMN_GAP}"));
            self.line(padded.collect::<String>().trim_end());
        }
    }
}

impl Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.spans().try_for_each(|(_, words)| f.write_str(words))
    }
}

/// Whether `character` could control a terminal, break a line, or change the direction of the text.
pub(crate) fn is_harmful(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Makes `text` safe to print on one line. Control codes, and the marks that change the direction of text,
/// are spelt out.
///
/// ```
/// assert_eq!(fluxlock_report::escape_controls("a\x1B[2J\u{202E}"), r"a\x1B[2J\u{202e}");
/// ```
pub fn escape_controls(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if !is_harmful(character) {
            escaped.push(character);
        } else if let Ok(byte) = u8::try_from(character) {
            escaped += &format!("\\x{byte:02X}");
        } else {
            escaped.extend(character.escape_unicode());
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_end_of_a_line_is_a_control_code() {
        let mut text = Text::default();
        text.push(Tone::Bad, "two\nlines");
        text.newline();
        assert_eq!(text.to_string(), "two\\x0Alines\n");
    }

    #[test]
    fn columns_are_measured_after_escaping() {
        let mut text = Text::default();
        text.table([["\x07", "a"], ["b", "c"]].map(|row| row.map(String::from)));
        assert_eq!(text.to_string(), "\\x07  a\nb     c\n");
    }
}
