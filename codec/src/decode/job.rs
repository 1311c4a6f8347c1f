//! The decoding of one track: survey, further turns, other PLO settings, verdict.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::capture::Pass;
use super::survey::Survey;
use super::tally::Tally;
use super::weigh::Timed;
use super::{Capture, Decoder, Effort, Entry, Hint, Origin, Setting, Turn};
use crate::clock::histogram::Histogram;
use crate::layout::{Field, FieldKind, Layout};
use crate::{Clocked, Encoding, Flux, Gains, Nanos, Place, Rate, Rpm, Speed, Track};

/// Turns of one capture that are retried at other PLO settings. Damage repeats, so more add little.
const RETRIED_TURNS: usize = 6;

pub(crate) struct Job<'a> {
    pub decoder: &'a Decoder,
    pub place: Place,
    pub hint: Option<&'a Hint>,
    pub captures: Vec<Capture<'a>>,
    pub tally: Tally,
    /// The capture and turn of each pass that the survey has already added to the tally.
    surveyed: Vec<(usize, usize)>,
}

impl<'a> Job<'a> {
    pub(super) fn new(
        decoder: &'a Decoder,
        place: Place,
        hint: Option<&'a Hint>,
        captures: Vec<Capture<'a>>,
    ) -> Self {
        Self { decoder, place, hint, captures, tally: Tally::default(), surveyed: Vec::new() }
    }

    pub(crate) fn setting(&self) -> Option<&Setting> {
        self.captures.iter().find_map(|capture| capture.settings.first())
    }

    /// Finds each capture's settings. With `persist`, one that shows nothing gets a second look.
    pub(super) fn survey(&mut self, persist: bool) {
        let hinted = self.hint.map(|hint| {
            // The other density stays in, for tracks that mix the two.
            let partner = |layout: &&Arc<dyn Layout>| {
                layout.encoding() != hint.layout.encoding() && layout.holes() == hint.layout.holes()
            };
            [&hint.layout]
                .into_iter()
                .chain(self.decoder.layouts.iter().filter(partner))
                .cloned()
                .collect::<Vec<_>>()
        });
        let survey = Survey {
            layouts: hinted.as_ref().unwrap_or(&self.decoder.layouts),
            place: self.place,
            expected: self.hint.is_some(),
            learn_odd_marks: self.decoder.effort > Effort::Fast,
        };
        for number in 0..self.captures.len() {
            let capture = &self.captures[number];
            let at = capture.first_whole_turn();
            let turn = capture.turns[at];
            let mut findings = survey.run(capture, turn, self.decoder.gains, false);
            // Angles must first be fixed for a capture without an index, or beside another capture.
            let usable = !findings.is_empty() && capture.timed && number == 0;
            if findings.is_empty() && persist && !self.gives_up_on(capture) {
                let next = capture.turns.get(at + 1).filter(|next| capture.coverage(**next) > 0.9);
                findings = survey.run(capture, next.copied().unwrap_or(turn), Gains::RETRIES[0], true);
            }
            let settings: Vec<Setting> = findings.iter().map(|finding| finding.setting.clone()).collect();
            for finding in findings.into_iter().filter(|_| usable) {
                let scan = Scan { capture, number, turn: at, setting: &finding.setting, first_try: true };
                scan.add_to(&mut self.tally, finding.pass, self.place, self.decoder.effort);
                self.surveyed.push((number, at));
            }
            if let Some(setting) = settings.first() {
                self.captures[number].time_turns(setting, self.place);
            }
            self.captures[number].settings = settings;
        }
    }

    fn gives_up_on(&self, capture: &Capture<'_>) -> bool {
        self.decoder.effort < Effort::Deep && Histogram::new(capture.flux.times()).is_gcr()
    }

    /// Whether the survey found nothing, in flux that is plainly in another code.
    pub(super) fn is_foreign(&self) -> bool {
        self.captures.iter().all(|capture| capture.settings.is_empty() && self.gives_up_on(capture))
    }

    /// Gives each capture that showed nothing the layout of another, or of the hint.
    pub(super) fn lend_settings(&mut self) {
        let lender = self
            .captures
            .iter()
            .find_map(|capture| Some((capture.settings.first()?.clone(), turn_time(capture))));
        let hinted = self.hint.map(|hint| {
            (
                Setting {
                    layout: Arc::clone(&hint.layout),
                    cell: hint.speed.rate.cell(),
                    slot_offset: hint.slot_offset,
                },
                Some(hint.speed.rpm.turn()),
            )
        });
        let Some((setting, turn)) = lender.or(hinted) else { return };
        for capture in self.captures.iter_mut().filter(|capture| capture.settings.is_empty()) {
            let scale = turn_time(capture).zip(turn).map_or(1.0, |(own, other)| own.0 / other.0);
            capture.settings.push(Setting { cell: Nanos(setting.cell.0 * scale), ..setting.clone() });
        }
    }

    /// Reads further turns, and then with other gains, for as long as anything is in doubt.
    pub(super) fn read_on(&mut self, originals: &[Flux]) {
        for number in 0..self.captures.len() {
            self.align(number);
            let exact = self.captures[number].flux.exact;
            for at in 0..self.captures[number].turns.len() {
                let wanted = self.decoder.effort == Effort::Deep && !exact || !self.is_settled();
                if wanted && !self.surveyed.contains(&(number, at)) {
                    self.scan(number, at, self.decoder.gains, true);
                }
            }
        }
        // Some files start at the index and some at the transition before it, so the join of a
        // one-turn file may belong at either.
        for (number, flux) in originals.iter().enumerate() {
            let last = flux.times().last().copied().unwrap_or(0);
            let reaches_the_index = f64::from(last) > 0.999 * f64::from(flux.end());
            if self.captures[number].looped && reaches_the_index && !self.is_settled() {
                let mut other = Capture::joined(flux, last);
                let own = &self.captures[number];
                (other.settings, other.turns) = (own.settings.clone(), own.turns.clone());
                let own = core::mem::replace(&mut self.captures[number], other);
                self.scan(number, 0, self.decoder.gains, false);
                self.captures[number] = own;
            }
        }
        for gains in Gains::RETRIES {
            for number in 0..self.captures.len() {
                let capture = &self.captures[number];
                for at in 0..capture.turns.len().min(if capture.repeats() { 1 } else { RETRIED_TURNS }) {
                    if self.is_settled() {
                        return;
                    }
                    self.scan(number, at, gains, false);
                }
            }
            if self.tally.entries.is_empty() {
                return;
            }
        }
    }

    fn scan(&mut self, number: usize, at: usize, gains: Gains, first_try: bool) {
        let capture = &self.captures[number];
        let Some(&turn) = capture.turns.get(at) else { return };
        for setting in &capture.settings {
            let pass = capture.pass(turn, setting, gains, self.place);
            let scan = Scan { capture, number, turn: at, setting, first_try };
            scan.add_to(&mut self.tally, pass, self.place, self.decoder.effort);
        }
    }

    /// Turns a later capture round until its sectors lie where the earlier ones saw them. Drives
    /// differ in where they see the index, and some captures have none.
    fn align(&mut self, number: usize) {
        let capture = &self.captures[number];
        let Some(setting) =
            capture.settings.first().filter(|setting| number > 0 && setting.layout.holes().is_none())
        else {
            return;
        };
        let turn = capture.turns[capture.first_whole_turn()];
        let pass = capture.pass(turn, setting, self.decoder.gains, self.place);
        let offset = |field: &Field, clocked: &Clocked<'_>| {
            let entry = self.tally.entries.iter().find(|entry| Some(entry.id) == field.id)?;
            let turns = turn.angle(clocked.time_of(field.cells.start)) - entry.angle;
            Some(turns - libm::round(turns))
        };
        let ids = pass.fields.iter().filter(|field| field.kind == FieldKind::Id && field.intact);
        let mut offsets: Vec<f64> = ids.filter_map(|field| offset(field, &pass.clocked)).collect();
        offsets.sort_by(f64::total_cmp);
        let Some(&offset) = offsets.get(offsets.len() / 2) else { return };
        let turns = &mut self.captures[number].turns;
        turns.iter_mut().for_each(|turn| turn.start = turn.time(offset));
        let (first, last) = (turns[0], turns[turns.len() - 1]);
        if offset > 0.01 {
            turns.insert(0, Turn { start: first.time(-1.0), ..first });
        } else if offset < -0.01 {
            turns.push(Turn { start: last.time(1.0), ..last });
        }
    }

    /// Whether there is nothing more to look for, given which sectors count as `done`.
    pub(crate) fn is_complete(&mut self, done: impl Fn(&Entry) -> bool) -> bool {
        let Some(holes) = self.setting().map(|setting| setting.layout.holes()) else { return false };
        match self.hint.filter(|hint| !hint.expected.is_empty()) {
            Some(hint) => {
                let found = |number: u8| self.tally.entries.iter().any(|entry| entry.id.sector == number);
                hint.expected.iter().all(|id| found(id.sector)) && self.tally.entries.iter().all(done)
            }
            None => self.tally.is_whole(holes, done),
        }
    }

    pub(super) fn is_settled(&mut self) -> bool {
        self.is_complete(Entry::is_settled)
    }

    pub(super) fn finish(mut self) -> Track {
        let mut track = Track::blank(self.place);
        track.whole = self.is_complete(Entry::is_right);
        track.all_found = self.is_complete(|_| true);
        track.holes = self.captures.iter().find_map(|capture| Some(capture.holes.as_ref()?.count));
        let found = self.captures.iter().find_map(|capture| Some((capture, capture.settings.first()?)));
        let Some((capture, setting)) = found.filter(|_| !self.tally.entries.is_empty()) else {
            if let Some(flux) = self.captures.first().map(|capture| &capture.flux) {
                let histogram = Histogram::new(flux.times());
                track.peaks = histogram.peaks().iter().map(|ticks| Nanos(ticks * flux.tick().0)).collect();
                track.gcr = histogram.is_gcr();
            }
            return track;
        };
        // A track of mixed density counts as MFM, on whose cells both can be written.
        let mfm = capture
            .settings
            .iter()
            .find(|other| other.layout.encoding() == Encoding::Mfm && self.tally.has(Encoding::Mfm));
        let setting = mfm.unwrap_or(setting).clone();
        conclude(&mut track, self.tally, setting, turn_time(capture));
        track
    }
}

/// Fills in `track` from what was read with `setting`, in turns of `turn` if they were timed.
pub(super) fn conclude(track: &mut Track, mut tally: Tally, setting: Setting, turn: Option<Nanos>) {
    tally.sort();
    track.bad_ids = tally.stray_ids().count();
    track.unplaced = tally.stray_data().cloned().collect();
    let encoding = setting.layout.encoding();
    let sectors = tally.entries.into_iter().map(|entry| {
        let own = Some(entry.encoding).filter(|&own| own != encoding);
        crate::Sector { encoding: own, ..entry.into_sector() }
    });
    track.sectors = sectors.collect();

    let rate = Rate::of_cell(setting.cell);
    let measured = turn.map(|turn| Speed { rate, rpm: Rpm::of_turn(turn) });
    let proper = setting.layout.speed().or(measured.map(|measured| measured.proper(encoding)));
    let proper = proper.unwrap_or_else(|| Speed::guess(encoding, rate, &track.sectors));
    track.measured = measured.or(Some(Speed { rate, rpm: Rpm(proper.rpm.0 * rate.0 / proper.rate.0) }));
    track.speed = Some(proper);
    track.holes = track.holes.or(setting.layout.holes());
    track.layout = Some(Arc::clone(&setting.layout));
    track.setting = Some(setting);
}

/// Which turn of which capture a pass went over, and how.
#[derive(Clone, Copy)]
struct Scan<'a> {
    capture: &'a Capture<'a>,
    number: usize,
    turn: usize,
    setting: &'a Setting,
    first_try: bool,
}

impl Scan<'_> {
    fn add_to(self, tally: &mut Tally, pass: Pass<'_>, place: Place, effort: Effort) {
        let Pass { clocked, fields } = pass;
        let fails = |field: &Field| field.kind == FieldKind::Data && !field.intact && !field.cut;
        let layout = self.setting.layout.as_ref();
        let origin = Origin {
            capture: self.number,
            turn: if self.capture.repeats() { 0 } else { self.turn },
            encoding: layout.encoding(),
            first_try: self.first_try,
            wary: effort == Effort::Deep || fields.iter().any(fails),
            exact: self.capture.flux.exact,
        };
        let cells = clocked.cells();
        let timed = Timed { cells, ticks: clocked.times, places: &clocked.places, layout, place };
        let turn = self.capture.turns[self.turn];
        tally.absorb(origin, turn, cells, fields, |cell| clocked.time_of(cell), Some(timed));
    }
}

fn turn_time(capture: &Capture<'_>) -> Option<Nanos> {
    capture.timed.then(|| Nanos(capture.period() * capture.flux.tick().0))
}
