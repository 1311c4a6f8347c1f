//! Standard output and error. Whatever comes from a file is made harmless on its way there.

use std::fmt::Write as _;
use std::io::{ErrorKind, Write};
use std::path::Path;

use anstyle::{AnsiColor, Style};

use crate::failure::{Failure, Result};

pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();

/// Control codes, and the marks that reorder text or break a line.
fn is_harmful(c: char) -> bool {
    c.is_control() || matches!(c, '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// `text` on one line, with harmful characters spelt out.
pub(crate) fn safe(text: &str) -> String {
    text.chars().fold(String::new(), |mut safe, c| {
        match c {
            '\0'..='\u{FF}' if is_harmful(c) => _ = write!(safe, "\\x{:02X}", u32::from(c)),
            _ if is_harmful(c) => _ = write!(safe, "{}", c.escape_unicode()),
            _ => safe.push(c),
        }
        safe
    })
}

/// `bytes` as text, with those that are not UTF-8 spelt out.
pub(crate) fn text_of(bytes: &[u8]) -> String {
    bytes.utf8_chunks().fold(String::new(), |mut text, chunk| {
        text += chunk.valid();
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02X}"));
        text
    })
}

pub(crate) fn name_of(path: &Path) -> String {
    text_of(path.as_os_str().as_encoded_bytes())
}

/// Writes results. A reader that has gone away is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::file(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}

pub(crate) fn print_json(value: &serde_json::Value) -> Result<()> {
    print(&json_line(value))
}

/// A key, and the items of its list.
pub(crate) type JsonList<'a> = (&'a str, &'a mut dyn Iterator<Item = serde_json::Value>);

/// The object `head`, and then `lists` under their keys. Their items are made and printed one by one,
/// since those of a rigid disk would take many times its size all at once.
pub(crate) fn print_json_lists(head: &serde_json::Value, lists: &mut [JsonList<'_>]) -> Result<()> {
    let head = json_line(head);
    let mut text = head.strip_suffix("}\n").unwrap_or(&head).to_owned();
    for (key, items) in lists {
        _ = write!(text, ",\"{key}\":[");
        for (at, item) in items.enumerate() {
            text += if at == 0 { "" } else { "," };
            text += json_line(&item).trim_end();
            if text.len() > 1 << 16 {
                print(&std::mem::take(&mut text))?;
            }
        }
        text += "]";
    }
    print(&(text + "}\n"))
}

/// One line of JSON. serde_json escapes only the ASCII control codes, so the rest are done here.
pub(crate) fn json_line(value: &impl serde::Serialize) -> String {
    let mut line = String::new();
    for c in serde_json::to_string(value).unwrap_or_default().chars() {
        if is_harmful(c) { _ = write!(line, "\\u{:04x}", u32::from(c)) } else { line.push(c) }
    }
    line + "\n"
}

/// Writes an `error` or a `warning`.
pub(crate) fn complain(kind: &str, message: &str) {
    let style = if kind == "error" { BAD } else { DOUBTFUL };
    _ = writeln!(anstream::stderr(), "{style}{kind}:{style:#} {}", safe(message));
}

/// Prints help or a usage error, which may quote a file name, and exits.
pub(crate) fn exit_with_usage(error: &clap::Error) -> ! {
    if !std::env::args_os().any(|argument| argument.to_string_lossy().chars().any(is_harmful)) {
        error.exit();
    }
    error.render().to_string().lines().for_each(|line| _ = writeln!(std::io::stderr(), "{}", safe(line)));
    std::process::exit(error.exit_code());
}
