//! `dump`, which shows the fields of a track or the bytes of a sector.

use fluxlock_report::TrackDump;

use crate::args::{Dump, Global};
use crate::failure::{About, Result};
use crate::input;
use crate::terminal::print_text;

pub(super) fn run(global: &Global, args: &Dump) -> Result<bool> {
    let options = input::options(global, &args.reading, None)?;
    let disk = input::open_and_read(&args.input, &options)?;
    let dump = TrackDump::new(&disk, args.track, args.sector, args.turn).about(&args.input)?;
    print_text(&dump.text())?;
    Ok(dump.is_whole())
}
