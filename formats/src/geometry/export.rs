//! Writing a format down for this program and others, so that a raw image can become tracks again.

use std::fmt::Write;

use fluxlock_codec::{Encoding, Place};

use super::{Format, Order, Shape};
use crate::{Error, Result, selection};

/// The name of one setting in our TOML, in `diskdefs.cfg` and in `IMG.CFG`; empty where there is none.
type Key = [&'static str; 3];
const TOML: usize = 0;
const DISKDEFS: usize = 1;
const IMG_CFG: usize = 2;

impl Format {
    /// As a `[[format]]` that [`Catalogue::add`](crate::Catalogue::add) reads.
    ///
    /// # Errors
    /// If its tracks do not start at cylinder 0 and head 0, or have gaps among them.
    pub fn to_toml(&self, name: &str) -> Result<String> {
        let groups = self.groups(TOML)?;
        let mut text = format!(
            "[[format]]\nname = \"{}\"\ncylinders = {}\nheads = {}\n",
            plain(name),
            self.cylinders.len(),
            self.heads.len()
        );
        text += match self.order {
            Order::Alternate => "",
            Order::Swapped => "order = \"swapped\"\n",
            Order::Sides => "order = \"sides\"\n",
            Order::OutAndBack => "order = \"out-and-back\"\n",
        };
        text += if self.id_track { "id-track = true\n" } else { "" };
        if self.has_spares() {
            let scheme = if self.spares.scheme == super::sparing::Sparing::Skip { "skip" } else { "replace" };
            _ = writeln!(
                text,
                "spare-sectors = {}\nspare-cylinders = {}\nsparing = \"{scheme}\"",
                self.spares.sectors, self.spares.cylinders
            );
        }
        for (at, _, settings) in &groups {
            if groups.len() > 1 {
                _ = writeln!(text, "[[format.tracks]]\nat = \"{at}\"");
            }
            settings.iter().for_each(|line| _ = writeln!(text, "{line}"));
        }
        Ok(text)
    }

    /// As a disk in Greaseweazle's `diskdefs.cfg`.
    ///
    /// # Errors
    /// As [`to_toml`](Self::to_toml), and unless it is IBM FM or MFM with its sides in the usual order.
    pub fn to_diskdefs(&self, name: &str) -> Result<String> {
        if self.order != Order::Alternate {
            return Err(Error::unsupported("diskdefs.cfg cannot give another order of sides"));
        }
        let mut text = format!(
            "disk {}\n    cyls = {}\n    heads = {}\n",
            plain(name),
            self.cylinders.len(),
            self.heads.len()
        );
        for (at, shape, settings) in self.groups(DISKDEFS)? {
            _ = writeln!(text, "    tracks {at} ibm.{}", shape.layout.encoding().name());
            settings.iter().for_each(|line| _ = writeln!(text, "        {line}"));
            text += "    end\n";
        }
        Ok(text + "end\n")
    }

    /// As a section of FlashFloppy's `IMG.CFG`, which applies to images of this format's size.
    ///
    /// # Errors
    /// As [`to_toml`](Self::to_toml), and unless it is IBM FM or MFM.
    pub fn to_img_cfg(&self) -> Result<String> {
        let groups = self.groups(IMG_CFG)?;
        let mut text = format!(
            "[::{}]\ncyls = {}\nheads = {}\n",
            self.raw_bytes(),
            self.cylinders.len(),
            self.heads.len()
        );
        text += match self.order {
            Order::Alternate => "",
            Order::Swapped => "file-layout = sides-swapped\n",
            Order::Sides => "file-layout = sequential\n",
            Order::OutAndBack => "file-layout = sequential,reverse-side1\n",
        };
        for (at, _, settings) in &groups {
            if groups.len() > 1 {
                _ = writeln!(text, "tracks = {at}");
            }
            settings.iter().for_each(|line| _ = writeln!(text, "{line}"));
        }
        Ok(text)
    }

    /// The tracks that share their settings, as a list such as `0.0,1-79`.
    fn groups(&self, dialect: usize) -> Result<Vec<(String, &Shape, Vec<String>)>> {
        if !self.cylinders.iter().copied().eq(0..self.cylinders.len() as u16)
            || !self.heads.iter().copied().eq(0..self.heads.len() as u8)
        {
            return Err(Error::unsupported(
                "only a format that starts at cylinder 0 and head 0, and skips none, can be written down",
            ));
        }
        let mut groups: Vec<(Vec<Place>, &Shape, Vec<String>)> = Vec::new();
        for (place, shape) in self.tracks() {
            let settings = settings(shape, dialect)?;
            match groups.iter_mut().find(|group| group.2 == settings) {
                Some(group) => group.0.push(place),
                None => groups.push((vec![place], shape, settings)),
            }
        }
        let list = |places: &[Place]| {
            let sides = self.heads.iter().map(|&head| {
                (
                    head,
                    selection::list(
                        places.iter().filter(|place| place.head == head).map(|place| place.cylinder),
                    ),
                )
            });
            let items = sides.flat_map(|(head, list)| {
                list.split_terminator(',').map(|run| format!("{run}.{head}")).collect::<Vec<_>>()
            });
            if groups.len() == 1 { "*".into() } else { items.collect::<Vec<_>>().join(",") }
        };
        Ok(groups.iter().map(|(places, shape, settings)| (list(places), *shape, settings.clone())).collect())
    }
}

fn settings(shape: &Shape, dialect: usize) -> Result<Vec<String>> {
    let (numbers, sizes): (Vec<u8>, Vec<usize>) = shape.sectors.iter().copied().unzip();
    let counted = numbers.windows(2).all(|pair| pair[1] - pair[0] == 1);
    let alike = sizes.windows(2).all(|pair| pair[0] == pair[1]);
    if dialect != TOML && !(shape.is_ibm() && counted) || dialect == IMG_CFG && shape.stored_size.is_some() {
        return Err(Error::unsupported(
            "that file can describe only plain IBM FM and MFM tracks whose sectors are numbered in a row",
        ));
    }
    let mut lines = Vec::new();
    let mut set = |key: Key, value: Option<String>| {
        lines.extend(
            value.filter(|_| !key[dialect].is_empty()).map(|value| format!("{} = {value}", key[dialect])),
        );
    };
    let some = |value: &dyn ToString| Some(value.to_string());
    let unless = |value: u8, usual: u8| (value != usual).then(|| value.to_string());
    let number = |value: Option<u16>| value.map(|value| value.to_string());
    let list = |values: Vec<String>| {
        if dialect == TOML { format!("[{}]", values.join(", ")) } else { values.join(",") }
    };
    set(
        ["layout", "", ""],
        some(&format!(
            "\"{}\"",
            if shape.layout.name().starts_with("ibm-mfm") { "ibm-mfm" } else { shape.layout.name() }
        )),
    );
    set(["", "", "mode"], some(&if shape.layout.encoding() == Encoding::Fm { "fm" } else { "mfm" }));
    set(["rate"; 3], some(&if dialect == TOML { shape.speed.rate.0 } else { shape.speed.rate.0.round() }));
    set(["rpm"; 3], some(&shape.speed.rpm.0));
    set(["sectors", "secs", "secs"], some(&numbers.len()));
    set(
        ["size", "bps", "bps"],
        if alike {
            some(sizes.first().unwrap_or(&128))
        } else {
            Some(list(sizes.iter().map(usize::to_string).collect()))
        },
    );
    set(["first", "id", "id"], numbers.first().filter(|_| counted).map(u8::to_string));
    set(["numbers", "", ""], (!counted).then(|| list(numbers.iter().map(u8::to_string).collect())));
    set(["id-head", "h", "h"], number(shape.id_head.map(u16::from)));
    set(["interleave"; 3], unless(shape.interleave, 1));
    set(["cylinder-skew", "cskew", "cskew"], unless(shape.cylinder_skew, 0));
    set(["head-skew", "hskew", "hskew"], unless(shape.head_skew, 0));
    set(
        ["index-mark", "iam", "iam"],
        (!shape.gaps.index_mark).then(|| if dialect == TOML { "false" } else { "no" }.into()),
    );
    set(["gap4a"; 3], number(shape.gaps.after_index));
    set(["gap1", "gap1", ""], number(shape.gaps.after_index_mark.filter(|_| shape.gaps.index_mark)));
    set(["gap2"; 3], number(shape.gaps.after_id));
    set(["gap3"; 3], number(shape.gaps.after_data));
    set(["gap-byte", "gapbyte", ""], number(shape.gaps.fill.map(u16::from)));
    set(["mark", "", ""], unless(shape.mark, 0xFB));
    set(["stored-size", "img_bps", ""], shape.stored_size.map(|size| size.to_string()));
    Ok(lines)
}

/// A name that needs no quoting anywhere.
fn plain(name: &str) -> String {
    name.chars().map(|c| if c.is_ascii_alphanumeric() || "_.-".contains(c) { c } else { '-' }).collect()
}
