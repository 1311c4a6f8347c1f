//! The named formats and the containers.

use fluxlock_formats::{Catalogue, Container, Format, Remedy};

use crate::text::Text;
use crate::{Mention, Wording};

/// Every named format of a catalogue, and every container.
#[derive(Clone, Copy, Debug)]
pub struct FormatList<'a> {
    pub(crate) catalogue: &'a Catalogue,
    wording: Wording,
}

impl<'a> FormatList<'a> {
    /// The list for `catalogue`.
    pub fn new(catalogue: &'a Catalogue, wording: Wording) -> Self {
        Self { catalogue, wording }
    }

    /// A table of the formats, and one of the containers.
    pub fn text(&self) -> Text {
        let option = self.wording.remedy(Remedy::Format(None));
        let mut formats =
            vec![[&option, "bytes", "cylinders x heads x sectors x size", ""].map(String::from)];
        formats.extend(self.catalogue.formats().iter().map(format_row));
        // The catalogue accepts this name of Greaseweazle's, but does not list it, since it has no geometry.
        formats.push(
            ["ibm.scan", "", "whatever is detected", &format!("As without {option}")].map(String::from),
        );

        let heading = self.wording.name(Mention::Container);
        let mut containers = vec![[&heading, "", "extensions", ""].map(String::from)];
        containers.extend(Container::all().map(container_row));

        let mut text = Text::default();
        text.table(formats);
        text.newline();
        text.table(containers);
        text
    }
}

fn format_row(format: &Format) -> [String; 4] {
    // The tracks that differ from the rest follow a semicolon, and would make the table too wide.
    let geometry = format.to_string();
    let main_geometry = geometry.split(';').next().unwrap_or_default();
    let bytes = format.raw_bytes().to_string();
    [format.name().unwrap_or_default(), &bytes, main_geometry, format.description()].map(String::from)
}

fn container_row(container: Container) -> [String; 4] {
    let abilities = if container.can_write() { "read, write" } else { "read" };
    [container.name(), abilities, &container.extensions().join(" "), container.description()]
        .map(String::from)
}

/// One format in full.
#[derive(Clone, Copy, Debug)]
pub struct FormatSheet<'a> {
    pub(crate) format: &'a Format,
    wording: Wording,
}

impl<'a> FormatSheet<'a> {
    /// The sheet of `format`.
    pub fn new(format: &'a Format, wording: Wording) -> Self {
        Self { format, wording }
    }

    /// The format as a TOML definition called `name`, under a comment that sums it up.
    ///
    /// # Errors
    /// As [`Format::to_toml`].
    pub fn text(&self, name: &str) -> fluxlock_formats::Result<Text> {
        let format = self.format;
        let mut text = Text::default();
        if format.cylinders().is_empty() {
            let option = self.wording.remedy(Remedy::Format(None));
            text.line(format_args!("# {name}: the geometry is detected, as it is without {option}"));
            return Ok(text);
        }
        text.line(format_args!("# {}: {format}", format.description()));
        for line in format.to_toml(name)?.lines() {
            text.line(line);
        }
        Ok(text)
    }
}
