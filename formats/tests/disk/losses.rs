//! Lossless or loud.

use fluxlock_formats::codec::{Nanos, Place, Status};
use fluxlock_formats::{LossKind, WriteOptions};
use fluxlock_testdata::{
    Wear, disk, files, flux, nine_sectors, noise, options, options_for, read, read_with, write, write_with,
};

use crate::{captured, kinds, losses, raw};

#[test]
fn a_raw_image_keeps_every_offset_and_names_every_loss() {
    let mut tracks: Vec<_> = (0..5).map(|cylinder| nine_sectors(Place::new(cylinder, 0))).collect();
    tracks[1].sectors[2].status = Status::Missing;
    tracks[2].sectors[0].status = Status::Bad;
    tracks[2].sectors[1].mark = 0xF8;
    tracks[3].sectors[8].id.sector = 1;
    tracks[4].sectors[8].id.sector = 99;
    let disk = captured(tracks.clone());
    let named: Vec<_> = losses(&disk, "raw")
        .iter()
        .filter_map(|loss| Some((loss.kind, loss.place?.cylinder, loss.sector?, loss.offset)))
        .collect();
    assert_eq!(
        named,
        [
            (LossKind::Filled, 1, 3, Some(11 * 512)),
            (LossKind::Filled, 3, 9, Some(35 * 512)),
            (LossKind::Filled, 4, 9, Some(44 * 512)),
            (LossKind::ErrorFlag, 2, 1, Some(18 * 512)),
            (LossKind::LeftOut, 4, 99, None),
            (LossKind::Duplicate, 3, 1, None),
            (LossKind::Mark, 2, 2, Some(19 * 512)),
        ]
    );
    let image = raw(&disk);
    assert_eq!(image[18 * 512..][..512], tracks[2].sectors[0].data);
    assert_eq!(image[11 * 512..][..512], b"[MISSING SECTOR]".repeat(32));
    assert_eq!(read_with("a.img", image, &options_for("ibm.180", 5)).unwrap().counts().missing, 3);
}

#[test]
fn recovered_sectors_go_into_flux_and_cells_only_on_request() {
    let wear = Wear { jitter: 0.08, peak_shift: 0.5, ..Wear::default() };
    let place = Place::new(0, 0);
    let worn = read_with(
        "a",
        files::scp([(place, wear.apply(&flux(&nine_sectors(place), 2), Nanos(2000.0), 1))]),
        &options_for("ibm.180", 1),
    )
    .unwrap();
    assert_eq!(worn.counts().recovered, 9);
    assert!(kinds(&losses(&worn, "hfe")).contains(&LossKind::Unrepaired));
    let (mut plain, mut repair) = (options(), WriteOptions::default());
    (plain.effort, repair.repair) = (fluxlock_formats::codec::Effort::Fast, true);
    for container in ["scp", "hfe"] {
        let good = |writing| {
            read_with("b", write_with(&worn, container, writing).unwrap().0, &plain).unwrap().counts().good
        };
        assert_eq!((good(&WriteOptions::default()), good(&repair)), (0, 9), "{container}");
    }
}

#[test]
fn weak_bits_and_holes_make_hfe_version_3() {
    let place = Place::new(0, 0);
    let weak = read("a", files::scp([(place, noise(&flux(&nine_sectors(place), 3), 0.5..0.503, 1))]));
    for (disk, kind) in [(weak, LossKind::WeakBits), (disk("northstar.mfm.ss", 1, 1), LossKind::Holes)] {
        let again = read("b", write(&disk, "hfe"));
        assert!(
            write(&disk, "hfe").starts_with(b"HXCHFEV3") && kinds(&losses(&disk, "hfe1")).contains(&kind)
        );
        let weak_sectors = |disk: &fluxlock_formats::Disk| {
            disk.tracks()[0].sectors.iter().filter(|sector| !sector.weak.is_empty()).count()
        };
        assert_eq!(
            (again.counts(), weak_sectors(&again), again.tracks()[0].holes),
            (disk.counts(), weak_sectors(&disk), disk.tracks()[0].holes)
        );
    }
}

#[test]
fn imd_names_what_it_cannot_say() {
    for format in ["northstar.mfm.ss", "ibm.2880", "dec.rx02"] {
        let written = disk(format, 1, 1);
        assert_eq!(kinds(&losses(&written, "imd")), [LossKind::Layout], "{format}");
        assert!(raw(&read("a", write(&written, "imd"))) == raw(&written), "{format}");
    }
    assert!(
        write_with(&disk("ibm.2880", 1, 1), "hfe", &WriteOptions::default())
            .unwrap_err()
            .to_string()
            .contains("400000 cells")
    );
}
