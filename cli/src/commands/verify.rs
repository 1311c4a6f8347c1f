//! `verify`.

use fluxlock_formats::Format;
use serde_json::json;

use crate::args::{Global, Verify};
use crate::failure::{About, Result};
use crate::show::findings::Outcome;
use crate::show::{say, summary};
use crate::terminal::{name_of, print, print_json_lists, safe};
use crate::{input, json};

pub(super) fn run(global: &Global, args: &Verify) -> Result<bool> {
    let options = input::options(global, &args.reading, args.drive.as_deref())?;
    let disk = input::open_and_read(&args.input, &options)?;
    let drive = options.drive.as_ref();
    let found = disk.verify(drive, options.progress.as_ref()).about(&args.input)?;
    let outcome = Outcome::new(&disk, &found, drive);
    let drives = options.catalogue.definitions().drives();
    let suits: Vec<&str> =
        drives.iter().filter(|drive| disk.fits(drive).is_ok()).map(|drive| drive.name.as_str()).collect();
    if args.json {
        let head = json!({
            "verdict": outcome.verdict().name(),
            "drive": drive.map(|drive| &drive.name),
            "format": disk.format().and_then(Format::name),
            "suits": suits,
            "faults": disk.faults(),
            "rules_held": outcome.held(),
            "counts": json::counts(disk.counts()),
        });
        print_json_lists(&head, &mut [("findings", &mut found.iter().map(json::finding))])?;
        return Ok(outcome.passes());
    }

    let mut text = format!("{}: {}\n", safe(&name_of(&args.input)), safe(&summary::title(&disk)));
    if let Some(format) = disk.format() {
        say!(text, "  {}", safe(&format.to_string()));
    }
    text += &outcome.troubles();
    if args.all {
        text += &outcome.tables();
    }
    text += "\n";
    for sentence in outcome.controller().into_iter().chain(outcome.unchecked()) {
        say!(text, "{}", safe(&sentence));
    }
    if drive.is_none() && disk.format().is_some() {
        if suits.is_empty() {
            say!(text, "Its geometry and rate suit none of the known drives.");
        } else {
            say!(text, "For a manual's limits, give a --drive that it suits: {}.", safe(&suits.join(", ")));
        }
    }
    if !args.all && disk.format().is_some() {
        say!(text, "For every rule and measurement, give --all.");
    }
    print(&(text + &outcome.last_line()))?;
    Ok(outcome.passes())
}
