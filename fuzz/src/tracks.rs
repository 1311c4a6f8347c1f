//! Targets that take one track.

use std::sync::{Arc, LazyLock};

use fluxlock_formats::codec::layout::{Hole, Ibm, Layout, Rx02, Site};
use fluxlock_formats::codec::{
    Cells, Clocked, Decoder, Definitions, Effort, Encoding, Flux, Gains, Hint, Nanos, Place, Plo, Sector,
    SectorId,
};

/// The tick in which the bytes of an input count.
pub(crate) const TICK: Nanos = Nanos(100.0);

pub(crate) static LAYOUTS: LazyLock<Vec<Arc<dyn Layout>>> = LazyLock::new(|| {
    let coded: [Arc<dyn Layout>; 3] =
        [Arc::new(Ibm::new(Encoding::Mfm)), Arc::new(Ibm::new(Encoding::Fm)), Arc::new(Rx02::default())];
    coded
        .into_iter()
        .chain(Definitions::builtin().layouts().iter().map(|layout| layout.clone() as Arc<dyn Layout>))
        .collect()
});

/// Each byte is an interval, but for 0, a pulse, and 255, a long gap.
fn flux(data: &[u8]) -> Flux {
    let (mut now, mut times, mut pulses) = (0u32, Vec::new(), Vec::new());
    for &byte in data {
        now = now.saturating_add(if byte == 255 { 500_000 } else { byte.into() });
        if byte == 0 { &mut pulses } else { &mut times }.push(now);
    }
    Flux::from_times(TICK, times).with_pulses(pulses)
}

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

pub(crate) fn recovery(data: &[u8]) -> bool {
    static DECODER: LazyLock<Decoder> = LazyLock::new(Decoder::default);
    let (place, reads) = (Place::new(0, 0), [flux(data)]);
    let decoder =
        DECODER.clone().with_effort(if data.len().is_multiple_of(4) { Effort::Deep } else { Effort::Normal });
    let first = DECODER.clone().with_effort(Effort::Fast).decode(place, &reads);
    let hint = Hint::new(&first, (1..=4).map(|number| SectorId::new(place, number, 128)).collect());
    let track = decoder.decode_with(place, &reads, hint.as_ref());
    assert!(track.sectors.iter().all(|sector| !sector.status.is_right() || sector.data.len() == sector.size));
    let mut stream = track.best_turn(&reads[0], Nanos(2000.0));
    track.splice_into(&mut stream, true);
    track.sectors.iter().any(|sector| sector.status.is_right())
}
