//! The crate as a program other than the command uses it. The command's own tests hold the exact output.
#![allow(clippy::unwrap_used, reason = "a test's helpers may stop it")]

use std::io::Cursor;

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Catalogue, Container, Disk, Remedy, WriteOptions};
use fluxlock_report::{
    Comparison, Conversion, Error, FormatList, FormatSheet, Mention, Summary, TrackDump, Verification,
    Wording, html_page, timing_png, write_json,
};
use fluxlock_testdata::{capture, disk, erase, read, write};

const FIRST_TRACK: Place = Place::new(0, 0);

/// A disk that has lost sectors on so many tracks that every list of them is cut short.
fn scratched() -> Disk {
    let file = capture(&disk("ibm.180", 20, 1), 1, |place, flux| {
        let start = 0.05 + 0.04 * f64::from(place.cylinder);
        erase(&flux, start..start + 0.1)
    });
    read("scratched.scp", file)
}

fn json(value: &impl serde::Serialize) -> String {
    let mut bytes = Vec::new();
    write_json(&mut bytes, value).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Every text, page and JSON object that can refer the user to an option.
fn all_texts(disk: &Disk, wording: Wording) -> String {
    let catalogue = Catalogue::builtin();
    let raw = Container::named("raw").unwrap();
    let written =
        disk.write_with_remarks(raw, &mut Cursor::new(Vec::new()), &WriteOptions::default()).unwrap();
    let inputs = ["in".to_owned()];
    let conversion = Conversion::new(disk, &inputs, "out", raw, &written, wording);
    let findings = disk.verify(None, None).unwrap();
    let verification = Verification::new(disk, &findings, None, &catalogue, wording);
    let other = fluxlock_testdata::disk("ibm.180", 20, 2);
    let texts = [
        Summary::new(disk, wording).text("in"),
        conversion.text(),
        verification.text("in", false),
        Comparison::new(disk, &other, wording).text(["in", "other"]),
        FormatList::new(&catalogue, wording).text(),
        FormatSheet::new(catalogue.format("ibm.scan").unwrap(), wording).text("ibm.scan").unwrap(),
    ];
    texts.map(|text| text.to_string()).concat()
        + &json(&conversion)
        + &html_page(&verification, "in", "").unwrap()
}

#[test]
fn options_are_named_in_the_callers_words_and_never_as_flags() {
    let buttons = Wording::new(|mention| match mention {
        Mention::Remedies([Remedy::Tracks(Some(tracks))]) => format!("[Tracks {tracks}]"),
        Mention::Json => "[Details]".into(),
        Mention::AllFindings => "[More]".into(),
        other => other.to_string(),
    });
    let texts = all_texts(&scratched(), buttons);
    for words in [
        "Capture again: [Tracks c=0-19:h=0]",
        "<code>[Tracks c=0-19:h=0]</code>",
        "[Details] has them all",
        "[Details] lists each difference",
        "give [More].",
    ] {
        assert!(texts.contains(words), "{words}");
    }
    let is_flag =
        |word: &&str| word.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_lowercase));
    assert_eq!(texts.split([' ', '\n', '>']).find(is_flag), None);
}

#[test]
fn stored_cells_have_the_fields_of_the_flux_that_they_stand_for() {
    let fields = |container: &str| {
        let file = write(&disk("ibm.180", 1, 1), container);
        let text = TrackDump::new(&read("disk", file), None, None, Some(1)).unwrap().text().to_string();
        // The times may differ in their last digit, so each line is taken from its unit onward.
        text.lines().filter_map(|line| Some(line.split_once(" ms ")?.1.to_owned())).collect::<Vec<_>>()
    };
    let of_cells = fields("hfe");
    assert_eq!(of_cells.len(), 1 + 2 * 9, "an index mark, and an ID and data for each sector");
    assert_eq!(of_cells, fields("scp"));
}

#[test]
fn what_a_file_does_not_have_is_an_error_of_its_own_kind() {
    let sectors_only = disk("ibm.180", 1, 1);
    let dump = |place, sector, turn| TrackDump::new(&sectors_only, Some(place), sector, turn);
    assert!(dump(FIRST_TRACK, Some(9), None).unwrap().is_whole());
    assert!(matches!(dump(Place::new(1, 0), None, None), Err(Error::NotFound(_))));
    assert!(matches!(dump(FIRST_TRACK, Some(10), None), Err(Error::NotFound(_))));
    assert!(matches!(dump(FIRST_TRACK, None, Some(1)), Err(Error::NotFound(_))));
    assert!(matches!(
        timing_png(&sectors_only, "disk", FIRST_TRACK, None),
        Err(Error::NoTiming(FIRST_TRACK))
    ));
}
