//! Whatever a disk holds either comes back from a file, or is named among its losses.

use fluxlock_formats::codec::{Effort, Flux, Nanos, Place, Sector, Status, Track};
use fluxlock_formats::{Container, Disk, ErrorKind, Level, Loss, LossKind, WriteOptions};
use fluxlock_testdata::listed::{self, Flaw, Listed};
use fluxlock_testdata::{
    TICK, Wear, disk, erase, files, flux, group_code, nine_sectors, noise, options, random, read_with, write,
    write_with,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// A file, and what it reads as.
struct File {
    container: Container,
    bytes: Vec<u8>,
    disk: Disk,
}

impl File {
    fn open(bytes: Vec<u8>) -> Self {
        let mut options = options();
        options.effort = Effort::Fast;
        let disk = read_with("file", bytes.clone(), &options).unwrap();
        Self { container: disk.images()[0].container(), bytes, disk }
    }

    /// The disk in `container`, checked against this one. `None` if that is made for other disks.
    fn converted(&self, container: Container) -> Option<Self> {
        let (bytes, losses) = match write_with(&self.disk, container.name(), &WriteOptions::default()) {
            Err(error) if !container.takes_ordinary_floppies() && error.kind() == ErrorKind::Unsupported => {
                return None;
            }
            written => written.unwrap(),
        };
        let mut options = options();
        options.effort = Effort::Fast;
        if container.level() == Level::Image {
            options.format = self.disk.format().cloned();
        }
        let name = format!("file.{}", container.extensions()[0]);
        let after = Self { container, disk: read_with(&name, bytes.clone(), &options).unwrap(), bytes };
        Conversion { before: self, after: &after, losses }.check();
        Some(after)
    }

    fn is_write_protected(&self) -> bool {
        match self.container.name() {
            "hfe" | "hfe1" | "hfe3" => self.bytes[0x14] == 0,
            "d88" => self.bytes[0x1A] != 0,
            "dmk" => self.bytes[0] == 0xFF,
            _ => false,
        }
    }

    /// Whether it is an HFE for double steps, or an SCP with write splices.
    fn has_settings(&self) -> bool {
        match self.container.name() {
            "hfe" | "hfe1" | "hfe3" => self.bytes[0x15] == 0,
            "scp" => self.bytes[0x2B0..].starts_with(b"EXTS"),
            _ => false,
        }
    }
}

struct Conversion<'a> {
    before: &'a File,
    after: &'a File,
    losses: Vec<Loss>,
}

impl Conversion<'_> {
    /// Fails unless the thing `came_back`, or a loss of one of `kinds` covers its track and sector.
    #[track_caller]
    fn require(&self, came_back: bool, kinds: &[LossKind], place: Option<Place>, sector: Option<u8>) {
        let covers = |loss: &Loss| {
            kinds.contains(&loss.kind)
                && (loss.place.is_none() || loss.place == place)
                && (loss.sector.is_none() || loss.sector == sector)
        };
        assert!(
            came_back || self.losses.iter().any(covers),
            "{:?} to {:?}: none of {kinds:?} is named for {place:?}, sector {sector:?}, among {:?}",
            self.before.container,
            self.after.container,
            self.losses
        );
    }

    fn check(&self) {
        let (before, after) = (self.before, self.after);
        let comment = |file: &File| file.disk.images()[0].comment().to_vec();
        self.require(comment(before) == comment(after), &[LossKind::Comment], None, None);
        let same_protection = before.is_write_protected() == after.is_write_protected();
        self.require(same_protection, &[LossKind::WriteProtection], None, None);
        self.require(before.has_settings() == after.has_settings(), &[LossKind::Settings], None, None);
        for track in before.disk.foreign_tracks() {
            let came_back = after.disk.foreign_tracks().any(|other| other.place == track.place);
            self.require(came_back, &[LossKind::ForeignTrack], Some(track.place), None);
        }
        for track in before.disk.tracks() {
            let blank = Track::blank(track.place);
            self.check_track(track, after.disk.track(track.place).unwrap_or(&blank));
        }
    }

    fn check_track(&self, before: &Track, after: &Track) {
        let place = Some(before.place);
        self.require(after.bad_ids >= before.bad_ids, &[LossKind::BadId], place, None);
        for field in before.unplaced.iter().filter(|field| field.intact) {
            let came_back = after.unplaced.iter().any(|other| other.intact && other.data == field.data);
            self.require(came_back, &[LossKind::Unplaced], place, None);
        }
        for sector in before.sectors.iter().filter(|sector| sector.status != Status::Missing) {
            self.check_sector(before.place, sector, after);
        }
        for right in after.sectors.iter().filter(|sector| sector.status.is_right()) {
            let was_right = before.sectors.iter().any(|sector| sector.right_data() == Some(&right.data));
            let kinds = [LossKind::ErrorFlag, LossKind::Unsure, LossKind::Size];
            self.require(was_right, &kinds, place, Some(right.id.sector));
        }
    }

    fn check_sector(&self, place: Place, sector: &Sector, after: &Track) {
        let require = |came_back, kinds: &[LossKind]| {
            self.require(came_back, kinds, Some(place), Some(sector.id.sector))
        };
        let is_twin = |other: &&Sector| other.id.sector == sector.id.sector && reads_alike(sector, other);
        let Some(twin) = after.sectors.iter().find(is_twin) else {
            use LossKind::{Duplicate, ErrorFlag, Filled, LeftOut, SectorCut, Size, Unsure};
            return require(false, &[Filled, ErrorFlag, Unsure, LeftOut, Duplicate, SectorCut, Size]);
        };
        require(twin.id == sector.id, &[LossKind::Id, LossKind::Size]);
        require(twin.mark == sector.mark, &[LossKind::Mark]);
        // A sector that outlasts the turn only reads on through the weak bytes of others.
        let has_weak_bytes = !sector.weak.is_empty() && sector.size < 8192;
        require(!has_weak_bytes || !twin.weak.is_empty(), &[LossKind::WeakBits]);
    }
}

/// Whether `after` has the status of `before`, and all of its bytes that are neither weak nor padding.
fn reads_alike(before: &Sector, after: &Sector) -> bool {
    let is_steady = |at: &usize| !before.weak.iter().chain(&after.weak).any(|weak| weak.contains(at));
    let mut steady = (0..before.held.unwrap_or(before.data.len())).filter(is_steady);
    let same_status = before.status == after.status || before.status.is_right() && after.status.is_right();
    same_status && steady.all(|at| after.data.get(at) == before.data.get(at))
}

fn writable() -> Vec<Container> {
    Container::all().filter(|container| container.can_write()).collect()
}

/// Takes the disk in `bytes` through each container, and from there through each again.
fn through_every_pair(bytes: Vec<u8>) {
    let source = File::open(bytes);
    for first in writable().into_iter().filter_map(|container| source.converted(container)) {
        writable().into_iter().for_each(|container| _ = first.converted(container));
    }
}

/// Three tracks, of which the second has `flaws`. A sector whose size code claims 8K may come first.
fn flawed(flaws: &[Flaw], long_sector_bytes: Option<usize>) -> Vec<Listed> {
    let mut tracks = Listed::side(3);
    for (listed, flaw) in tracks[1].sectors.iter_mut().zip(flaws) {
        listed.1 = *flaw;
    }
    if let Some(bytes) = long_sector_bytes {
        let mut long = tracks[1].sectors[0].0.clone();
        (long.id.sector, long.id.size_code, long.data) = (77, 6, random(77, bytes));
        tracks[1].sectors.insert(0, (long, Flaw::BadData));
    }
    tracks
}

const FLAWS: [Flaw; 7] =
    [Flaw::None, Flaw::BadData, Flaw::Deleted, Flaw::NoData, Flaw::BadId, Flaw::NoId, Flaw::Weak];

#[test]
fn every_flaw_of_a_listed_sector_through_every_pair_of_containers() {
    through_every_pair(listed::dsk(&flawed(&FLAWS, Some(6144)), None));
    through_every_pair(listed::d88(&flawed(&FLAWS, None), b"WORK DISK", 0));
}

#[test]
fn damaged_flux_and_an_undecoded_side_through_every_pair_of_containers() {
    let mut tracks = Vec::new();
    for cylinder in 0..2 {
        let mut front = flux(&nine_sectors(Place::new(cylinder, 0)), 2);
        if cylinder == 1 {
            // The ID of sector 2 is erased, and a stretch of sector 5 is noise.
            front = noise(&erase(&front, 0.126..0.135), 0.5..0.503, 1);
        }
        tracks.extend([
            (Place::new(cylinder, 0), front),
            (Place::new(cylinder, 1), group_code(cylinder.into())),
        ]);
    }
    let bytes = files::scp(tracks);
    let disk = File::open(bytes.clone()).disk;
    let damaged = disk.track(Place::new(1, 0)).unwrap();
    assert_eq!((disk.foreign_tracks().count(), damaged.unplaced.len()), (2, 1));
    assert!(!damaged.sector(5).unwrap().weak.is_empty());
    through_every_pair(bytes);
}

#[test]
fn header_facts_through_every_pair_of_containers() {
    let mut hfe = write(&disk("ibm.180", 1, 1), "hfe");
    hfe[0x14..0x16].fill(0);
    through_every_pair(hfe);
}

/// A North Star track on which two transitions of sector 3 lie nearer to the next cell than to their own.
/// The two errors cancel under its check.
fn with_an_unsure_sector() -> Vec<u8> {
    let sound = disk("northstar.mfm.ss", 1, 1);
    let holding = |byte: u8| {
        let mut track = sound.tracks()[0].clone();
        (track.sectors[3].data[100], track.sectors[3].data[308]) = (byte, byte);
        flux(&track, 3)
    };
    let (written, misread) = (holding(0x90), holding(0xB0));
    let times = written.times().iter().zip(misread.times()).map(|(from, to)| from + (to - from) * 3 / 5);
    let leaning = Flux::from_times(TICK, times.collect()).with_pulses(written.pulses().to_vec());
    let worn = Wear { jitter: 0.02, ..Wear::default() }.apply(&leaning, Nanos(2000.0), 1);
    files::scp([(Place::new(0, 0), worn)])
}

#[test]
fn an_unsure_sector_never_comes_back_good_unnamed() {
    let bytes = with_an_unsure_sector();
    let disk = File::open(bytes.clone()).disk;
    assert!(disk.tracks()[0].sectors[3].unsure);
    let named = |container| crate::kinds(&crate::losses(&disk, container));
    assert!(named("scp").contains(&LossKind::Unsure) && named("nsi").contains(&LossKind::ErrorFlag));
    through_every_pair(bytes);
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 20, ..Config::default() })]

    #[test]
    fn any_flaws_through_any_two_containers(
        flaws in prop::collection::vec(prop::sample::select(&FLAWS[..]), 8),
        long_sector_bytes in prop::option::of(1..=8192usize),
        source in 0..4u8,
        route in prop::array::uniform2(prop::sample::select(writable())),
    ) {
        let source = File::open(match source {
            0 => listed::dsk(&flawed(&flaws, long_sector_bytes), None),
            1 => listed::d88(&flawed(&flaws, long_sector_bytes), b"", 0),
            2 => listed::dmk(&flawed(&flaws, None)),
            _ => listed::td0(&flawed(&flaws, None)),
        });
        let first = source.converted(route[0]);
        first.as_ref().unwrap_or(&source).converted(route[1]);
    }
}
