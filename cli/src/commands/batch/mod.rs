//! `batch`, which converts every disk under a folder and can resume a run that was stopped.
//!
//! `plan` finds the disks and `naming` gives each an output. `worker` converts them, and records each as an
//! `entry` of the `manifest`. `summary` says at the end which of them need attention.

mod entry;
mod manifest;
mod naming;
mod plan;
mod settings;
mod summary;
mod worker;

use manifest::Manifest;
use plan::{Item, Plan};
use summary::Summary;
use worker::Worker;

use crate::args::{Batch, Global};
use crate::failure::{About, Failure, Result};
use crate::terminal::print_line;
use crate::{input, save};

pub(super) fn run(global: &Global, args: &Batch) -> Result<bool> {
    let mut options = input::options(global, &args.reading, args.writing.drive.as_deref())?;
    // The batch has a progress bar of its own, which counts disks.
    options.progress = None;
    let container = args.writing.to.ok_or_else(|| Failure::usage("batch needs --to"))?;
    check_flags(args, save::is_raw(container))?;
    prepare_folders(args)?;

    let mut manifest = Manifest::open(&args.output)?;
    plan::remove_temporary_files(&args.output);
    let Plan { mut items, skipped } = plan::search(&args.input, &args.output, &options);
    naming::name_outputs(&mut items, container, &manifest);
    let settings = settings::describe(global, args)?;
    let waiting: Vec<&Item> = items.iter().filter(|item| !manifest.is_done(item, &settings)).collect();

    Worker { args, container, options: &options, settings: &settings }
        .convert_all(&waiting, &mut manifest)?;
    manifest.tidy()?;

    let summary = Summary {
        entries: items.iter().filter_map(|item| manifest.entry(item)).collect(),
        earlier: items.len() - waiting.len(),
        skipped,
        manifest: manifest.path(),
    };
    for line in summary.lines() {
        print_line(&line)?;
    }
    Ok(summary.is_whole())
}

/// Refuses the flags that make sense only for one disk.
fn check_flags(args: &Batch, writes_raw: bool) -> Result<()> {
    let is_mapfile_wrong = match &args.writing.mapfile {
        Some(name) => name.is_some() || !writes_raw,
        None => false,
    };
    if is_mapfile_wrong || args.reading.member.is_some() {
        return Err(Failure::usage(
            "batch takes --mapfile only with --to raw and without a file name, and no --member",
        ));
    }
    Ok(())
}

/// Makes the output folder, once the input folder has proved to be readable.
fn prepare_folders(args: &Batch) -> Result<()> {
    args.input.read_dir().about(&args.input)?;
    std::fs::create_dir_all(&args.output).about(&args.output)?;
    let input = args.input.canonicalize().about(&args.input)?;
    let output = args.output.canonicalize().about(&args.output)?;
    if input.starts_with(output) {
        return Err(Failure::usage(
            "OUTDIR must not be DIR or contain it, or an output could replace an input",
        ));
    }
    Ok(())
}
