//! Reading Greaseweazle's `diskdefs.cfg`. A disk that cannot be used, such as one that is not IBM FM or
//! MFM, does not stop the others from being read.

use std::path::Path;

use fluxlock_codec::Definitions;

use super::entry::{Entry, MOST_PARTS, Sizes};
use super::{Format, Tracks};
use crate::input::text;
use crate::{Error, Result};

/// More imports than this mean a circle of them.
const MOST_IMPORTS: usize = 200;

/// The text of a file and all that it imports.
const MOST_BYTES: usize = 2 << 20;

pub(super) fn recognise(text: &str) -> bool {
    text::statements(text)
        .next()
        .is_some_and(|(_, line)| matches!(line.split_whitespace().next(), Some("disk" | "import")))
}

/// A disk that is well written, but cannot be made into a format.
#[derive(Clone, Debug)]
pub(super) struct Unusable {
    pub name: String,
    pub why: String,
    /// Its figures are impossible, as opposed to its encoding being one that is not read.
    pub is_mistake: bool,
}

/// The formats in the file, and the disks that are none.
pub(super) fn read(
    text: &str,
    folder: Option<&Path>,
    definitions: &Definitions,
) -> Result<(Vec<Format>, Vec<Unusable>)> {
    let mut reader = Reader { definitions, formats: Vec::new(), unusable: Vec::new(), imports: 0, bytes: 0 };
    reader.file(text, folder, "")?;
    Ok((reader.formats, reader.unusable))
}

struct Reader<'a> {
    definitions: &'a Definitions,
    formats: Vec<Format>,
    unusable: Vec<Unusable>,
    imports: usize,
    bytes: usize,
}

fn mistake(line: usize, why: impl std::fmt::Display) -> Error {
    Error::malformed(format_args!("line {line}: {why}"))
}

impl Reader<'_> {
    fn file(&mut self, text: &str, folder: Option<&Path>, prefix: &str) -> Result<()> {
        self.bytes += text.len();
        if self.bytes > MOST_BYTES || prefix.len() > 1024 {
            return Err(Error::malformed("the imports are too long, or go round in a circle"));
        }
        let mut lines = text::statements(text);
        while let Some((number, line)) = lines.next() {
            match line.split_once(char::is_whitespace) {
                Some(("disk", name)) => self.disk(number, format!("{prefix}{}", name.trim()), &mut lines)?,
                Some(("import", rest)) => self
                    .import(rest, folder, prefix)
                    .map_err(|error| error.within(format_args!("line {number}")))?,
                _ => return Err(mistake(number, "expected `disk NAME` or `import \"FILE\"`")),
            }
        }
        Ok(())
    }

    fn import(&mut self, rest: &str, folder: Option<&Path>, prefix: &str) -> Result<()> {
        let (more, name) = rest
            .strip_suffix('"')
            .and_then(|rest| rest.split_once('"'))
            .ok_or_else(|| Error::malformed("expected `import PREFIX \"FILE\"`"))?;
        let path = folder.ok_or_else(|| Error::unsupported("only a file can import another"))?.join(name);
        self.imports += 1;
        if self.imports > MOST_IMPORTS {
            return Err(Error::malformed("the imports go round in a circle"));
        }
        let imported = text::read(&path).and_then(|bytes| {
            self.file(&text::decode(&bytes)?, path.parent(), &format!("{prefix}{}", more.trim()))
        });
        imported.map_err(|error| {
            if self.imports > MOST_IMPORTS {
                Error::malformed("the imports go round in a circle")
            } else {
                error.within(name)
            }
        })
    }

    fn disk<'t>(
        &mut self,
        start: usize,
        name: String,
        lines: &mut impl Iterator<Item = (usize, &'t str)>,
    ) -> Result<()> {
        let mut disk = Entry::default();
        disk.name = Some(name.clone());
        let (mut other_kind, mut impossible, mut scans) = (None, None, false);
        loop {
            let (number, line) = lines.next().ok_or_else(|| mistake(start, "this disk has no `end`"))?;
            match (line.split_whitespace().collect::<Vec<_>>().as_slice(), pair(line)) {
                (["end"], _) => break,
                _ if disk.tracks.len() > MOST_PARTS => {
                    return Err(mistake(
                        start,
                        format_args!("this disk has more than {MOST_PARTS} `tracks`"),
                    ));
                }
                (["tracks", list @ .., kind], _) if !list.is_empty() => {
                    match tracks(number, &list.concat(), kind, lines)? {
                        Some(part) => {
                            if let Err(why) = part.shape(self.definitions) {
                                impossible.get_or_insert(mistake(number, why));
                            }
                            add_part(&mut disk.tracks, part);
                        }
                        None if *kind == "ibm.scan" => scans = true,
                        None => {
                            other_kind = Some(format!(
                                "line {number}: its tracks are `{kind}`, which cannot be read yet"
                            ))
                        }
                    }
                }
                (_, Some(("cyls", value))) => {
                    disk.cylinders =
                        Some(integer(value).ok_or_else(|| mistake(number, "`cyls` must be a number"))?)
                }
                (_, Some(("heads", value))) => {
                    disk.heads =
                        Some(integer(value).ok_or_else(|| mistake(number, "`heads` must be a number"))?)
                }
                (_, Some(("step", _))) => {}
                _ => {
                    return Err(mistake(number, "expected `cyls =`, `heads =`, `tracks LIST TYPE` or `end`"));
                }
            }
        }
        // Of two disks with one name, the first counts.
        let is_this = |other: &str| other.eq_ignore_ascii_case(&name);
        if self.formats.iter().filter_map(Format::name).any(is_this) {
            return Ok(());
        }
        if let Some(why) = other_kind {
            self.unusable.push(Unusable { name, why, is_mistake: false });
        } else if scans {
            self.formats.push(Format::scan(&name));
        } else {
            let compiled = disk.compile(self.definitions).map_err(|why| mistake(start, why));
            match impossible.map_or(compiled, Err) {
                Ok(format) => self.formats.push(format),
                Err(error) => self.unusable.push(Unusable { name, why: error.to_string(), is_mistake: true }),
            }
        }
        Ok(())
    }
}

/// Later parts cover earlier ones. `*` stands for the tracks that no other block has, so it goes
/// underneath them all, even where it is one item of a list.
fn add_part(parts: &mut Vec<Entry>, part: Entry) {
    let list = part.at.clone().unwrap_or_default();
    let (rest, named): (Vec<&str>, Vec<&str>) = list.split(',').partition(|item| item.starts_with('*'));
    let covering = |items: Vec<&str>| {
        let mut part = part.clone();
        part.at = Some(items.join(","));
        part
    };
    if !rest.is_empty() {
        parts.insert(0, covering(rest));
    }
    if !named.is_empty() {
        parts.push(covering(named));
    }
}

fn tracks<'t>(
    start: usize,
    at: &str,
    kind: &str,
    lines: &mut impl Iterator<Item = (usize, &'t str)>,
) -> Result<Option<Entry>> {
    Tracks::parse(at)
        .ok_or_else(|| mistake(start, format_args!("`{at}` is not a list of tracks like 0.0,1-79")))?;
    let mut part = Entry::default();
    part.at = Some(at.into());
    part.layout = match kind {
        "ibm.fm" | "ibm.mfm" | "dec.rx02" => Some(kind.replace('.', "-")),
        _ => None,
    };
    (part.sectors, part.size) = (Some(0), Some(Sizes::All(128)));
    loop {
        let (number, line) = lines.next().ok_or_else(|| mistake(start, "these tracks have no `end`"))?;
        if line == "end" {
            break;
        }
        let (key, value) = pair(line).ok_or_else(|| mistake(number, "expected `key = value` or `end`"))?;
        if part.layout.is_some() && value != "auto" {
            set(&mut part, key, value)
                .ok_or_else(|| mistake(number, format_args!("`{key} = {value}` is not understood")))?;
        }
    }
    if kind == "dec.rx02" {
        // Its size and rate are given as those of the FM around the data.
        (part.size, part.rate, part.stored_size) = (None, None, None);
    }
    Ok(part.layout.is_some().then_some(part))
}

fn set(part: &mut Entry, key: &str, value: &str) -> Option<()> {
    match key {
        "secs" => part.sectors = Some(integer(value)?),
        "bps" => {
            let run = |item: &str| {
                let (size, count) = item.split_once('*').unwrap_or((item, "1"));
                Some(vec![integer(size.trim())?; integer::<u8>(count.trim())?.into()])
            };
            part.size =
                Some(Sizes::Each(value.split(',').take(256).map(run).collect::<Option<Vec<_>>>()?.concat()));
        }
        "id" => part.first = Some(integer(value)?),
        "h" => part.id_head = Some(integer(value)?),
        "interleave" => part.interleave = Some(integer(value)?),
        "cskew" => part.cylinder_skew = Some(integer(value)?),
        "hskew" => part.head_skew = Some(integer(value)?),
        "iam" => part.index_mark = Some(["no", "yes"].iter().position(|&word| word == value)? == 1),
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
    Some(())
}

fn pair(line: &str) -> Option<(&str, &str)> {
    line.split_once('=').map(|(key, value)| (key.trim(), value.trim()))
}

fn integer<T: TryFrom<u32>>(text: &str) -> Option<T> {
    let value = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    value.ok()?.try_into().ok()
}
