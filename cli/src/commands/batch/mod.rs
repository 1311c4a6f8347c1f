//! `batch`.

mod manifest;
mod plan;
mod summary;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use fluxlock_formats::{Disk, Format, Image, ReadOptions};
use manifest::{Entry, Manifest, Outcome};
use plan::{Item, Plan};
use summary::Summary;

use super::save::{self, Destination};
use crate::args::{Batch, Global};
use crate::failure::{About, Failure, Result};
use crate::progress::Bar;
use crate::terminal::{name_of, print};
use crate::{input, json};

pub(super) fn run(global: &Global, args: &Batch) -> Result<bool> {
    let mut options = input::options(global, &args.reading, args.writing.drive.as_deref())?;
    options.progress = None;
    let container = args.writing.to.ok_or_else(|| Failure::usage("batch needs --to"))?;
    if matches!(args.writing.mapfile, Some(Some(_)))
        || args.writing.mapfile.is_some() && container.name() != "raw"
        || args.reading.member.is_some()
    {
        return Err(Failure::usage(
            "batch takes --mapfile only with --to raw and without a file name, and no --member",
        ));
    }
    args.input.read_dir().about(&args.input)?;
    std::fs::create_dir_all(&args.output).about(&args.output)?;
    if args
        .input
        .canonicalize()
        .about(&args.input)?
        .starts_with(args.output.canonicalize().about(&args.output)?)
    {
        return Err(Failure::usage(
            "OUTDIR must not be DIR or contain it, or an output could replace an input",
        ));
    }
    let manifest = Manifest::open(&args.output)?;
    let Plan { items, skipped } = plan::plan(&args.input, &args.output, container, &manifest, &options);
    let settings = settings(global, args)?;
    let waiting: Vec<&Item> = items.iter().filter(|item| !manifest.is_done(item, &settings)).collect();

    let (manifest, next, done, bar) =
        (Mutex::new(manifest), AtomicUsize::new(0), AtomicUsize::new(0), Bar::new("disks"));
    let locked = || manifest.lock().unwrap_or_else(|held| held.into_inner());
    // Each worker holds one disk at a time, and all share the cores for its tracks.
    let work = || -> Result<()> {
        while let Some(item) = waiting.get(next.fetch_add(1, Ordering::Relaxed)) {
            let mut entry = Entry::new(item, &settings);
            let is_ours = locked().has_written(item);
            if let Err(failure) = convert(item, args, &options, is_ours, &mut entry) {
                // The manifest must read the same wherever the output folder lies.
                let message = failure
                    .message
                    .replace(&name_of(&args.output.join(&item.output)), &name_of(&item.relative));
                (entry.outcome, entry.error) = (Outcome::Failed, Some(message));
            }
            locked().add(entry)?;
            bar.iter().for_each(|bar| bar.set(1 + done.fetch_add(1, Ordering::Relaxed), waiting.len()));
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..rayon::current_num_threads()).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })?;

    let mut manifest = locked();
    manifest.tidy()?;
    let entries: Vec<&Entry> = items.iter().filter_map(|item| manifest.entry(item)).collect();
    let summary =
        Summary { entries, earlier: items.len() - waiting.len(), skipped, manifest: manifest.path() };
    print(&summary.text())?;
    Ok(summary.is_whole())
}

/// Every option that changes an output. A disk converted with others is not finished.
fn settings(global: &Global, Batch { reading, writing, .. }: &Batch) -> Result<String> {
    let files: Vec<PathBuf> = input::files(global, reading, []);
    let flag = |name: &str, set: bool| set.then(|| name.to_owned());
    let settings = [
        writing.to.map(|to| format!("to={}", to.name())),
        Some(format!("effort={:?}", reading.effort).to_lowercase()),
        reading.from.map(|from| format!("from={}", from.name())),
        reading.format.as_ref().map(|format| format!("format={format}")),
        reading.tracks.as_ref().map(|tracks| format!("tracks={tracks}")),
        writing.drive.as_ref().map(|drive| format!("drive={drive}")),
        writing.precompensation.map(|nanos| format!("precompensation={nanos}")),
        writing.turns.map(|turns| format!("turns={turns}")),
        flag("double-step", writing.double_step),
        flag("whole-turns", writing.whole_turns),
        flag("reverse", reading.reverse),
        flag("repair", writing.repair),
        flag("as-captured", writing.as_captured),
        flag("mapfile", writing.mapfile.is_some()),
        (!files.is_empty())
            .then(|| input::sha256_of_files(&files))
            .transpose()?
            .map(|hash| format!("definitions={hash}")),
    ];
    // A limit may cut recovery short. Of two values for one limit, the later counts.
    let limits: BTreeMap<&String, u64> = global.limit.iter().map(|(name, value)| (name, *value)).collect();
    let limits = limits.iter().map(|(name, value)| format!("limit-{name}={value}"));
    Ok(settings.into_iter().flatten().chain(limits).collect::<Vec<_>>().join(" "))
}

fn convert(item: &Item, args: &Batch, options: &ReadOptions, is_ours: bool, entry: &mut Entry) -> Result<()> {
    let mut options = options.clone();
    options.member = item.member.clone();
    // The manifest names the file by its place in the tree, wherever the tree is.
    let image = Image::open(&item.path, &options).about(&item.relative)?;
    let inputs = image.files().to_vec();
    entry.sha256 = Some(input::sha256_of_files(&inputs)?);
    entry.container = Some(image.container().name().into());
    let disk = Disk::read(image, &options).about(&item.relative)?;
    entry.format = disk.format().and_then(Format::name).map(String::from);
    entry.geometry = disk.format().map(Format::to_string);
    entry.counts = json::counts(disk.counts());
    entry.capture_again = disk.to_capture_again().map(|tracks| tracks.to_string());
    entry.faults = disk.faults().to_vec();
    if disk.format().is_none()
        && args.writing.to.is_some_and(|to| to.level() > fluxlock_formats::Level::Cells)
    {
        return Err(Failure::file(&item.relative, crate::show::summary::title(&disk)));
    }

    let path = args.output.join(&item.output);
    path.parent().map_or(Ok(()), std::fs::create_dir_all).about(&path)?;
    let mut writing = save::options(&args.writing, &options)?;
    // The clock would make a resumed run differ from a whole one.
    (writing.date, writing.progress) = (save::date(item.modified)?, None);
    let mut saved = Destination { path: &path, writing: &args.writing, inputs: &inputs, force: true }
        .stage(&disk, &options, &writing)?;
    let hash = |path: &std::path::Path| input::sha256_of_files(&[path.to_owned()]);
    let written = saved.files.first().map(|file| hash(file.path())).transpose()?;
    // A run that was killed just after it wrote a file has not listed it.
    if path.exists() && !is_ours && !args.writing.force && Some(hash(&path)?) != written {
        return Err(Failure::file(
            &item.output,
            "it exists, and no earlier run wrote it; --force replaces it",
        ));
    }
    saved.commit()?;
    (entry.output, entry.output_sha256) = (Some(name_of(&item.output)), written);
    entry.losses = saved
        .losses
        .chunk_by(|a, b| a.kind == b.kind)
        .map(|group| (group[0].kind.name().to_owned(), group.len()))
        .collect::<BTreeMap<_, _>>();
    entry.outcome = if saved.is_whole(&disk) { Outcome::Whole } else { Outcome::Incomplete };
    Ok(())
}
