//! Formats that users write down.

use std::sync::Arc;

use fluxlock_formats::{Catalogue, ReadOptions};
use fluxlock_testdata::{disk, options, random, read, read_with, write};

use crate::raw;

const TOML: &str = include_str!("../../../testdata/definitions.toml");
const DISKDEFS: &str = include_str!("../../../testdata/diskdefs.cfg");

fn with(definitions: &[u8], format: &str) -> ReadOptions {
    let mut options = options();
    Arc::make_mut(&mut options.catalogue).add(definitions).unwrap();
    options.format = Some(options.catalogue.format(format).unwrap().clone());
    options
}

#[test]
fn toml_and_diskdefs_read_the_same_from_any_editor() {
    let truth = with(TOML.as_bytes(), "typesetter").format.unwrap().to_toml("a").unwrap();
    for text in [TOML, DISKDEFS] {
        let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let wide = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        for bytes in [
            text.into(),
            windows.clone().into_bytes(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
            wide(u16::to_le_bytes)[2..].to_vec(),
        ] {
            assert_eq!(with(&bytes, "typesetter").format.unwrap().to_toml("a").unwrap(), truth);
        }
    }
}

#[test]
fn a_mistake_is_shown_with_its_line() {
    let line = |text: &str, needle: &str| 1 + text.lines().position(|line| line.contains(needle)).unwrap();
    for (text, old, new, at) in [
        (TOML, "interleave", "interlace", line(TOML, "interleave")),
        (TOML, "cylinder sector data", "cylinder sektor data", line(TOML, "[[layout]]")),
        (TOML, "size = 1024", "size = 1000", line(TOML, "name = \"typesetter\"") - 1),
        (TOML, "speed-fast", "speed-quick", line(TOML, "speed-fast")),
        (DISKDEFS, "secs = 5", "secs = five", line(DISKDEFS, "secs = 5")),
    ] {
        let error = Catalogue::builtin().add(text.replace(old, new).as_bytes()).unwrap_err().to_string();
        assert!(error.starts_with(&format!("line {at}:")), "{new}: {error}");
    }
}

#[test]
fn a_layout_of_the_users_own_is_written_and_detected() {
    let mut options = with(TOML.as_bytes(), "workshop.35");
    let image = random(1, 89_600);
    let flux = write(&read_with("a.img", image.clone(), &options).unwrap(), "scp");
    options.format = None;
    let disk = read_with("a.scp", flux, &options).unwrap();
    assert!(disk.format().unwrap().name() == Some("workshop.35") && raw(&disk) == image);
}

#[test]
fn a_detected_layout_turns_the_raw_image_back_into_the_same_tracks() {
    for name in ["kaypro.dsdd.40", "atarist.720", "ibm.system34.256", "ensoniq.mirage"] {
        let captured = read("a", write(&disk(name, 6, 1), "scp"));
        let format = captured.format().unwrap();
        for text in [format.to_toml("mine").unwrap(), format.to_diskdefs("mine").unwrap()] {
            let again = read_with("a.img", raw(&captured), &with(text.as_bytes(), "mine")).unwrap();
            assert!(write(&again, "imd") == write(&captured, "imd"), "{text}");
        }
    }
    let section = options().catalogue.format("ibm.dmf").unwrap().to_img_cfg().unwrap();
    assert_eq!(
        section,
        "[::1720320]\ncyls = 80\nheads = 2\nmode = mfm\nrate = 500\nrpm = 300\nsecs = 21\nbps = 512\nid = 1\ninterleave = 2\ncskew = 3\ngap3 = 12\n"
    );
}
