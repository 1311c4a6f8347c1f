//! `plot`, which draws the surface of a disk or the timing of one track.

use std::slice;

use fluxlock_formats::Disk;
use fluxlock_formats::codec::Place;
use fluxlock_report::{Summary, surface_png, timing_png};

use crate::args::{Global, Plot};
use crate::failure::{About, Result};
use crate::flags::FLAGS;
use crate::input;
use crate::output::Target;
use crate::terminal::{file_name_of, name_of, print_line, print_text};

pub(super) fn run(global: &Global, args: &Plot) -> Result<bool> {
    let options = input::options(global, &args.reading, args.drive.as_deref())?;
    let image = input::open(&args.input, &options)?;
    let inputs = input::files(global, &args.reading, slice::from_ref(&image));
    let target = Target::new(&args.output, args.force, &inputs)?;
    let disk = input::read(&args.input, image, &options)?;

    let name = file_name_of(&args.input);
    let png = match chosen_track(args, &disk) {
        Some(place) => timing_png(&disk, &name, place, options.drive.as_ref()),
        None => surface_png(&disk, &name),
    };
    target.write(&png.about(&args.input)?)?;
    print_line(&format!("Wrote {}", name_of(&args.output)))?;
    print_text(&Summary::new(&disk, FLAGS).outcome())?;
    Ok(disk.is_whole())
}

/// The track that `--track` names. A `--tracks` that selects only one track is taken to mean the same.
fn chosen_track(args: &Plot, disk: &Disk) -> Option<Place> {
    match disk.tracks() {
        [only] if args.track.is_none() && args.reading.tracks.is_some() => Some(only.place),
        _ => args.track,
    }
}
