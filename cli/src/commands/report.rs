//! `report`, which writes one HTML page about a disk.

use std::slice;

use fluxlock_report::{Verification, html_page};

use crate::args::{Global, Report};
use crate::failure::{About, Result};
use crate::flags::FLAGS;
use crate::output::Target;
use crate::terminal::{file_name_of, name_of, print_line};
use crate::{hash, input};

pub(super) fn run(global: &Global, args: &Report) -> Result<bool> {
    let options = input::options(global, &args.reading, args.drive.as_deref())?;
    let image = input::open(&args.input, &options)?;
    let inputs = input::files(global, &args.reading, slice::from_ref(&image));
    let target = Target::new(&args.output, args.force, &inputs)?;
    let sha256 = hash::sha256(image.files())?;
    let disk = input::read(&args.input, image, &options)?;

    let drive = options.drive.as_ref();
    let findings = disk.verify(drive, options.progress.as_ref()).about(&args.input)?;
    let verification = Verification::new(&disk, &findings, drive, &options.catalogue, FLAGS);
    let page = html_page(&verification, &file_name_of(&args.input), &sha256).about(&args.input)?;
    target.write(page.as_bytes())?;
    print_line(&format!("Wrote {}", name_of(&args.output)))?;
    Ok(disk.is_whole())
}
