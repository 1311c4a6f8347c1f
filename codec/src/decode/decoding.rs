//! The decoding of one track: a survey, further turns, other gains of the PLO, and then recovery.
//!
//! Each step runs only while something is in doubt, so a healthy track costs one pass over one turn.

use alloc::vec::Vec;

use super::capture::Capture;
use super::pass::{Pass, Setting};
use super::rescue::{self, Damaged};
use super::sector_log::{Origin, SectorLog, TurnId};
use super::survey::{Finding, Survey};
use super::tally::{Tally, TurnCells};
use super::{Decoder, Effort, Hint};
use crate::clock::histogram::Histogram;
use crate::layout::{Field, FieldKind};
use crate::recover::{TimedCells, Work};
use crate::{Gains, Nanos, Place, Track};

/// The turns of one capture that are retried at other gains. Damage repeats, so more would add little.
const RETRIED_TURNS: usize = 6;

/// A second look is taken at the next turn, if the flux covers this share of it.
const COVERAGE_FOR_SECOND_LOOK: f64 = 0.9;

/// The state of one track's decoding.
pub(super) struct Decoding<'a> {
    decoder: &'a Decoder,
    place: Place,
    hint: Option<&'a Hint>,
    captures: Vec<Capture<'a>>,
    tally: Tally,
    /// The turn of the first capture that the survey has already added to the tally.
    surveyed_turn: Option<usize>,
}

impl<'a> Decoding<'a> {
    pub(super) fn new(
        decoder: &'a Decoder,
        place: Place,
        hint: Option<&'a Hint>,
        captures: Vec<Capture<'a>>,
    ) -> Self {
        Self { decoder, place, hint, captures, tally: Tally::default(), surveyed_turn: None }
    }

    /// Finds the settings of each capture. One that shows nothing gets a second look.
    pub(super) fn survey(&mut self) {
        self.survey_captures(true);
    }

    /// The same, with no second look.
    pub(super) fn survey_once(&mut self) {
        self.survey_captures(false);
    }

    fn survey_captures(&mut self, takes_second_look: bool) {
        let hinted = self.hint.map(|hint| hint.likely_layouts(&self.decoder.layouts));
        let survey = Survey {
            layouts: hinted.as_ref().unwrap_or(&self.decoder.layouts),
            place: self.place,
            is_expected: self.hint.is_some(),
            learns_odd_marks: self.decoder.effort > Effort::Fast,
        };
        for number in 0..self.captures.len() {
            let settings = self.survey_capture(&survey, number, takes_second_look);
            let capture = &mut self.captures[number];
            if let Some(setting) = settings.first() {
                capture.time_turns(setting, self.place);
            }
            capture.settings = settings;
        }
    }

    fn survey_capture(
        &mut self,
        survey: &Survey<'_>,
        number: usize,
        takes_second_look: bool,
    ) -> Vec<Setting> {
        let settings_of =
            |findings: &[Finding<'_>]| findings.iter().map(|finding| finding.setting.clone()).collect();
        let capture = &self.captures[number];
        let index = capture.first_whole_turn();
        let findings = survey.first_look(capture, capture.turns[index], self.decoder.gains);
        if findings.is_empty() && takes_second_look && !self.gives_up_on(capture) {
            let turn = match capture.turns.get(index + 1) {
                Some(&next) if capture.coverage(next) > COVERAGE_FOR_SECOND_LOOK => next,
                _ => capture.turns[index],
            };
            return settings_of(&survey.second_look(capture, turn));
        }
        let settings = settings_of(&findings);
        // The survey's own passes count only if their angles are final. Those of a capture without an index,
        // and those of any capture but the first, have yet to be fixed.
        if capture.timed && number == 0 {
            let scan = Scan {
                capture,
                number,
                index,
                place: self.place,
                effort: self.decoder.effort,
                is_first_try: true,
            };
            for finding in findings {
                scan.add_pass(&mut self.tally, &finding.setting, finding.pass);
                self.surveyed_turn = Some(index);
            }
        }
        settings
    }

    fn gives_up_on(&self, capture: &Capture<'_>) -> bool {
        self.decoder.effort < Effort::Deep && Histogram::new(capture.flux.times()).is_gcr()
    }

    /// Whether the survey found nothing, in flux that is plainly in a code which is not decoded.
    pub(super) fn is_in_unknown_code(&self) -> bool {
        self.captures.iter().all(|capture| capture.settings.is_empty() && self.gives_up_on(capture))
    }

    /// Does all that follows the survey, and gives the track.
    pub(super) fn read_the_rest(mut self) -> Track {
        if self.is_in_unknown_code() {
            return self.into_track();
        }
        self.lend_settings();
        self.read_other_turns();
        self.try_other_joins();
        self.try_other_gains();
        let work = Work::new(self.decoder.recovery_work);
        let uses_recovery = self.decoder.effort > Effort::Fast;
        if uses_recovery && !work.is_spent() && self.could_use_recovery() {
            self.recover(&work);
        }
        let out_of_work = uses_recovery && work.is_spent() && self.could_use_recovery();
        Track { out_of_work, ..self.into_track() }
    }

    /// Gives each capture that showed nothing the setting of another, or of the hint, scaled to its own speed.
    fn lend_settings(&mut self) {
        let (setting, lender_turn) = match (self.first_with_setting(), self.hint) {
            (Some((lender, setting)), _) => (setting.clone(), lender.turn_time()),
            (None, Some(hint)) => (hint.setting(), Some(hint.speed.rpm.turn())),
            (None, None) => return,
        };
        for capture in self.captures.iter_mut().filter(|capture| capture.settings.is_empty()) {
            let scale = capture.turn_time().zip(lender_turn).map_or(1.0, |(own, other)| own.0 / other.0);
            capture.settings.push(Setting { cell: Nanos(setting.cell.0 * scale), ..setting.clone() });
        }
    }

    /// The first capture that has a setting, and its best one.
    fn first_with_setting(&self) -> Option<(&Capture<'a>, &Setting)> {
        self.captures.iter().find_map(|capture| Some((capture, capture.settings.first()?)))
    }

    fn read_other_turns(&mut self) {
        for number in 0..self.captures.len() {
            // Drives differ in where they see the index, and some captures have none.
            if number > 0
                && let Some(angle) = self.rotation_of(&self.captures[number])
            {
                self.captures[number].rotate(angle);
            }
            let reads_every_turn = self.decoder.effort == Effort::Deep && !self.captures[number].is_exact();
            for index in 0..self.captures[number].turns.len() {
                let is_surveyed = number == 0 && self.surveyed_turn == Some(index);
                if (reads_every_turn || !self.is_settled()) && !is_surveyed {
                    self.scan(number, index, self.decoder.gains, true);
                }
            }
        }
    }

    /// How much later the sectors of `capture` lie than the tally has them. Sector holes fix the angles, so a
    /// hard-sector track has no rotation.
    fn rotation_of(&self, capture: &Capture<'_>) -> Option<f64> {
        let setting = capture.settings.first().filter(|setting| setting.layout.holes().is_none())?;
        let turn = capture.turns[capture.first_whole_turn()];
        let pass = capture.pass(turn, setting, self.decoder.gains, self.place);
        let rotation = |field: &Field| {
            let known = self.tally.sectors.iter().find(|sector| Some(sector.id) == field.id)?;
            let angle = turn.angle(pass.clocked.time_of(field.cells.start)) - known.start;
            Some(angle - libm::round(angle))
        };
        let ids = pass.fields.iter().filter(|field| field.kind == FieldKind::Id && field.intact);
        super::median(ids.filter_map(rotation).collect())
    }

    fn try_other_joins(&mut self) {
        for number in 0..self.captures.len() {
            if self.is_settled() {
                return;
            }
            let Some(capture) = &self.captures[number].with_other_join() else { continue };
            let scan = Scan {
                capture,
                number,
                index: 0,
                place: self.place,
                effort: self.decoder.effort,
                is_first_try: false,
            };
            scan.run(&mut self.tally, self.decoder.gains);
        }
    }

    fn try_other_gains(&mut self) {
        for gains in Gains::RETRIES {
            for number in 0..self.captures.len() {
                let capture = &self.captures[number];
                let turns = if capture.repeats() { 1 } else { capture.turns.len().min(RETRIED_TURNS) };
                for index in 0..turns {
                    if self.is_settled() {
                        return;
                    }
                    self.scan(number, index, gains, false);
                }
            }
            if self.tally.sectors.is_empty() {
                return;
            }
        }
    }

    fn scan(&mut self, number: usize, index: usize, gains: Gains, is_first_try: bool) {
        let capture = &self.captures[number];
        let scan =
            Scan { capture, number, index, place: self.place, effort: self.decoder.effort, is_first_try };
        scan.run(&mut self.tally, gains);
    }

    fn recover(&mut self, work: &Work) {
        if self.first_with_setting().is_none() {
            for capture in self.captures.iter_mut().filter(|capture| !capture.is_stored()) {
                capture.settings.extend(rescue::discover_setting(&self.decoder.layouts, capture, work));
            }
        }
        let Some(layout) = self.first_with_setting().map(|(_, setting)| setting.layout.clone()) else {
            return;
        };
        let track = Damaged {
            captures: &self.captures,
            layout: layout.as_ref(),
            place: self.place,
            hint: self.hint,
            effort: self.decoder.effort,
        };
        track.rescue(&mut self.tally, work);
    }

    /// Whether no sector is lacking, and `is_done` holds for each.
    fn has_all_sectors(&mut self, is_done: impl Fn(&SectorLog) -> bool) -> bool {
        let Some((_, setting)) = self.first_with_setting() else { return false };
        let holes = setting.layout.holes();
        match self.hint {
            Some(hint) if !hint.expected.is_empty() => {
                let sectors = &self.tally.sectors;
                let is_found = |number: u8| sectors.iter().any(|sector| sector.id.sector == number);
                hint.expected.iter().all(|id| is_found(id.sector)) && sectors.iter().all(is_done)
            }
            _ => self.tally.has_all_sectors(holes, is_done),
        }
    }

    /// Whether another pass could add nothing.
    pub(super) fn is_settled(&mut self) -> bool {
        self.has_all_sectors(SectorLog::is_settled)
    }

    fn could_use_recovery(&mut self) -> bool {
        !self.has_all_sectors(|sector| !sector.needs_recovery())
    }

    pub(super) fn into_track(mut self) -> Track {
        let all_found = self.has_all_sectors(|_| true);
        let holes = self.captures.iter().find_map(|capture| Some(capture.holes.as_ref()?.count));
        let mut track = match self.first_with_setting() {
            Some((capture, best)) if !self.tally.sectors.is_empty() => {
                // A track of mixed density counts as having the finer cells, on which both can be written.
                let used =
                    capture.settings.iter().filter(|setting| self.tally.has(setting.layout.encoding()));
                let setting =
                    used.min_by_key(|setting| setting.layout.encoding().cell_scale()).unwrap_or(best).clone();
                let turn_time = capture.turn_time();
                self.tally.into_track(self.place, &setting, turn_time)
            }
            _ => self.track_without_sectors(),
        };
        track.holes = holes.or(track.holes);
        track.set_all_found(all_found);
        track
    }

    /// A track that says only what its intervals look like.
    fn track_without_sectors(&self) -> Track {
        let mut track = Track::blank(self.place);
        if let Some(Capture { flux, .. }) = self.captures.first() {
            let histogram = Histogram::new(flux.times());
            track.peaks = histogram.peaks().iter().map(|ticks| Nanos(ticks * flux.tick().0)).collect();
            track.gcr = histogram.is_gcr();
        }
        track
    }
}

/// One turn of one capture, whose passes are to be added to the tally.
struct Scan<'a> {
    capture: &'a Capture<'a>,
    /// The number of the capture.
    number: usize,
    /// The index of the turn within it.
    index: usize,
    place: Place,
    effort: Effort,
    is_first_try: bool,
}

impl Scan<'_> {
    /// Makes a pass with each of the capture's settings.
    fn run(&self, tally: &mut Tally, gains: Gains) {
        for setting in &self.capture.settings {
            self.add_pass(
                tally,
                setting,
                self.capture.pass(self.capture.turns[self.index], setting, gains, self.place),
            );
        }
    }

    fn add_pass(&self, tally: &mut Tally, setting: &Setting, Pass { clocked, fields }: Pass<'_>) {
        let layout = setting.layout.as_ref();
        let has_failed = |field: &Field| field.kind == FieldKind::Data && !field.intact && !field.cut;
        let origin = Origin {
            turn: TurnId { capture: self.number, turn: self.capture.turn_number(self.index) },
            encoding: layout.encoding(),
            is_first_try: self.is_first_try,
            weighs_everything: self.effort == Effort::Deep || fields.iter().any(has_failed),
            is_exact: self.capture.is_exact(),
        };
        let turn = self.capture.turns[self.index];
        let angle_of = |cell: usize| turn.angle(clocked.time_of(cell));
        let cells = clocked.cells();
        let timing =
            TimedCells { cells, ticks: clocked.times, offsets: clocked.offsets(), layout, place: self.place };
        tally.add_pass(origin, &TurnCells { cells, angle_of: &angle_of, timing: Some(timing) }, fields);
    }
}
