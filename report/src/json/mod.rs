//! The JSON that scripts rely on. The repository's `docs/json.md` describes each key.
//!
//! Each object is a private struct whose fields are its keys, in the order in which they are written. The
//! public types implement `Serialize` through these, so a key can be added without a change to the API.

mod catalogue;
mod disk;
mod track;
mod verification;

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;

use crate::text::is_harmful;

/// Writes `value` as one line of JSON, with a newline at the end.
///
/// Unlike `serde_json`'s own functions, it escapes every character that [`escape_controls`] does, so the
/// line is safe to print. Long lists are written item by item, and `out` should be buffered.
///
/// # Errors
/// If `out` fails.
///
/// [`escape_controls`]: crate::escape_controls
pub fn write_json(mut out: impl Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut out, PrintableFormatter))?;
    out.write_all(b"\n")
}

/// Compact JSON in which the control codes beyond ASCII are escaped too.
struct PrintableFormatter;

impl Formatter for PrintableFormatter {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, fragment: &str) -> io::Result<()> {
        if !fragment.contains(is_harmful) {
            return out.write_all(fragment.as_bytes());
        }
        for character in fragment.chars() {
            if is_harmful(character) {
                write!(out, "\\u{:04x}", u32::from(character))?;
            } else {
                write!(out, "{character}")?;
            }
        }
        Ok(())
    }
}

/// A measurement. An integer is written without a point, and any other number to four decimal places.
#[derive(Clone, Copy)]
struct Rounded(f64);

impl Serialize for Rounded {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        const SCALE: f64 = 1e4;
        if self.0.fract() == 0.0 {
            serializer.serialize_i64(self.0 as i64)
        } else {
            serializer.serialize_f64((self.0 * SCALE).round() / SCALE)
        }
    }
}

/// A list whose items are converted one at a time, as they are written. The JSON of all the tracks of a
/// rigid disk would take many times the disk's size if it were held at once.
struct LazyList<'a, Item, Json> {
    items: &'a [Item],
    convert: fn(&'a Item) -> Json,
}

impl<'a, Item, Json> LazyList<'a, Item, Json> {
    fn new(items: &'a [Item], convert: fn(&'a Item) -> Json) -> Self {
        Self { items, convert }
    }
}

impl<Item, Json: Serialize> Serialize for LazyList<'_, Item, Json> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.items.iter().map(self.convert))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(value: &impl Serialize) -> String {
        let mut bytes = Vec::new();
        write_json(&mut bytes, value).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn control_codes_beyond_ascii_are_escaped_and_letters_are_not() {
        assert_eq!(json(&"für\x1B\u{9B}\u{202E}"), "\"für\\u001b\\u009b\\u202e\"\n");
    }

    #[test]
    fn measurements_have_at_most_four_decimal_places() {
        assert_eq!(json(&[300.0, -0.123_456, f64::NAN].map(Rounded)), "[300,-0.1235,null]\n");
    }
}
