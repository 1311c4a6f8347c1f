//! Joining captures.

use fluxlock_formats::Disk;
use fluxlock_formats::codec::{Nanos, Place, Status};
use fluxlock_testdata::{Wear, capture, disk, erase, options, options_for, read, read_with, write};

use crate::raw;

#[test]
fn captures_of_any_kind_fill_each_other_in_any_order() {
    let truth = disk("ibm.180", 5, 1);
    let scratched = |from: f64, stretch: f64| {
        capture(&truth, 1, |_, flux| erase(&flux, from..from + 0.12).stretched(stretch))
    };
    let files =
        [scratched(0.1, 1.0), scratched(0.15, 300.0 / 360.0), write(&read("a", scratched(0.6, 1.0)), "imd")];
    for order in [[0, 1, 2], [2, 1, 0], [1, 2, 0]] {
        let merged =
            Disk::merge(order.iter().map(|&at| read("a", files[at].clone())).collect(), &options()).unwrap();
        assert!(merged.is_whole() && raw(&merged) == raw(&truth));
        assert_eq!(merged.sector(Place::new(3, 0), 2).unwrap().source, order.iter().position(|&at| at == 2));
        for container in ["scp", "hfe"] {
            assert!(raw(&read("b", write(&merged, container))) == raw(&truth), "{container}");
        }
    }
}

#[test]
fn a_sector_that_is_bad_in_every_capture_can_be_recovered() {
    let (truth, options) = (disk("ibm.180", 1, 2), options_for("ibm.180", 1));
    let noisy = |seed| {
        read_with(
            "a",
            capture(&truth, 1, |_, flux| {
                Wear { jitter: 0.27, ..Wear::default() }.apply(&flux, Nanos(2000.0), seed)
            }),
            &options,
        )
        .unwrap()
    };
    let captures: Vec<Disk> = (1..=4).map(noisy).collect();
    assert!(captures.iter().all(|disk| disk.counts().lost() == 9));
    let merged = Disk::merge(captures, &options).unwrap();
    let recovered: Vec<_> =
        merged.tracks()[0].sectors.iter().filter(|sector| sector.status == Status::Recovered).collect();
    assert!(recovered.len() >= 6, "{:?}", merged.counts());
    assert!(recovered.iter().all(|sector| sector.source.is_none()
        && sector.data == truth.sector(Place::new(0, 0), sector.id.sector).unwrap().data));
}

#[test]
fn different_disks_are_refused_and_one_changed_sector_is_a_conflict() {
    for other in [disk("ibm.180", 3, 2), disk("occ1.dd", 3, 1)] {
        assert!(
            Disk::merge(vec![disk("ibm.180", 3, 1), other], &options())
                .unwrap_err()
                .to_string()
                .contains("different disks")
        );
    }
    let mut changed = raw(&disk("ibm.180", 3, 1));
    changed[600] ^= 1;
    let options = options_for("ibm.180", 3);
    let merged =
        Disk::merge(vec![disk("ibm.180", 3, 1), read_with("a.img", changed, &options).unwrap()], &options)
            .unwrap();
    let sector = merged.sector(Place::new(0, 0), 2).unwrap();
    assert_eq!((sector.conflict, sector.status, merged.counts().good), (true, Status::Bad, 26));
}
