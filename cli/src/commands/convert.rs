//! `convert` and `merge`.

use std::path::{Path, PathBuf};

use fluxlock_formats::{Disk, ReadOptions};
use serde_json::json;

use super::save::{self, Destination};
use crate::args::{Conversion, Convert, Global, Merge};
use crate::failure::{Failure, Result};
use crate::show::{counted, losses::losses, outcome, ranges, say, summary::summary};
use crate::terminal::{name_of, print, print_json_lists, safe};
use crate::{input, json};

pub(super) fn convert(global: &Global, args: &Convert) -> Result<bool> {
    let inputs = std::slice::from_ref(&args.input);
    run(global, inputs, &args.output, &args.conversion, |mut disks, _| Ok(disks.remove(0)))
}

pub(super) fn merge(global: &Global, args: &Merge) -> Result<bool> {
    let names = args.inputs.iter().map(|path| name_of(path)).collect::<Vec<_>>().join(", ");
    run(global, &args.inputs, &args.output, &args.conversion, |disks, options| {
        Disk::merge(disks, options).map_err(|error| Failure::file(Path::new(&names), error))
    })
}

/// Checks the output, reads each of `paths`, and writes the one disk that `join` makes of them.
fn run(
    global: &Global,
    paths: &[PathBuf],
    output: &Path,
    Conversion { reading, writing, json: as_json }: &Conversion,
    join: impl FnOnce(Vec<Disk>, &ReadOptions) -> Result<Disk>,
) -> Result<bool> {
    let options = input::options(global, reading, writing.drive.as_deref())?;
    let images = paths.iter().map(|path| input::open(path, &options)).collect::<Result<Vec<_>>>()?;
    let inputs = input::files(global, reading, &images);
    let destination = Destination { path: output, writing, inputs: &inputs, force: writing.force };
    destination.check(&options)?;
    let disks = paths.iter().zip(images).map(|(path, image)| input::read(path, image, &options));
    let disk = join(disks.collect::<Result<_>>()?, &options)?;
    finish(&disk, paths, &destination, &options, *as_json)
}

fn finish(
    disk: &Disk,
    inputs: &[PathBuf],
    destination: &Destination<'_>,
    options: &ReadOptions,
    as_json: bool,
) -> Result<bool> {
    let mut saved = destination.stage(disk, options, &save::options(destination.writing, options)?)?;
    saved.commit()?;
    let names: Vec<String> = inputs.iter().map(|path| name_of(path)).collect();
    let (written, is_whole) = (name_of(&saved.path), saved.is_whole(disk));
    if as_json {
        let mut result = json::disk(disk);
        result["inputs"] = json!(names);
        result["output"] = json!({"path": written, "container": saved.container.name(), "remarks": saved.remarks, "whole": is_whole});
        let (mut tracks, mut losses) =
            (disk.tracks().iter().map(json::track), saved.losses.iter().map(json::loss));
        print_json_lists(&result, &mut [("tracks", &mut tracks), ("losses", &mut losses)])?;
    } else {
        let mut text = summary(Path::new(&names.join(" + ")), disk, is_whole);
        if names.len() > 1 {
            text += &sources(disk, &names);
        }
        say!(text, "Wrote {} ({})", safe(&written), saved.container.name().to_uppercase());
        text += &losses(&saved.losses);
        for remark in &saved.remarks {
            say!(text, "  {}", safe(remark));
        }
        print(&(text + &outcome::of_writing(disk, &written, &saved.losses, is_whole)))?;
    }
    Ok(is_whole)
}

/// Which capture each right sector came from.
fn sources(disk: &Disk, names: &[String]) -> String {
    let mut text = String::new();
    for (source, name) in names
        .iter()
        .enumerate()
        .map(|(at, name)| (Some(at), name.as_str()))
        .chain([(None, "several captures together")])
    {
        let sectors = disk.tracks().iter().flat_map(|track| {
            let own =
                track.sectors.iter().filter(|sector| sector.source == source && sector.status.is_right());
            own.map(|sector| (track.place, sector.id.sector))
        });
        let sectors: Vec<_> = sectors.collect();
        if !sectors.is_empty() {
            say!(
                text,
                "From {}, {}: {}",
                safe(name),
                counted(sectors.len(), "sector"),
                ranges::sectors(sectors)
            );
        }
    }
    text
}
