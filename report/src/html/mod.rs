//! One HTML page about a disk. It needs no script and no network, so it can be kept beside the image.

mod overview;
mod tracks;
mod verification;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::Verification;
use crate::error::Result;
use crate::picture::Canvas;
use crate::text::escape_controls;

/// The policy forbids scripts and requests, in case text from a disk ever escaped into the markup.
const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"#;

const STYLE: &str = include_str!("style.css");

/// A page with all that is known about a verified disk: its summary, its surface, the timing and sectors of
/// each track, and the findings.
///
/// `name` is that of the disk's file. `sha256` is the file's hash in hex, which ties the page to that file.
///
/// # Errors
/// If the file can no longer be read.
pub fn html_page(verification: &Verification<'_>, name: &str, sha256: &str) -> Result<String> {
    let disk = verification.disk;
    let name = escape(name);
    let sections = [
        format!("{HEAD}<title>{name}</title>\n<style>\n{STYLE}</style>\n<h1>{name}</h1>\n"),
        overview::section(disk, sha256, verification.wording),
        tracks::surface_section(disk)?,
        tracks::track_sections(disk, verification.drive, verification.wording)?,
        tracks::damage_section(disk),
        verification::section(verification),
    ];
    Ok(sections.concat())
}

/// Makes `text` safe in an element, and in an attribute between double quotes.
fn escape(text: &str) -> String {
    escape_controls(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// The picture as a URL that holds it, so that the page needs no other file.
fn data_url(canvas: &Canvas) -> Result<String> {
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(canvas.to_png()?)))
}
