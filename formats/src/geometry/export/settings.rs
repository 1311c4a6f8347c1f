//! The `key = value` lines that describe one track, in each kind of file.

use std::fmt::Display;

use fluxlock_codec::layout::{Described, Layout, Provenance};

use super::{FileKind, is_numbered_in_a_row, plain};
use crate::Shape;
use crate::geometry::shape::NORMAL_MARK;

/// The size that is written for a track without sectors.
const SMALLEST_SIZE: usize = 128;

/// The names of one key in our TOML, in `diskdefs.cfg` and in `IMG.CFG`; `None` where a file lacks it.
#[derive(Clone, Copy)]
struct Key {
    toml: Option<&'static str>,
    diskdefs: Option<&'static str>,
    img_cfg: Option<&'static str>,
}

impl Key {
    /// A key that has one name in all three.
    fn everywhere(name: &'static str) -> Self {
        Self::renamed(name, name)
    }

    /// A key that Greaseweazle and FlashFloppy both call `theirs`.
    fn renamed(ours: &'static str, theirs: &'static str) -> Self {
        Self { toml: Some(ours), diskdefs: Some(theirs), img_cfg: Some(theirs) }
    }

    fn not_in_img_cfg(ours: &'static str, theirs: &'static str) -> Self {
        Self { img_cfg: None, ..Self::renamed(ours, theirs) }
    }

    fn only_in_toml(name: &'static str) -> Self {
        Self { toml: Some(name), diskdefs: None, img_cfg: None }
    }

    fn only_in_img_cfg(name: &'static str) -> Self {
        Self { toml: None, diskdefs: None, img_cfg: Some(name) }
    }
}

/// The lines for a track of `shape`, in the definition of a format that is called `format`.
pub(super) fn settings(shape: &Shape, kind: FileKind, format: &str) -> Vec<String> {
    let mut settings = Settings { kind, lines: Vec::new() };
    settings.add_recording(shape, format);
    settings.add_sectors(shape);
    settings.add_order(shape);
    settings.add_gaps(shape);
    if shape.mark != NORMAL_MARK {
        settings.set(Key::only_in_toml("mark"), format_args!("0x{:02X}", shape.mark));
    }
    settings.set_if_given(Key::not_in_img_cfg("stored-size", "img_bps"), shape.stored_size);
    settings.lines
}

/// The name of `layout` in the definition of `format`. A learnt one is named after the format, so that
/// the definitions of several disks can share a file.
pub(super) fn layout_name(layout: &dyn Layout, format: &str) -> String {
    if layout.described().map(Described::provenance) == Some(Provenance::Learnt) {
        format!("{format}-layout")
    } else {
        plain(layout.registered_name())
    }
}

struct Settings {
    kind: FileKind,
    lines: Vec<String>,
}

impl Settings {
    fn add_recording(&mut self, shape: &Shape, format: &str) {
        self.set(
            Key::only_in_toml("layout"),
            format_args!("\"{}\"", layout_name(shape.layout.as_ref(), format)),
        );
        self.set(Key::only_in_img_cfg("mode"), shape.layout.encoding().name());
        for (name, value) in [("rate", shape.speed.rate.0), ("rpm", shape.speed.rpm.0)] {
            self.set(Key::everywhere(name), if self.kind == FileKind::Toml { value } else { value.round() });
        }
    }

    fn add_sectors(&mut self, shape: &Shape) {
        let (numbers, sizes): (Vec<u8>, Vec<usize>) = shape.sectors.iter().copied().unzip();
        self.set(Key::renamed("sectors", "secs"), numbers.len());
        if sizes.windows(2).all(|pair| pair[0] == pair[1]) {
            self.set(Key::renamed("size", "bps"), sizes.first().unwrap_or(&SMALLEST_SIZE));
        } else {
            self.set_list(Key::renamed("size", "bps"), &sizes);
        }
        if is_numbered_in_a_row(shape) {
            self.set_if_given(Key::renamed("first", "id"), numbers.first());
        } else {
            self.set_list(Key::only_in_toml("numbers"), &numbers);
        }
        self.set_if_given(Key::renamed("id-head", "h"), shape.id_head);
    }

    fn add_order(&mut self, shape: &Shape) {
        self.set_unless(Key::everywhere("interleave"), shape.interleave, 1);
        self.set_unless(Key::renamed("cylinder-skew", "cskew"), shape.cylinder_skew, 0);
        self.set_unless(Key::renamed("head-skew", "hskew"), shape.head_skew, 0);
    }

    fn add_gaps(&mut self, shape: &Shape) {
        let gaps = shape.gaps;
        if !gaps.index_mark {
            self.set(
                Key::renamed("index-mark", "iam"),
                if self.kind == FileKind::Toml { "false" } else { "no" },
            );
        }
        self.set_if_given(Key::everywhere("gap4a"), gaps.after_index);
        if gaps.index_mark {
            self.set_if_given(Key::not_in_img_cfg("gap1", "gap1"), gaps.after_index_mark);
        }
        self.set_if_given(Key::everywhere("gap2"), gaps.after_id);
        self.set_if_given(Key::everywhere("gap3"), gaps.after_data);
        self.set_if_given(Key::not_in_img_cfg("gap-byte", "gapbyte"), gaps.fill);
    }

    /// Adds a line, if this kind of file has the key.
    fn set(&mut self, key: Key, value: impl Display) {
        let name = match self.kind {
            FileKind::Toml => key.toml,
            FileKind::Diskdefs => key.diskdefs,
            FileKind::ImgCfg => key.img_cfg,
        };
        self.lines.extend(name.map(|name| format!("{name} = {value}")));
    }

    fn set_if_given(&mut self, key: Key, value: Option<impl Display>) {
        if let Some(value) = value {
            self.set(key, value);
        }
    }

    fn set_unless(&mut self, key: Key, value: u8, default: u8) {
        if value != default {
            self.set(key, value);
        }
    }

    fn set_list(&mut self, key: Key, values: &[impl Display]) {
        let values: Vec<String> = values.iter().map(ToString::to_string).collect();
        if self.kind == FileKind::Toml {
            self.set(key, format_args!("[{}]", values.join(", ")));
        } else {
            self.set(key, values.join(","));
        }
    }
}
