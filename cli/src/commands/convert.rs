//! `convert` and `merge`, which read one or more files and write one disk.

use std::path::{Path, PathBuf};
use std::slice;
use std::time::SystemTime;

use fluxlock_formats::{Disk, ReadOptions};
use fluxlock_report::Conversion;

use crate::args::{Convert, Converting, Global, Merge};
use crate::failure::{Failure, Result};
use crate::flags::FLAGS;
use crate::save::{self, Destination};
use crate::terminal::{name_of, print_json, print_text};
use crate::{input, progress};

pub(super) fn convert(global: &Global, args: &Convert) -> Result<bool> {
    let take_the_only_one = |mut disks: Vec<Disk>, _: &ReadOptions| Ok(disks.remove(0));
    run(global, slice::from_ref(&args.input), &args.output, &args.converting, take_the_only_one)
}

pub(super) fn merge(global: &Global, args: &Merge) -> Result<bool> {
    let merge = |disks: Vec<Disk>, options: &ReadOptions| {
        Disk::merge(disks, options).map_err(|error| {
            let names = names_of(&args.inputs).join(", ");
            Failure::file(Path::new(&names), FLAGS.message(error.message()))
        })
    };
    run(global, &args.inputs, &args.output, &args.converting, merge)
}

/// Checks the output, reads each of `paths`, and writes the one disk that `join` makes of them.
fn run(
    global: &Global,
    paths: &[PathBuf],
    output: &Path,
    Converting { reading, writing, json }: &Converting,
    join: impl FnOnce(Vec<Disk>, &ReadOptions) -> Result<Disk>,
) -> Result<bool> {
    let options = input::options(global, reading, writing.drive.as_deref())?;
    let images = paths.iter().map(|path| input::open(path, &options)).collect::<Result<Vec<_>>>()?;
    let inputs = input::files(global, reading, &images);
    let catalogue = &options.catalogue;
    let destination = Destination { path: output, writing, catalogue, inputs: &inputs, force: writing.force };
    destination.check()?;

    let disks = paths.iter().zip(images).map(|(path, image)| input::read(path, image, &options));
    let disk = join(disks.collect::<Result<_>>()?, &options)?;

    let mut write_options = save::options(writing, &options, SystemTime::now())?;
    write_options.progress = progress::of_tracks();
    let mut saved = destination.stage(&disk, &write_options)?;
    saved.commit()?;

    let input_names = names_of(paths);
    let output_name = name_of(&saved.path);
    let conversion =
        Conversion::new(&disk, &input_names, &output_name, saved.container, &saved.written, FLAGS);
    if *json {
        print_json(&conversion)?;
    } else {
        print_text(&conversion.text())?;
    }
    Ok(conversion.is_whole())
}

fn names_of(paths: &[PathBuf]) -> Vec<String> {
    paths.iter().map(|path| name_of(path)).collect()
}
