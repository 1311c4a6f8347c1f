//! `verify`.

use fluxlock_formats::Format;
use fluxlock_formats::codec::verify::Verdict;
use serde_json::json;

use crate::args::{Global, Verify};
use crate::failure::{About, Result};
use crate::show::{findings, say, summary};
use crate::terminal::{print, print_json_lists, safe};
use crate::{input, json};

pub(super) fn run(global: &Global, args: &Verify) -> Result<bool> {
    let options = input::options(global, &args.reading, args.drive.as_deref())?;
    let disk = input::open_and_read(&args.input, &options)?;
    let found = disk.verify(options.drive.as_ref(), options.progress.as_ref()).about(&args.input)?;
    let drive = options.drive.as_ref().map(|drive| drive.name.as_str());
    let drives = options.catalogue.definitions().drives();
    let suits: Vec<&str> =
        drives.iter().filter(|drive| disk.fits(drive).is_ok()).map(|drive| drive.name.as_str()).collect();
    if args.json {
        let head = json!({
        "verdict": findings::verdict(&found).name(),
        "drive": drive,
        "format": disk.format().and_then(Format::name),
        "suits": suits,
        "faults": disk.faults(),
        });
        print_json_lists(&head, &mut [("findings", &mut found.iter().map(json::finding))])?;
    } else {
        let mut text = findings::findings(&found, drive);
        say!(
            text,
            "\nChecked as {}{}",
            safe(&summary::title(&disk)),
            disk.format().map_or(String::new(), |format| safe(&format!(": {format}")))
        );
        if drive.is_none() {
            say!(
                text,
                "Drives whose geometry and rate it suits: {}",
                if suits.is_empty() { "none".into() } else { safe(&suits.join(", ")) }
            );
        }
        print(&text)?;
    }
    Ok(findings::verdict(&found) != Verdict::Fail && disk.faults().is_empty())
}
