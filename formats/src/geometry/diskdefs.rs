//! Reading Greaseweazle's `diskdefs.cfg`. A disk that cannot be used, such as one in an encoding that is
//! not read yet, does not stop the others from being read.

use std::fmt::Display;
use std::path::Path;

use super::spec::{FormatSpec, KnownLayouts, MOST_PARTS, Sizes};
use super::{Format, TrackSet};
use crate::input::text;
use crate::{Error, Result};

/// More imports than this mean a circle of them.
const MOST_IMPORTS: usize = 200;

/// The text of a file and all that it imports.
const MOST_BYTES: usize = 2 << 20;

/// Each import may add to the prefix of the names, which in a circle would grow without end.
const LONGEST_PREFIX: usize = 1024;

/// A track has at most one sector for each number.
const MOST_SECTORS: usize = 256;

/// The size of a sector where the file gives none.
const DEFAULT_SIZE: u16 = 128;

/// The type of track that stands for whatever is detected.
pub(super) const SCAN: &str = "ibm.scan";

/// One of Greaseweazle's types of track that can be read.
struct TrackType {
    name: &'static str,
    layout: &'static str,
    /// The file gives the size and rate of the fields around the data, so the layout's own are used.
    has_own_figures: bool,
}

const TRACK_TYPES: [TrackType; 3] = [
    TrackType { name: "ibm.fm", layout: "ibm-fm", has_own_figures: false },
    TrackType { name: "ibm.mfm", layout: "ibm-mfm", has_own_figures: false },
    TrackType { name: "dec.rx02", layout: "dec-rx02", has_own_figures: true },
];

/// Whether `text` is a `diskdefs.cfg`, by its first statement.
pub(super) fn recognise(text: &str) -> bool {
    text::statements(text)
        .next()
        .is_some_and(|(_, line)| matches!(line.split_whitespace().next(), Some("disk" | "import")))
}

/// The disks that a file defines.
#[derive(Default)]
pub(super) struct Disks {
    pub formats: Vec<Format>,
    pub unusable: Vec<Unusable>,
}

/// A disk that is well written, but cannot be made into a format.
#[derive(Clone, Debug)]
pub(super) struct Unusable {
    pub name: String,
    pub why: String,
    /// Its figures are impossible, as opposed to its encoding being one that is not read.
    pub is_mistake: bool,
}

/// The disks in `text`. It can import other files only if it comes from a `folder`.
pub(super) fn read(text: &str, folder: Option<&Path>, layouts: KnownLayouts<'_>) -> Result<Disks> {
    let mut reader = Reader { layouts, disks: Disks::default(), imports: 0, bytes: 0 };
    reader.file(text, folder, "")?;
    Ok(reader.disks)
}

struct Reader<'a> {
    layouts: KnownLayouts<'a>,
    disks: Disks,
    /// The files that have been imported so far, and the bytes that have been read.
    imports: usize,
    bytes: usize,
}

/// The statements of a file that are still to be read, each with the number of its line.
type Lines<'a, 't> = &'a mut dyn Iterator<Item = (usize, &'t str)>;

/// What the lines from `disk` to its `end` say.
#[derive(Default)]
struct DiskBlock {
    spec: FormatSpec,
    /// Why it cannot be used, if some of its tracks are of a type that is not read.
    unread_type: Option<String>,
    /// The first mistake in the figures of its tracks.
    impossible: Option<Error>,
    is_scan: bool,
}

fn mistake(line: usize, why: impl Display) -> Error {
    Error::malformed(format_args!("line {line}: {why}"))
}

impl Reader<'_> {
    /// Reads one file, whose disks get `prefix` before their names.
    fn file(&mut self, text: &str, folder: Option<&Path>, prefix: &str) -> Result<()> {
        self.bytes += text.len();
        if self.bytes > MOST_BYTES || prefix.len() > LONGEST_PREFIX {
            return Err(Error::malformed("the imports are too long, or go round in a circle"));
        }
        let mut lines = text::statements(text);
        while let Some((number, line)) = lines.next() {
            match line.split_once(char::is_whitespace) {
                Some(("disk", name)) => {
                    let block = self.disk_block(number, &mut lines)?;
                    self.add_disk(number, format!("{prefix}{}", name.trim()), block);
                }
                Some(("import", rest)) => self
                    .import(rest, folder, prefix)
                    .map_err(|error| error.within(format_args!("line {number}")))?,
                _ => return Err(mistake(number, "expected `disk NAME` or `import \"FILE\"`")),
            }
        }
        Ok(())
    }

    /// Reads the file that the `rest` of an `import` statement names.
    fn import(&mut self, rest: &str, folder: Option<&Path>, prefix: &str) -> Result<()> {
        let (more_prefix, name) = rest
            .strip_suffix('"')
            .and_then(|rest| rest.split_once('"'))
            .ok_or_else(|| Error::malformed("expected `import PREFIX \"FILE\"`"))?;
        let path = folder.ok_or_else(|| Error::unsupported("only a file can import another"))?.join(name);
        let circle = || Error::malformed("the imports go round in a circle");
        self.imports += 1;
        if self.imports > MOST_IMPORTS {
            return Err(circle());
        }
        let imported = text::read(&path).and_then(|bytes| {
            self.file(&text::decode(&bytes)?, path.parent(), &format!("{prefix}{}", more_prefix.trim()))
        });
        // Naming every file on the way round a circle would make a very long message.
        imported.map_err(|error| if self.imports > MOST_IMPORTS { circle() } else { error.within(name) })
    }

    /// Reads up to the `end` of the disk that begins on the line `start`.
    fn disk_block(&self, start: usize, lines: Lines<'_, '_>) -> Result<DiskBlock> {
        let mut block = DiskBlock::default();
        loop {
            let (number, line) = lines.next().ok_or_else(|| mistake(start, "this disk has no `end`"))?;
            if line == "end" {
                return Ok(block);
            }
            if block.spec.tracks.len() > MOST_PARTS {
                return Err(mistake(start, format_args!("this disk has more than {MOST_PARTS} `tracks`")));
            }
            let words: Vec<&str> = line.split_whitespace().collect();
            if let ["tracks", list @ .., track_type] = &words[..]
                && !list.is_empty()
            {
                let part = tracks_block(number, &list.concat(), track_type, lines)?;
                self.add_tracks(&mut block, number, track_type, part);
                continue;
            }
            let no_number = |key: &str| mistake(number, format_args!("`{key}` must be a number"));
            match key_and_value(line) {
                Some(("cyls", value)) => {
                    block.spec.cylinders = Some(integer(value).ok_or_else(|| no_number("cyls"))?)
                }
                Some(("heads", value)) => {
                    block.spec.heads = Some(integer(value).ok_or_else(|| no_number("heads"))?)
                }
                // The stepping belongs to a capture, and is detected there.
                Some(("step", _)) => {}
                _ => {
                    return Err(mistake(number, "expected `cyls =`, `heads =`, `tracks LIST TYPE` or `end`"));
                }
            }
        }
    }

    /// Adds the tracks that begin on `line` to `block`. `part` is `None` if their type is not read.
    fn add_tracks(&self, block: &mut DiskBlock, line: usize, track_type: &str, part: Option<FormatSpec>) {
        if let Some(part) = part {
            if let Err(why) = part.shape(self.layouts) {
                block.impossible.get_or_insert(mistake(line, why));
            }
            add_part(&mut block.spec.tracks, part);
        } else if track_type == SCAN {
            block.is_scan = true;
        } else {
            block.unread_type =
                Some(format!("line {line}: its tracks are `{track_type}`, which cannot be read yet"));
        }
    }

    /// Enters the disk that begins on `line` as a format, or else as unusable.
    fn add_disk(&mut self, line: usize, name: String, block: DiskBlock) {
        let Disks { formats, unusable } = &mut self.disks;
        // Of two disks with one name, the first counts.
        if formats.iter().filter_map(Format::name).any(|known| known.eq_ignore_ascii_case(&name)) {
            return;
        }
        if let Some(why) = block.unread_type {
            unusable.push(Unusable { name, why, is_mistake: false });
        } else if block.is_scan {
            formats.push(Format::scan(&name));
        } else {
            let spec = FormatSpec { name: Some(name.clone()), ..block.spec };
            let compiled = match block.impossible {
                Some(error) => Err(error),
                None => spec.compile(self.layouts).map_err(|why| mistake(line, why)),
            };
            match compiled {
                Ok(format) => formats.push(format),
                Err(error) => unusable.push(Unusable { name, why: error.to_string(), is_mistake: true }),
            }
        }
    }
}

/// Later parts cover earlier ones. `*` stands for the tracks that no other block has, so it goes
/// underneath them all, even where it is one item of a list.
fn add_part(parts: &mut Vec<FormatSpec>, part: FormatSpec) {
    let list = part.at.as_deref().unwrap_or_default();
    let (rest, named): (Vec<&str>, Vec<&str>) = list.split(',').partition(|item| item.starts_with('*'));
    let covering = |items: Vec<&str>| FormatSpec { at: Some(items.join(",")), ..part.clone() };
    if !rest.is_empty() {
        parts.insert(0, covering(rest));
    }
    if !named.is_empty() {
        parts.push(covering(named));
    }
}

/// Reads up to the `end` of the tracks that begin on the line `start`; `None` if their type is not read.
fn tracks_block(
    start: usize,
    list: &str,
    type_name: &str,
    lines: Lines<'_, '_>,
) -> Result<Option<FormatSpec>> {
    if TrackSet::parse(list).is_none() {
        return Err(mistake(start, format_args!("`{list}` is not a list of tracks like 0.0,1-79")));
    }
    let track_type = TRACK_TYPES.iter().find(|known| known.name == type_name);
    let mut part = FormatSpec {
        at: Some(list.into()),
        sectors: Some(0),
        size: Some(Sizes::All(DEFAULT_SIZE)),
        ..FormatSpec::default()
    };
    loop {
        let (number, line) = lines.next().ok_or_else(|| mistake(start, "these tracks have no `end`"))?;
        if line == "end" {
            break;
        }
        let (key, value) =
            key_and_value(line).ok_or_else(|| mistake(number, "expected `key = value` or `end`"))?;
        if track_type.is_some() && value != "auto" {
            part = with_key(part, key, value)
                .ok_or_else(|| mistake(number, format_args!("`{key} = {value}` is not understood")))?;
        }
    }
    let Some(track_type) = track_type else { return Ok(None) };
    part.layout = Some(track_type.layout.into());
    if track_type.has_own_figures {
        part = FormatSpec { size: None, rate: None, stored_size: None, ..part };
    }
    Ok(Some(part))
}

/// `part` with one more setting; `None` if that is not understood.
fn with_key(mut part: FormatSpec, key: &str, value: &str) -> Option<FormatSpec> {
    match key {
        "secs" => part.sectors = Some(integer(value)?),
        "bps" => part.size = Some(Sizes::Each(sizes(value)?)),
        "id" => part.first = Some(integer(value)?),
        "h" => part.id_head = Some(integer(value)?),
        "interleave" => part.interleave = Some(integer(value)?),
        "cskew" => part.cylinder_skew = Some(integer(value)?),
        "hskew" => part.head_skew = Some(integer(value)?),
        "iam" if matches!(value, "yes" | "no") => part.index_mark = Some(value == "yes"),
        "gap4a" => part.gap4a = Some(integer(value)?),
        "gap1" => part.gap1 = Some(integer(value)?),
        "gap2" => part.gap2 = Some(integer(value)?),
        "gap3" => part.gap3 = Some(integer(value)?),
        "gapbyte" => part.gap_byte = Some(integer(value)?),
        "rate" => part.rate = Some(integer::<u16>(value)?.into()),
        "rpm" => part.rpm = Some(integer::<u16>(value)?.into()),
        "img_bps" => part.stored_size = Some(integer(value)?),
        _ => return None,
    }
    Some(part)
}

/// The sizes in a list such as `1024*5,512`.
fn sizes(list: &str) -> Option<Vec<u16>> {
    let mut sizes = Vec::new();
    for item in list.split(',').take(MOST_SECTORS) {
        let (size, count) = item.split_once('*').unwrap_or((item, "1"));
        sizes.extend(std::iter::repeat_n(integer::<u16>(size.trim())?, integer::<u8>(count.trim())?.into()));
    }
    Some(sizes)
}

fn key_and_value(line: &str) -> Option<(&str, &str)> {
    line.split_once('=').map(|(key, value)| (key.trim(), value.trim()))
}

/// A number in decimal, or in hexadecimal after `0x`.
fn integer<T: TryFrom<u32>>(text: &str) -> Option<T> {
    let value = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    value.ok()?.try_into().ok()
}
