//! Whole disks, through the public API.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers may stop it")]

mod build;
mod change;
mod conservation;
mod containers;
mod definitions;
mod detection;
mod dialects;
mod drives;
mod identify;
mod learning;
mod limits;
mod losses;
mod merge;
mod own_layout;
mod rigid;
mod trust;
mod verify;
mod written;
mod zones;

use fluxlock_formats::codec::Track;
use fluxlock_formats::{Disk, Loss, LossKind};
use fluxlock_testdata::{files, flux, read, write_with};

/// The disk that a capture of `tracks` reads as.
fn captured(tracks: impl IntoIterator<Item = Track>) -> Disk {
    read("capture.scp", files::scp(tracks.into_iter().map(|track| (track.place, flux(&track, 1)))))
}

fn raw(disk: &Disk) -> Vec<u8> {
    fluxlock_testdata::write(disk, "raw")
}

fn losses(disk: &Disk, container: &str) -> Vec<Loss> {
    write_with(disk, container, &Default::default()).unwrap().1
}

fn kinds(losses: &[Loss]) -> Vec<LossKind> {
    let mut kinds: Vec<LossKind> = losses.iter().map(|loss| loss.kind).collect();
    kinds.dedup();
    kinds
}
