//! `verify`, which checks a disk against its format and a drive's manual.

use fluxlock_report::Verification;

use crate::args::{Global, Verify};
use crate::failure::{About, Result};
use crate::flags::FLAGS;
use crate::input;
use crate::terminal::{name_of, print_json, print_text};

pub(super) fn run(global: &Global, args: &Verify) -> Result<bool> {
    let options = input::options(global, &args.reading, args.drive.as_deref())?;
    let disk = input::open_and_read(&args.input, &options)?;
    let drive = options.drive.as_ref();
    let findings = disk.verify(drive, options.progress.as_ref()).about(&args.input)?;
    let verification = Verification::new(&disk, &findings, drive, &options.catalogue, FLAGS);
    if args.json {
        print_json(&verification)?;
    } else {
        print_text(&verification.text(&name_of(&args.input), args.all))?;
    }
    Ok(verification.passes())
}
