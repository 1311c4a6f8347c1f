//! `diff`.

use std::collections::BTreeMap;
use std::path::Path;

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Difference, DifferenceKind, Disk, ErrorKind, Format, Image, ReadOptions};
use serde_json::json;

use crate::args::{Diff, Global};
use crate::failure::{About, Result};
use crate::show::{counted, ranges, say};
use crate::terminal::{name_of, print, print_json_lists, safe};
use crate::{input, json};

/// More differences than this are folded into ranges.
const DIFFERENCES_SHOWN: usize = 24;

pub(super) fn run(global: &Global, args: &Diff) -> Result<bool> {
    let options = input::options(global, &args.reading, None)?;
    let [first, second] =
        [&args.first, &args.second].map(|path| Side { path, image: Image::open(path, &options) });
    // A raw image does not say what it is, so the other disk is read first and says it.
    let (first, second) = if first.is_bare() && !second.is_bare() {
        let second = second.read(None, &options)?;
        (first.read(Some(&second), &options)?, second)
    } else {
        let first = first.read(None, &options)?;
        let second = second.read(Some(&first), &options)?;
        (first, second)
    };
    let differences = first.differences(&second);
    let has_sectors = first.format().is_some() || second.format().is_some();
    let is_same = has_sectors && differences.is_empty();
    if args.json {
        let mut differences = differences.iter().map(json::difference);
        print_json_lists(&json!({"same": is_same}), &mut [("differences", &mut differences)])?;
        return Ok(is_same);
    }
    let names = [&args.first, &args.second].map(|path| safe(&name_of(path)));
    let mut text = listed(&differences, &names);
    for (disk, name) in [&first, &second].into_iter().zip(&names) {
        let undecoded: Vec<Place> = disk.foreign_tracks().map(|track| track.place).collect();
        if has_sectors && !undecoded.is_empty() {
            say!(
                text,
                "Not compared, since they are not decoded: tracks {} of {name}",
                ranges::tracks(undecoded)
            );
        }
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

/// A line for each difference or, if there are many, for each kind of difference.
fn listed(differences: &[Difference<'_>], names: &[String; 2]) -> String {
    let mut text = String::new();
    if differences.len() <= DIFFERENCES_SHOWN {
        for difference in differences {
            say!(
                text,
                "track {} sector {}: {}",
                difference.place,
                difference.number,
                describe(difference, names)
            );
        }
        return text;
    }
    let mut kinds: BTreeMap<String, Vec<(Place, u8)>> = BTreeMap::new();
    for difference in differences {
        let kind = match (difference.first, difference.second) {
            (Some(first), Some(second))
                if first.data != second.data && difference.kind != DifferenceKind::Mark =>
            {
                format!("other bytes ({} against {})", first.status.name(), second.status.name())
            }
            _ => describe(difference, names),
        };
        kinds.entry(kind).or_default().push((difference.place, difference.number));
    }
    for (kind, sectors) in kinds {
        say!(text, "{}, {kind}: {}", counted(sectors.len(), "sector"), ranges::sectors(sectors));
    }
    text + "--json lists each difference\n"
}

struct Side<'a> {
    path: &'a Path,
    image: fluxlock_formats::Result<Image>,
}

impl Side<'_> {
    /// Whether it is a raw image, or could be one of a size that says nothing.
    fn is_bare(&self) -> bool {
        match &self.image {
            Ok(image) => image.container().name() == "raw",
            Err(error) => error.kind() != ErrorKind::Io,
        }
    }

    /// A raw image is read in the format of `other`, if its size allows.
    fn read(self, other: Option<&Disk>, options: &ReadOptions) -> Result<Disk> {
        let fits = |format: &&Format| self.path.metadata().is_ok_and(|file| file.len() == format.raw_bytes());
        match other.and_then(Disk::format).filter(fits).filter(|_| self.is_bare() && options.format.is_none())
        {
            Some(format) => {
                let mut options = options.clone();
                options.format = Some(format.clone());
                input::open_and_read(self.path, &options)
            }
            None => input::read(self.path, self.image.about(self.path)?, options),
        }
    }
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
