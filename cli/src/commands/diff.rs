//! `diff`.

use std::path::Path;

use fluxlock_formats::{Difference, DifferenceKind, Disk, ErrorKind, Image, Level, ReadOptions};
use serde_json::json;

use crate::args::{Diff, Global};
use crate::failure::Result;
use crate::show::{counted, say};
use crate::terminal::{name_of, print, print_json, safe};
use crate::{input, json};

pub(super) fn run(global: &Global, args: &Diff) -> Result<bool> {
    let options = input::options(global, &args.reading, None)?;
    // A raw image does not say what it is, so the other disk is read first and says it.
    let is_raw = |path: &Path| {
        Image::open(path, &options).map_or_else(
            |error| error.kind() != ErrorKind::Io,
            |image| image.container().level() == Level::Image,
        )
    };
    let (first, second) = if is_raw(&args.first) && !is_raw(&args.second) {
        let second = input::open_and_read(&args.second, &options)?;
        (read_like(&args.first, &second, &options)?, second)
    } else {
        let first = input::open_and_read(&args.first, &options)?;
        let second = if is_raw(&args.second) {
            read_like(&args.second, &first, &options)?
        } else {
            input::open_and_read(&args.second, &options)?
        };
        (first, second)
    };
    let differences = first.differences(&second);
    let has_sectors = first.format().is_some() || second.format().is_some();
    let is_same = has_sectors && differences.is_empty();
    if args.json {
        print_json(
            &json!({"same": is_same, "differences": differences.iter().map(json::difference).collect::<Vec<_>>()}),
        )?;
        return Ok(is_same);
    }
    let names = [&args.first, &args.second].map(|path| safe(&name_of(path)));
    let mut text = String::new();
    for difference in &differences {
        say!(
            text,
            "track {} sector {}: {}",
            difference.place,
            difference.number,
            describe(difference, &names)
        );
    }
    let counts = first.counts();
    match (has_sectors, differences.len()) {
        (false, _) => say!(text, "Neither disk has sectors to compare"),
        (_, 0) if counts.lost() > 0 => say!(
            text,
            "The same: {}, of which {} are lost in both",
            counted(counts.total(), "sector"),
            counts.lost()
        ),
        (_, 0) => say!(text, "The same: {}", counted(counts.total(), "sector")),
        (_, count) => say!(text, "Different: {}", counted(count, "sector")),
    }
    print(&text)?;
    Ok(is_same)
}

/// Reads a raw image in the format of `other`, if its size allows.
fn read_like(path: &Path, other: &Disk, options: &ReadOptions) -> Result<Disk> {
    let mut options = options.clone();
    let fits =
        other.format().filter(|format| path.metadata().is_ok_and(|file| file.len() == format.raw_bytes()));
    let has_own_order = Image::open(path, &options).is_ok_and(|image| image.container().name() != "raw");
    options.format = options.format.or(fits.filter(|_| !has_own_order).cloned());
    input::open_and_read(path, &options)
}

fn describe(difference: &Difference<'_>, names: &[String; 2]) -> String {
    let (Some(first), Some(second)) = (difference.first, difference.second) else {
        return format!("only in {}", names[usize::from(difference.first.is_none())]);
    };
    let statuses = format!("{} against {}", first.status.name(), second.status.name());
    let mut differing =
        first.data.iter().zip(&second.data).enumerate().filter(|(_, (a, b))| a != b).map(|(at, _)| at);
    match (difference.kind, differing.next()) {
        (DifferenceKind::Mark, _) => format!("mark {:02X} against {:02X}", first.mark, second.mark),
        _ if first.data.len() != second.data.len() => {
            format!("{} bytes against {} ({statuses})", first.data.len(), second.data.len())
        }
        (_, Some(at)) => {
            format!("{} differing, from byte {at} ({statuses})", counted(1 + differing.count(), "byte"))
        }
        (_, None) => format!("the same bytes, but {statuses}"),
    }
}
