//! Writing a format down for this program and others, so that a raw image can become tracks again.

mod settings;

use std::fmt::{Display, Write};

use fluxlock_codec::Place;
use fluxlock_codec::layout::{Described, Layout, Provenance};
use settings::{layout_name, settings};

use super::shape::{DATA_MARKS, NORMAL_MARK};
use super::sparing::Sparing;
use super::{Format, Order, Shape, TrackSet};
use crate::{Disk, Error, Result, selection};

/// The most that Greaseweazle and FlashFloppy take: cylinders, heads, and bytes in a sector and in a gap.
const MOST_FLOPPY_CYLINDERS: usize = 255;
const MOST_FLOPPY_HEADS: usize = 2;
const LARGEST_FLOPPY_SECTOR: usize = 8192;
const LONGEST_FLOPPY_GAP: u16 = 255;

/// A kind of file that describes formats.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FileKind {
    Toml,
    Diskdefs,
    ImgCfg,
}

impl FileKind {
    /// The error for a format that has `what`, which this kind of file cannot say.
    fn refusal(self, what: impl Display) -> Error {
        let file = if self == Self::ImgCfg { "FlashFloppy's IMG.CFG" } else { "Greaseweazle's diskdefs.cfg" };
        Error::unsupported(format_args!("{file} cannot describe {what}; a TOML definition can"))
    }
}

/// The tracks that share their settings.
struct Zone<'a> {
    places: Vec<Place>,
    shape: &'a Shape,
    /// Its `key = value` lines.
    settings: Vec<String>,
}

impl Disk {
    /// Its format as a definition should give it. A track whose sectors all have an unusual data mark, as
    /// the directory of a TRS-80 disk has, gets that mark, since a raw image cannot keep it.
    pub fn format_to_define(&self) -> Option<Format> {
        let detected = self.format()?;
        let mut format = detected.clone();
        for (place, shape) in detected.tracks().filter(|(_, shape)| shape.is_standard()) {
            let sectors = self.track(place).into_iter().flat_map(|track| &track.sectors);
            let mut marks = sectors.filter(|sector| sector.status.has_data()).map(|sector| sector.mark);
            let Some(mark) = marks.next() else { continue };
            if mark != shape.mark && DATA_MARKS.contains(&mark) && marks.all(|other| other == mark) {
                let track = TrackSet::part_of_side(place.cylinder..=place.cylinder, place.head);
                format.shapes.push((track, Shape { mark, ..shape.clone() }));
            }
        }
        Some(format)
    }
}

impl Format {
    /// As a `[[format]]` that [`Catalogue::add`](crate::Catalogue::add) reads, after a `[[layout]]` for
    /// each of its layouts that is not built in.
    ///
    /// # Errors
    /// If its tracks do not start at cylinder 0 and head 0, or have gaps among them.
    pub fn to_toml(&self, name: &str) -> Result<String> {
        let name = plain(name);
        let zones = self.zones(FileKind::Toml, &name)?;
        let mut text = String::new();
        for layout in layouts_to_define(&zones) {
            _ = writeln!(text, "{}", layout.to_toml(&layout_name(layout, &name)));
        }
        let (cylinders, heads) = (self.cylinders.len(), self.heads.len());
        _ = writeln!(text, "[[format]]\nname = \"{name}\"\ncylinders = {cylinders}\nheads = {heads}");
        text += match self.order {
            Order::Alternate => "",
            Order::Swapped => "order = \"swapped\"\n",
            Order::Sides => "order = \"sides\"\n",
            Order::OutAndBack => "order = \"out-and-back\"\n",
        };
        if self.id_track {
            text += "id-track = true\n";
        }
        if self.has_spares() {
            let scheme = if self.spares.scheme == Sparing::Skip { "skip" } else { "replace" };
            _ = writeln!(
                text,
                "spare-sectors = {}\nspare-cylinders = {}\nsparing = \"{scheme}\"",
                self.spares.sectors, self.spares.cylinders
            );
        }
        for zone in &zones {
            if let Some(at) = self.list_of(zone) {
                _ = writeln!(text, "[[format.tracks]]\nat = \"{at}\"");
            }
            zone.settings.iter().for_each(|line| _ = writeln!(text, "{line}"));
        }
        Ok(text)
    }

    /// As a disk in Greaseweazle's `diskdefs.cfg`.
    ///
    /// # Errors
    /// As [`to_toml`](Self::to_toml), and unless it is plain IBM FM or MFM with its sides in the usual order.
    pub fn to_diskdefs(&self, name: &str) -> Result<String> {
        let zones = self.zones(FileKind::Diskdefs, name)?;
        let (cylinders, heads) = (self.cylinders.len(), self.heads.len());
        let mut text = format!("disk {}\n    cyls = {cylinders}\n    heads = {heads}\n", plain(name));
        for zone in &zones {
            let at = self.list_of(zone).unwrap_or_else(|| "*".into());
            _ = writeln!(text, "    tracks {at} ibm.{}", zone.shape.layout.encoding().name());
            zone.settings.iter().for_each(|line| _ = writeln!(text, "        {line}"));
            text += "    end\n";
        }
        Ok(text + "end\n")
    }

    /// As a section of FlashFloppy's `IMG.CFG`, which applies to images of this format's size.
    ///
    /// # Errors
    /// As [`to_toml`](Self::to_toml), and unless it is plain IBM FM or MFM whose IDs name head 0 or 1.
    pub fn to_img_cfg(&self) -> Result<String> {
        let zones = self.zones(FileKind::ImgCfg, "")?;
        let (cylinders, heads) = (self.cylinders.len(), self.heads.len());
        let mut text = format!("[::{}]\ncyls = {cylinders}\nheads = {heads}\n", self.raw_bytes());
        text += match self.order {
            Order::Alternate => "",
            Order::Swapped => "file-layout = sides-swapped\n",
            Order::Sides => "file-layout = sequential\n",
            Order::OutAndBack => "file-layout = sequential,reverse-side1\n",
        };
        for zone in &zones {
            if let Some(at) = self.list_of(zone) {
                _ = writeln!(text, "tracks = {at}");
            }
            zone.settings.iter().for_each(|line| _ = writeln!(text, "{line}"));
        }
        Ok(text)
    }

    /// Its tracks, grouped by their settings in a file of this `kind`. The format is to be called `name`.
    fn zones(&self, kind: FileKind, name: &str) -> Result<Vec<Zone<'_>>> {
        if !self.cylinders.iter().copied().eq(0..self.cylinders.len() as u16)
            || !self.heads.iter().copied().eq(0..self.heads.len() as u8)
        {
            return Err(Error::unsupported(
                "only a format that starts at cylinder 0 and head 0, and skips none, can be written down",
            ));
        }
        let mut zones: Vec<Zone<'_>> = Vec::new();
        for (place, shape) in self.tracks() {
            if let Some(what) = obstacle_on_track(kind, shape) {
                return Err(kind.refusal(format_args!("{what}, as on track {place}")));
            }
            let settings = settings(shape, kind, name);
            match zones.iter_mut().find(|zone| zone.settings == settings) {
                Some(zone) => zone.places.push(place),
                None => zones.push(Zone { places: vec![place], shape, settings }),
            }
        }
        match self.obstacle(kind) {
            Some(what) => Err(kind.refusal(what)),
            None => Ok(zones),
        }
    }

    /// What the disk as a whole has that a file of this `kind` cannot say.
    fn obstacle(&self, kind: FileKind) -> Option<&'static str> {
        if kind == FileKind::Toml {
            None
        } else if self.cylinders.len() > MOST_FLOPPY_CYLINDERS || self.heads.len() > MOST_FLOPPY_HEADS {
            Some("more than 255 cylinders or 2 heads")
        } else if self.id_track {
            Some("IDs that count tracks in place of cylinders")
        } else if self.has_spares() {
            Some("spare sectors")
        } else if kind == FileKind::Diskdefs && self.order != Order::Alternate {
            Some("another order of sides")
        } else {
            None
        }
    }

    /// The zone's tracks as a list such as `0.0,1-79.1`; `None` if they are the whole disk.
    fn list_of(&self, zone: &Zone<'_>) -> Option<String> {
        if zone.places.len() == self.cylinders.len() * self.heads.len() {
            return None;
        }
        let mut items = Vec::new();
        for &head in &self.heads {
            let side = zone.places.iter().filter(|place| place.head == head);
            let runs = selection::list(side.map(|place| place.cylinder));
            items.extend(runs.split_terminator(',').map(|run| format!("{run}.{head}")));
        }
        Some(items.join(","))
    }
}

/// What a track of `shape` has that a file of this `kind` cannot say.
fn obstacle_on_track(kind: FileKind, shape: &Shape) -> Option<String> {
    let is_img_cfg = kind == FileKind::ImgCfg;
    let gaps =
        [shape.gaps.after_index, shape.gaps.after_index_mark, shape.gaps.after_id, shape.gaps.after_data];
    if kind == FileKind::Toml {
        None
    } else if !shape.is_standard() {
        Some(format!("the layout `{}`, or any but plain IBM FM and MFM", plain(shape.layout.name())))
    } else if !is_numbered_in_a_row(shape) {
        Some("sectors that are not numbered in a row".into())
    } else if shape.mark != NORMAL_MARK {
        Some(format!("the data mark {:02X}", shape.mark))
    } else if shape.sectors.iter().any(|&(_, size)| size > LARGEST_FLOPPY_SECTOR) {
        Some(format!("sectors of more than {LARGEST_FLOPPY_SECTOR} bytes"))
    } else if gaps.into_iter().flatten().any(|gap| gap > LONGEST_FLOPPY_GAP) {
        Some(format!("a gap of more than {LONGEST_FLOPPY_GAP} bytes"))
    } else if is_img_cfg && let Some(head @ 2..) = shape.id_head {
        Some(format!("IDs that name head {head} (it keeps only one bit of the head)"))
    } else if is_img_cfg && shape.stored_size.is_some() {
        Some("sectors that are padded in the image".into())
    } else {
        None
    }
}

fn is_numbered_in_a_row(shape: &Shape) -> bool {
    shape.sectors.iter().zip(shape.sectors.iter().skip(1)).all(|((low, _), (high, _))| high - low == 1)
}

/// The layouts of `zones` that a reader of the definition would not know, each once.
fn layouts_to_define<'a>(zones: &[Zone<'a>]) -> Vec<&'a Described> {
    let mut layouts: Vec<&Described> = Vec::new();
    for layout in zones.iter().filter_map(|zone| zone.shape.layout.described()) {
        if layout.provenance() != Provenance::BuiltIn && layouts.iter().all(|old| old.name() != layout.name())
        {
            layouts.push(layout);
        }
    }
    layouts
}

/// A name that needs no quoting anywhere.
fn plain(name: &str) -> String {
    name.chars().map(|c| if c.is_ascii_alphanumeric() || "_.-".contains(c) { c } else { '-' }).collect()
}
