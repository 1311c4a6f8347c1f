//! `formats` and `drives`.

use std::collections::BTreeMap;

use fluxlock_formats::codec::drive::{Drive, Figure, Stated};
use fluxlock_formats::{Container, Format};
use serde_json::json;

use crate::args::{Global, List};
use crate::failure::Result;
use crate::show::{say, table};
use crate::terminal::{print, print_json, safe};
use crate::{input, json};

pub(super) fn formats(global: &Global, args: &List) -> Result<()> {
    let catalogue = input::catalogue(global)?;
    if let Some(name) = &args.name {
        let format = catalogue.format(name)?;
        if format.cylinders().is_empty() && !args.json {
            return print(&format!(
                "# {}: the geometry is detected, as it is without --format\n",
                safe(name)
            ));
        }
        let toml = format.to_toml(name)?.lines().map(|line| safe(line) + "\n").collect::<String>();
        return if args.json {
            print_json(&json::format(format))
        } else {
            print(&format!("# {}\n{toml}", safe(&format!("{}: {format}", format.description()))))
        };
    }
    if args.json {
        let container = |container: Container| json!({"name": container.name(), "description": container.description(), "extensions": container.extensions(), "writable": container.can_write()});
        return print_json(
            &json!({"formats": catalogue.formats().iter().map(json::format).collect::<Vec<_>>(), "containers": Container::all().map(container).collect::<Vec<_>>()}),
        );
    }
    let format = |format: &Format| {
        let geometry = format.to_string();
        [
            format.name().unwrap_or_default(),
            &format.raw_bytes().to_string(),
            geometry.split(';').next().unwrap_or_default(),
            format.description(),
        ]
        .map(safe)
        .to_vec()
    };
    let container = |container: Container| {
        [
            container.name(),
            if container.can_write() { "read, write" } else { "read" },
            &container.extensions().join(" "),
            container.description(),
        ]
        .map(String::from)
        .to_vec()
    };
    let scan = ["ibm.scan", "", "whatever is detected", "As without --format"].map(String::from).to_vec();
    let with_head = |head: [&str; 4], rows: Vec<Vec<String>>| {
        table(&[vec![head.map(String::from).to_vec()], rows].concat())
    };
    print(&format!(
        "{}\n{}",
        with_head(
            ["--format", "bytes", "cylinders x heads x sectors x size", ""],
            catalogue.formats().iter().map(format).chain([scan]).collect()
        ),
        with_head(["--from, --to", "", "extensions", ""], Container::all().map(container).collect())
    ))
}

pub(super) fn drives(global: &Global, args: &List) -> Result<()> {
    let catalogue = input::catalogue(global)?;
    let all = catalogue.definitions().drives();
    match (args.name.as_ref().map(|name| catalogue.drive(name)).transpose()?, args.json) {
        (Some(drive), true) => print_json(&json::drive(drive)),
        (Some(drive), false) => print(&sheet(drive)),
        (None, true) => print_json(&json!({"drives": all.iter().map(json::drive).collect::<Vec<_>>()})),
        (None, false) => print(&table(
            &all.iter().map(|drive| vec![safe(&drive.name), safe(&drive.description)]).collect::<Vec<_>>(),
        )),
    }
}

fn sheet(drive: &Drive) -> String {
    let figures = |figures: &BTreeMap<Figure, Stated>| {
        let row = |(figure, stated): (&Figure, &Stated)| {
            vec![
                format!("  {}", figure.meaning()),
                format!("{} {}", stated.value, figure.unit()),
                safe(&drive.cite(stated)),
                if figure.is_information() { "for information".into() } else { String::new() },
            ]
        };
        table(&figures.iter().map(row).collect::<Vec<_>>())
    };
    let mut text =
        format!("{}: {}\n{}", safe(&drive.name), safe(&drive.description), figures(&drive.figures));
    for mode in &drive.modes {
        say!(
            text,
            "\n{} {} kbit/s at {} rpm{}",
            mode.encoding,
            mode.speed().rate.0,
            mode.speed().rpm.0,
            section(&mode.section)
        );
        text += &figures(&mode.figures);
    }
    for (at, slot) in drive.slots.iter().enumerate() {
        let (lead, kind) = (if at == 0 { "\n" } else { "" }, if slot.blank { "blank" } else { "filled" });
        say!(
            text,
            "{lead}{} hard sectors: preamble {}, user data {}, {kind} postamble {} bytes{}",
            slot.holes,
            slot.preamble,
            slot.user_bytes,
            slot.postamble,
            section(&slot.section)
        );
    }
    if !drive.formats.is_empty() {
        say!(text, "\nFormats: {}", safe(&drive.formats.join(", ")));
    }
    drive.notes.iter().for_each(|note| say!(text, "Note: {}", safe(note)));
    text
}

fn section(section: &str) -> String {
    if section.is_empty() { String::new() } else { format!(" (section {})", safe(section)) }
}
