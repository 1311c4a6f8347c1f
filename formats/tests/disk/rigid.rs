//! The Finch.

use std::sync::Arc;

use fluxlock_formats::Defects;
use fluxlock_formats::codec::Place;
use fluxlock_testdata::{disk, options, random, read, read_with, write};

use crate::raw;

#[test]
fn as_flux_cells_and_nrz() {
    for format in ["finch.3", "finch.ecc.1"] {
        let written = disk(format, 3, 1);
        for container in ["tr", "emu"] {
            assert!(raw(&read("a", write(&written, container))) == raw(&written), "{format} in {container}");
        }
    }
    let one_track = disk("finch.1", 1, 2);
    assert!(raw(&read("a.sr", write(&one_track, "sigrok"))) == raw(&one_track));
}

#[test]
#[ignore = "takes half a minute"]
fn four_whole_surfaces_with_jitter_and_the_rate_at_its_limits() {
    let (written, decoder) = (disk("finch.4", 0, 1), fluxlock_formats::codec::Decoder::default());
    let wear = fluxlock_testdata::Wear { jitter: 0.06, flutter: 0.015, ..Default::default() };
    let check = |tracks: &[fluxlock_formats::codec::Track]| {
        for track in tracks {
            let flux = wear.apply(
                &fluxlock_testdata::flux(track, 1),
                track.speed.unwrap().rate.cell(),
                track.place.cylinder.into(),
            );
            let read = decoder
                .decode(track.place, &[flux.stretched([0.97, 1.03][usize::from(track.place.head % 2)])]);
            assert!(
                read.sectors
                    .iter()
                    .map(|sector| (sector.status, &sector.data))
                    .eq(track.sectors.iter().map(|sector| (sector.status, &sector.data))),
                "{}",
                track.place
            );
        }
    };
    std::thread::scope(|scope| {
        written.tracks().chunks(605).for_each(|tracks| _ = scope.spawn(|| check(tracks)))
    });
}

#[test]
fn spares_stand_in_for_flagged_sectors_and_tracks() {
    for (sparing, holder) in [("skip", 23), ("replace", 30)] {
        let mut options = options();
        let format = format!(
            "[[format]]\nname = 'a'\nlayout = 'finch'\ncylinders = 5\nheads = 1\nsectors = 32\nspare-sectors = 2\nspare-cylinders = 2\nsparing = '{sparing}'"
        );
        Arc::make_mut(&mut options.catalogue).add(format.as_bytes()).unwrap();
        options.format = Some(options.catalogue.format("a").unwrap().clone());
        let (image, mut with_defects) = (random(1, 3 * 30 * 256), options.clone());
        // The manual's example is position 150, in sector 22. Cylinder 2 has too many for its spares.
        with_defects.defects = Defects::parse(b"1 0 150\n2 0 1\n2 0 50\n2 0 100\n3 0").unwrap();
        let flux = write(&read_with("a.img", image.clone(), &with_defects).unwrap(), "tr");

        let disk = read_with("a.tr", flux, &options).unwrap();
        assert!(disk.is_whole() && raw(&disk) == image);
        assert!(disk.sector(Place::new(1, 0), 22).unwrap().flagged);
        assert_eq!(disk.sector(Place::new(1, 0), holder).unwrap().data, image[52 * 256..][..256]);
        assert_eq!(disk.sector(Place::new(4, 0), 0).unwrap().data, image[60 * 256..][..256]);
    }
}
