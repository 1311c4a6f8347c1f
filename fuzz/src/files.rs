//! Targets that take a file.

use std::collections::HashSet;
use std::io::{Cursor, Write};
use std::sync::Arc;

use fluxlock_formats::codec::{Effort, Sector};
use fluxlock_formats::{
    Container, Defects, Disk, Level, Loss, LossKind, ReadOptions, Selection, WriteOptions,
};
use fluxlock_testdata::{random, read_with, write_with};

use crate::tracks::assert_does_not_contradict;

/// Small limits keep each run short, and test the refusals.
pub(crate) fn options() -> ReadOptions {
    let mut options = fluxlock_testdata::options();
    options.effort = Effort::Fast;
    options.limits.work = 6_000_000;
    options.limits.track_transitions = 400_000;
    options
}

/// The same with recovery, and enough work for it to finish on a few short tracks.
pub(crate) fn options_with_recovery() -> ReadOptions {
    let mut options = options();
    options.limits.work *= 10;
    options.effort = Effort::Normal;
    options
}

fn has_sectors(disk: &Disk) -> bool {
    disk.counts().good > 0
}

pub(crate) fn open(name: &str, data: &[u8]) -> bool {
    read_with(name, data.to_vec(), &options()).is_ok_and(|disk| has_sectors(&disk))
}

pub(crate) fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(
            *name,
            zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
        )
        .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// `data` holds the metadata, a zero, and the samples. The zip is made here, or its checksums would stop every mutation.
pub(crate) fn sigrok(data: &[u8]) -> bool {
    let (metadata, samples) = data.split_at(data.iter().position(|&byte| byte == 0).unwrap_or(0));
    open("a.sr", &zip(&[("version", b"2"), ("metadata", metadata), ("logic-1-1", samples)]))
}

/// The first byte chooses the name, and the second a format or none. With an odd first byte the data is
/// repeated to the size of that format, which is then not given, so that the signatures are reached.
pub(crate) fn raw(data: &[u8]) -> bool {
    const NAMES: [&str; 11] =
        ["a.img", "a.nsi", "a.h8d", "a.vgi", "a.dsk", "a.ssd", "a.dsd", "a.trd", "a.st", "a.adf", "a.fd"];
    const LARGEST_REPEATED: u64 = 1 << 20;
    let [name, format, data @ ..] = data else { return false };
    let mut options = options();
    options.format = options.catalogue.formats().get(usize::from(*format)).cloned();
    let mut image = data.to_vec();
    if let Some(format) =
        options.format.take_if(|format| name % 2 == 1 && format.raw_bytes() <= LARGEST_REPEATED)
    {
        image = data.iter().copied().cycle().take(format.raw_bytes() as usize).collect();
    }
    read_with(NAMES[usize::from(*name) % NAMES.len()], image, &options).is_ok_and(|disk| has_sectors(&disk))
}

/// Parses `data` as each kind of text that users write. A format that it defines is then written and read.
pub(crate) fn definitions(data: &[u8]) -> bool {
    let is_other = Defects::parse(data).is_ok() | String::from_utf8_lossy(data).parse::<Selection>().is_ok();
    let mut options = options();
    if Arc::make_mut(&mut options.catalogue).add(data).is_err() {
        return is_other;
    }
    let format = options.catalogue.formats()[0].clone();
    _ = (format.to_toml("a"), format.to_diskdefs("a"), format.to_img_cfg(), format.to_string());
    options.format = Some(format);
    options.tracks = "c=0:h=0".parse().unwrap();
    let mut writing = WriteOptions::default();
    let drive = options.catalogue.definitions().drives().first().cloned();
    if data.len().is_multiple_of(2) {
        writing.drive = drive.clone();
    }
    let written =
        read_with("a.img", random(0, 20_000), &options).and_then(|disk| write_with(&disk, "scp", &writing));
    written.and_then(|(scp, _)| read_with("a.scp", scp, &options)?.verify(drive.as_ref(), None)).ok();
    true
}

/// The length of the file chooses a drive, or none.
pub(crate) fn verify(data: &[u8]) -> bool {
    let options = options();
    let Ok(disk) = read_with("a", data.to_vec(), &options) else { return false };
    let drives = options.catalogue.definitions().drives();
    let findings = disk.verify(drives.get(data.len() % (drives.len() + 1)), None).unwrap_or_default();
    assert!(findings.iter().all(|finding| finding.measured.is_none_or(f64::is_finite)));
    has_sectors(&disk)
}

/// Writes the disk in `data` to another container, and reads it back. The sum of the bytes chooses the
/// container, the drive, and whether the disk is merged with itself first.
pub(crate) fn convert(data: &[u8]) -> bool {
    let options = options();
    let read = || read_with("a", data.to_vec(), &options);
    let Ok(mut disk) = read() else { return false };
    let choice: usize = data.iter().map(|&byte| usize::from(byte)).sum();
    if choice.is_multiple_of(7) {
        let Ok(merged) = read().and_then(|again| Disk::merge(vec![disk, again], &options)) else {
            return true;
        };
        disk = merged;
    }
    let containers: Vec<Container> = Container::all().filter(|container| container.can_write()).collect();
    let container = containers[choice % containers.len()];
    let mut writing = WriteOptions::default();
    writing.repair = choice.is_multiple_of(3);
    writing.drive = options.catalogue.definitions().drives().get(choice % 23).cloned();

    // A raw image is read back by a guess at its format, so its sectors need not be those that were written.
    if let Ok((bytes, losses)) = write_with(&disk, container.name(), &writing)
        && let Ok(again) = read_with("b", bytes, &options)
        && container.level() != Level::Image
    {
        assert_nothing_is_made_up(&disk, &again, &losses);
    }
    has_sectors(&disk)
}

/// Each right sector of `after` must have been right in `before`, unless one of the `losses` explains it.
fn assert_nothing_is_made_up(before: &Disk, after: &Disk, losses: &[Loss]) {
    const EXPLANATIONS: [LossKind; 4] =
        [LossKind::ErrorFlag, LossKind::Unsure, LossKind::Size, LossKind::Filled];
    if losses.iter().any(|loss| EXPLANATIONS.contains(&loss.kind)) {
        return;
    }
    // Flux that is clocked afresh can yield a sector that did not read before, but never another one.
    if before.images()[0].container().level() <= Level::Cells {
        for track in after.tracks() {
            if let Some(earlier) = before.track(track.place) {
                assert_does_not_contradict(track, earlier);
            }
        }
        return;
    }
    let known: HashSet<&[u8]> = right_payloads(before).collect();
    assert!(right_payloads(after).all(|payload| known.contains(payload)), "not among {losses:?}");
}

fn right_payloads(disk: &Disk) -> impl Iterator<Item = &[u8]> {
    disk.tracks().iter().flat_map(|track| &track.sectors).filter_map(Sector::right_data)
}
