//! `plot`.

use super::dump;
use crate::args::{Global, Plot};
use crate::failure::{About, Failure, Result};
use crate::input;
use crate::output::Target;
use crate::picture::{Surface, timing};
use crate::show::{outcome, summary};
use crate::terminal::{name_of, print, safe};

pub(super) fn run(global: &Global, args: &Plot) -> Result<bool> {
    let options = input::options(global, &args.reading, args.drive.as_deref())?;
    let image = input::open(&args.input, &options)?;
    let target = Target::new(&args.output, args.force, &input::files(global, &args.reading, [&image]))?;
    let disk = input::read(&args.input, image, &options)?;
    let name = safe(&name_of(args.input.file_name().map_or(&args.input, AsRef::as_ref)));
    // A choice of just one track asks for that track.
    let only = Some(disk.tracks())
        .filter(|tracks| tracks.len() == 1 && args.reading.tracks.is_some())
        .map(|tracks| tracks[0].place);
    let canvas = match args.track.or(only) {
        Some(place) => {
            let track = dump::track(&disk, Some(place))?;
            let flux = dump::flux(&disk, track).about(&args.input)?.ok_or_else(|| {
                Failure::file(&args.input, format_args!("it holds no flux or cells for track {place}"))
            })?;
            timing(&format!("{name}, track {place}"), track, &flux, options.drive.as_ref(), (1100, 460))
        }
        None => Surface::new(&disk).draw(&[
            format!("{name}: {}", summary::title(&disk)),
            summary::counts(disk.counts(), disk.is_whole()),
        ]),
    };
    target.stage_bytes(&canvas.png().about(&args.output)?)?.commit()?;
    print(&format!("Wrote {}\n{}", safe(&name_of(&args.output)), outcome::of_reading(&disk)))?;
    Ok(disk.is_whole())
}
