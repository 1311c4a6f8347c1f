//! Targets that take one track.

use std::sync::{Arc, LazyLock};

use fluxlock_formats::codec::layout::{Hole, Layout, Site};
use fluxlock_formats::codec::{
    Cells, Clocked, Decoder, Definitions, Effort, Flux, Gains, Hint, Nanos, Place, Plo, Sector, SectorId,
    Status, Track,
};

/// The tick in which the bytes of an input count.
pub(crate) const TICK: Nanos = Nanos(100.0);

/// Every layout in the registry, so that a new one is fuzzed unasked.
pub(crate) static LAYOUTS: LazyLock<Vec<Arc<dyn Layout>>> =
    LazyLock::new(|| Definitions::builtin().all_layouts());

/// Flux in which each byte of `data` is an interval, except that 0 is an index pulse and 255 is a long gap.
fn flux(data: &[u8]) -> Flux {
    let (mut now, mut times, mut pulses) = (0u32, Vec::new(), Vec::new());
    for &byte in data {
        now = now.saturating_add(if byte == 255 { 500_000 } else { byte.into() });
        if byte == 0 { &mut pulses } else { &mut times }.push(now);
    }
    Flux::from_times(TICK, times).with_pulses(pulses)
}

/// The first three bytes set the loop, and all the bytes are its flux.
pub(crate) fn plo(data: &[u8]) -> bool {
    let [phase, frequency, cell, ..] = *data else { return false };
    let (gains, cell) =
        (Gains::new(f64::from(phase) / 200.0, f64::from(frequency) / 2000.0), Nanos(f64::from(cell) * 50.0));
    let mut plo = Plo::new(TICK, cell, gains);
    data.as_chunks().0.iter().for_each(|&word| _ = plo.push(u32::from_le_bytes(word) >> (word[0] % 32)));
    let flux = flux(data);
    let clocked = Clocked::new(&flux, cell, gains);
    // The vector code must agree with the plain loop, up to where blank stretches are shortened.
    let (mut plain, mut place) = (Plo::new(TICK, cell, gains), 0);
    let mut places = vec![0; flux.times().len().min(1)];
    plain.push(0);
    for pair in flux.times().windows(2) {
        place += plain.push(pair[1] - pair[0]) as usize;
        places.extend((Some(&place) != places.last()).then_some(place));
    }
    let is_early = |place: &usize| *place < 1 << 20;
    assert!(clocked.cells().transitions().take_while(is_early).eq(places.into_iter().take_while(is_early)));
    clocked.cell_at(clocked.time_of(data.len()));
    !clocked.cells().is_empty()
}

/// The first byte chooses the layout, and the rest are cells.
pub(crate) fn layouts(data: &[u8]) -> bool {
    let [layout, cells @ ..] = data else { return false };
    let (layout, cells) = (&LAYOUTS[usize::from(*layout) % LAYOUTS.len()], Cells::from_bytes(cells));
    let holes = [Hole { cell: 0, number: Some(1) }, Hole { cell: cells.len() / 2, number: None }];
    let fields = layout.parse(&cells, &Site::new(Place::new(0, 0), &holes));
    assert!(fields.iter().all(|field| field.cells.start < field.cells.end));
    fields.iter().any(|field| field.intact)
}

/// The first byte chooses the number of sector holes, and the rest are the cells of one turn. Whatever is
/// learnt must print a definition that loads, and that reads what it writes.
pub(crate) fn learn(data: &[u8]) -> bool {
    static KNOWN: LazyLock<Definitions> = LazyLock::new(Definitions::builtin);
    const TURN_TICKS: u64 = 2_000_000;
    let [holes, cells @ ..] = data else { return false };
    let (holes, cells) = (u64::from(holes % 33), Cells::from_bytes(cells));
    let times = cells.transitions().map(|cell| (cell as u64 * TURN_TICKS / cells.len() as u64) as u32);
    let mut pulses: Vec<u64> = (0..holes).map(|hole| hole * TURN_TICKS / holes).collect();
    pulses.extend([TURN_TICKS.checked_div(2 * holes).map_or(0, |half| TURN_TICKS - half), TURN_TICKS]);
    let pulses = pulses.into_iter().map(|pulse| pulse as u32).collect();
    let (place, flux) = (Place::new(3, 0), Flux::from_times(TICK, times.collect()).with_pulses(pulses));
    let Some(learnt) = fluxlock_formats::codec::learn::layout(&KNOWN, &[(place, flux)]) else { return false };

    let mut definitions = Definitions::default();
    assert_eq!(definitions.add(&learnt.to_toml("a")), Ok(()));
    let layout = &definitions.layouts()[0];
    let payload = fluxlock_testdata::random(1, layout.size());
    let sector = Sector::new(SectorId::new(place, layout.first_sector(), layout.size()), payload);
    assert!(layout.read_record(place, 0, &layout.write_record(&sector)).right_data() == Some(&sector.data));
    true
}

/// Decodes the flux plainly, and then with recovery. Recovery may add sectors, or cast doubt on one, but it
/// must never change a right sector in silence.
pub(crate) fn recovery(data: &[u8]) -> bool {
    static DECODER: LazyLock<Decoder> = LazyLock::new(Decoder::default);
    let (place, reads) = (Place::new(0, 0), [flux(data)]);
    let effort = if data.len().is_multiple_of(4) { Effort::Deep } else { Effort::Normal };
    let plain = DECODER.clone().with_effort(Effort::Fast).decode(place, &reads);
    let hint = Hint::new(&plain, (1..=4).map(|number| SectorId::new(place, number, 128)).collect());
    let recovered = DECODER.clone().with_effort(effort).decode_with(place, &reads, hint.as_ref());

    recovered.sectors.iter().for_each(assert_is_consistent);
    assert_does_not_contradict(&recovered, &plain);
    let mut stream = recovered.best_turn(&reads[0], Nanos(2000.0));
    recovered.splice_into(&mut stream, true);
    recovered.sectors.iter().any(|sector| sector.status.is_right())
}

/// The fields of a sector must not contradict its status.
fn assert_is_consistent(sector: &Sector) {
    if sector.status.is_right() {
        assert_eq!(sector.data.len(), sector.size);
        assert!(!sector.unsure && sector.doubtful.is_empty());
    }
    if sector.status == Status::Recovered {
        assert!(sector.recovery.is_some_and(|recovery| (0.5..=1.0).contains(&recovery.confidence)));
    }
    let mut ranges = sector.doubtful.iter().chain(&sector.weak);
    assert!(ranges.all(|bytes| bytes.start < bytes.end && bytes.end <= sector.data.len()));
}

/// A sector that is right in both tracks must have the same bytes, unless the conflict is reported.
/// Sectors that share an ID are left out, since they cannot be paired.
pub(crate) fn assert_does_not_contradict(later: &Track, earlier: &Track) {
    fn only_one(track: &Track, id: SectorId) -> Option<&Sector> {
        let mut with_id = track.sectors.iter().filter(|sector| sector.id == id);
        match (with_id.next(), with_id.next()) {
            (Some(sector), None) => Some(sector),
            _ => None,
        }
    }
    for id in later.sectors.iter().map(|sector| sector.id) {
        if let (Some(before), Some(after)) = (only_one(earlier, id), only_one(later, id))
            && let (Some(old), Some(new)) = (before.right_data(), after.right_data())
        {
            assert!(old == new || before.conflict || after.conflict, "the bytes of {id:?} changed");
        }
    }
}
