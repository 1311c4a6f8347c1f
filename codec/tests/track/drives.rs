//! The manuals' own tables follow from the figures that were taken from them.

use fluxlock_codec::Place;
use fluxlock_codec::drive::Figure;

use crate::DEFINITIONS;

#[test]
fn track_capacity_follows_from_rate_and_speed() {
    for drive in DEFINITIONS.drives() {
        for (mode, stated) in
            drive.modes.iter().filter_map(|mode| Some((mode, drive.figure(Some(mode), Figure::TrackBytes)?)))
        {
            assert_eq!((mode.speed().cells_per_turn() / 16) as f64, stated.value, "{}", drive.name);
        }
    }
}

#[test]
fn density_follows_from_capacity_and_the_innermost_radius() {
    let mut checked = 0;
    for drive in DEFINITIONS.drives() {
        let last = drive.figure(None, Figure::Cylinders).unwrap().value as u16 - 1;
        let Some(radius) = drive.radius(Place::new(last, 1)) else { continue };
        for mode in &drive.modes {
            let bpi = mode.speed().cells_per_turn() as f64 / 2.0 / (std::f64::consts::TAU * radius / 25.4);
            assert!(
                (bpi - drive.figure(Some(mode), Figure::BitDensity).unwrap().value).abs() < 2.0,
                "{}: {bpi}",
                drive.name
            );
            checked += 1;
        }
        let pitch =
            (drive.radius(Place::new(0, 0)).unwrap() - drive.radius(Place::new(1, 0)).unwrap()) / 25.4;
        assert!(
            (1.0 / pitch - drive.figure(None, Figure::TrackDensity).unwrap().value).abs() < 0.5,
            "{}",
            drive.name
        );
    }
    assert_eq!(checked, 10);
}

#[test]
fn the_finch_holds_its_stated_bytes_on_a_surface() {
    let drive = DEFINITIONS.drive("cdc-9410").unwrap();
    let value = |figure| drive.figure(drive.modes.first(), figure).unwrap().value;
    assert_eq!(value(Figure::PrimaryCylinders) * value(Figure::TrackBytes), 8_010_240.0);
    assert_eq!(
        value(Figure::Cylinders),
        value(Figure::PrimaryCylinders) + 2.0 + value(Figure::DefectiveTracksPerSurface)
    );
}

#[test]
fn each_hard_sector_slot_fits_between_two_holes() {
    const FM_BYTES_PER_TURN: u16 = 3125;
    for slot in DEFINITIONS.drives().iter().flat_map(|drive| &drive.slots) {
        let bytes = slot.preamble + slot.user_bytes + slot.postamble;
        assert!(bytes * u16::from(slot.holes) <= FM_BYTES_PER_TURN, "{slot:?}");
    }
}

#[test]
fn every_figure_cites_a_section() {
    for drive in DEFINITIONS.drives() {
        for (figure, stated) in drive.figures.iter().chain(drive.modes.iter().flat_map(|mode| &mode.figures))
        {
            assert!(!stated.section.is_empty(), "{}: {figure:?}", drive.name);
        }
    }
}
