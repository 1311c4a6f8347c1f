//! Standard output and standard error. No control code from a file, or from its name, may reach them.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use anstyle::{AnsiColor, Style};
use fluxlock_report::{Text, Tone, escape_controls, write_json};
use serde::Serialize;

use crate::failure::{Failure, Result};

const GOOD: Style = AnsiColor::Green.on_default();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
const BAD: Style = AnsiColor::Red.on_default().bold();

const JSON_BUFFER_BYTES: usize = 1 << 16;

/// The path as text. Bytes that are not UTF-8 are spelt out in hex, so that two names never look the same.
pub(crate) fn name_of(path: &Path) -> String {
    let mut name = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        name += chunk.valid();
        name.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}")));
    }
    name
}

/// As [`name_of`], without the folders.
pub(crate) fn file_name_of(path: &Path) -> String {
    name_of(path.file_name().map_or(path, Path::new))
}

/// Prints `text` as it is, so the caller must have escaped whatever came from a file.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = anstream::stdout().lock();
    check_printed(out.write_all(text.as_bytes()).and_then(|()| out.flush()))
}

/// Prints one line, which may quote a file or its name.
pub(crate) fn print_line(line: &str) -> Result<()> {
    print(&(escape_controls(line) + "\n"))
}

/// Prints `text`, in colour if standard output is a terminal.
pub(crate) fn print_text(text: &Text) -> Result<()> {
    let coloured = |(tone, words): (Tone, &str)| {
        let style = match tone {
            Tone::Good => GOOD,
            Tone::Doubtful => DOUBTFUL,
            Tone::Bad => BAD,
            _ => Style::new(),
        };
        format!("{style}{words}{style:#}")
    };
    print(&text.spans().map(coloured).collect::<String>())
}

pub(crate) fn print_json(value: &impl Serialize) -> Result<()> {
    let mut out = BufWriter::with_capacity(JSON_BUFFER_BYTES, io::stdout().lock());
    check_printed(write_json(&mut out, value).and_then(|()| out.flush()))
}

/// A closed pipe is no failure. It only means that a reader such as `head` has seen enough.
fn check_printed(result: io::Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::file(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}

pub(crate) fn print_error(message: &str) {
    complain(BAD, "error", message);
}

pub(crate) fn print_warning(message: &str) {
    complain(DOUBTFUL, "warning", message);
}

fn complain(style: Style, label: &str, message: &str) {
    // If standard error fails too, there is nowhere left to say so.
    _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {}", escape_controls(message));
}

/// Prints the help or the usage error that clap has made, and exits.
///
/// clap quotes arguments as they are. If one has a control code, the message is escaped and printed here.
pub(crate) fn exit_with_usage(error: &clap::Error) -> ! {
    let is_printable = |argument: &str| escape_controls(argument) == argument;
    if std::env::args_os().all(|argument| is_printable(&argument.to_string_lossy())) {
        error.exit();
    }
    for line in error.render().to_string().lines() {
        _ = writeln!(io::stderr(), "{}", escape_controls(line));
    }
    std::process::exit(error.exit_code());
}
