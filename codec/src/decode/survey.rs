//! Finding the rate, encoding and layout of a track by trying the likely ones on one turn.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use super::capture::{Capture, RateGuess};
use super::pass::{OVERRUN, Pass, Setting};
use crate::clock::histogram::Histogram;
use crate::layout::{Field, FieldKind, Layout, Site, Specimen, Strength, can_share_a_track, dialect};
use crate::model::turn::Turn;
use crate::{Clocked, Gains, Nanos, Place, Rate};

/// The guesses that are tried on flux which looks like a group code. A few sectors in a known layout may
/// share such a track, and then they share its shortest interval.
const GUESSES_IF_GCR: usize = 2;

/// The standard rates that a second look tries before those of the histogram.
const STANDARD_GUESSES: usize = 2;

/// The rates at which a floppy may be read, relative to its own. They cover a disk for 360 rpm in a drive
/// of 300 rpm and the reverse, each with [`Rate::TOLERANCE`].
const FLOPPY_RATE_RATIOS: Range<f64> = 0.76..1.3;

/// The rates, in kbit/s, at which a layout with no speed of its own is looked for: those of any floppy.
const FLOPPY_RATES: Range<f64> = 40.0..1500.0;

/// What is tried on a track.
pub(super) struct Survey<'a> {
    pub layouts: &'a [Arc<dyn Layout>],
    pub place: Place,
    /// The layout is known from other tracks, so that one weak sign of it is enough.
    pub is_expected: bool,
    pub learns_odd_marks: bool,
}

/// A setting that found something, and what it found.
pub(super) struct Finding<'a> {
    pub setting: Setting,
    pub pass: Pass<'a>,
    score: Score,
}

/// How well a setting reads a turn. A greater score is better, and the earlier fields count first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Score {
    sound_data: usize,
    sound_ids: usize,
    check: CheckRank,
    /// The cells between where the first field lies after its hole, and where the layout would write it.
    misplacement: Reverse<usize>,
}

/// How much it says for a layout that a field passes its check. Greater says more.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct CheckRank {
    rules_out_noise: bool,
    chance: Reverse<f64>,
}

impl CheckRank {
    fn of(strength: Strength) -> Self {
        Self { rules_out_noise: strength.rules_out_noise(), chance: Reverse(strength.chance()) }
    }
}

impl Survey<'_> {
    /// The settings that read the turn, best first, at the rates that its histogram suggests. More than one
    /// means a track of mixed density.
    pub(super) fn first_look<'c>(
        &self,
        capture: &'c Capture<'_>,
        turn: Turn,
        gains: Gains,
    ) -> Vec<Finding<'c>> {
        let histogram = Histogram::new(capture.times_in(turn));
        let count = if histogram.is_gcr() { GUESSES_IF_GCR } else { usize::MAX };
        self.try_rates(
            capture,
            turn,
            gains,
            histogram.candidates().into_iter().take(count).map(RateGuess::new),
        )
    }

    /// The same for a turn so damaged that its histogram may mislead. The standard rates are tried too, and
    /// the PLO is slower.
    pub(super) fn second_look<'c>(&self, capture: &'c Capture<'_>, turn: Turn) -> Vec<Finding<'c>> {
        let mut guesses = if capture.is_exact() { Vec::new() } else { capture.standard_rates(turn) };
        guesses.truncate(STANDARD_GUESSES);
        guesses.extend(Histogram::new(capture.times_in(turn)).candidates().into_iter().map(RateGuess::new));
        self.try_rates(capture, turn, Gains::RETRIES[0], guesses.into_iter())
    }

    fn try_rates<'c>(
        &self,
        capture: &'c Capture<'_>,
        turn: Turn,
        gains: Gains,
        guesses: impl Iterator<Item = RateGuess>,
    ) -> Vec<Finding<'c>> {
        let mut findings = Vec::new();
        for guess in guesses {
            let settings = self.settings_for(capture, guess);
            let Some(cell) = settings.first().map(|setting| setting.cell) else { continue };
            let clocked = capture.clock(turn, OVERRUN, cell, gains);
            let trial = Trial { survey: self, capture, turn, clocked: &clocked };
            let Some(best) = trial.best_of(settings) else { continue };
            let is_final = fills_the_turn(&best.fields, clocked.cells().len());
            findings.push(Finding {
                setting: best.setting,
                score: best.score,
                pass: Pass { clocked, fields: best.fields },
            });
            if is_final {
                break;
            }
        }
        best_and_its_partner(findings)
    }

    /// The ways to read a track of this encoding and rate.
    fn settings_for(&self, capture: &Capture<'_>, guess: RateGuess) -> Vec<Setting> {
        let cell = Nanos(guess.cell_ticks * capture.flux.tick().0);
        let holes_seen = capture.holes.as_ref().map(|holes| holes.count);
        let mut settings = Vec::new();
        for layout in self.layouts {
            if layout.encoding() != guess.encoding || !suits(layout.as_ref(), self.place, cell) {
                continue;
            }
            let with = |slot_offset| Setting { layout: Arc::clone(layout), cell, slot_offset };
            if layout.holes().is_none() || layout.holes() == holes_seen {
                settings.push(with(None));
            } else if holes_seen.is_none() && capture.timed {
                // The one pulse is the hole of sector 0 in some files, and the index hole in others.
                settings.extend([with(Some(0.0)), with(Some(0.5))]);
            }
        }
        settings
    }

    /// `None` if the fields could be chance.
    fn score(&self, setting: &Setting, fields: &[Field]) -> Option<Score> {
        let sound = |kind| fields.iter().filter(move |field| field.kind == kind && is_sound(field));
        let (sound_data, sound_ids) = (sound(FieldKind::Data).count(), sound(FieldKind::Id).count());
        let first = sound(FieldKind::Id).chain(sound(FieldKind::Data)).next()?;
        let checks = sound(FieldKind::Data).map(|field| CheckRank::of(field.strength()));
        let best_check = checks.reduce(|best, other| if other > best { other } else { best });
        let check = best_check.unwrap_or(CheckRank::of(first.strength()));
        if sound_data.max(sound_ids) < self.fields_needed(setting, check, sound_data > 0) {
            return None;
        }
        let misplacement = Reverse(self.misplacement(setting, first).unwrap_or(0));
        Some(Score { sound_data, sound_ids, check, misplacement })
    }

    /// How many sound fields it takes to believe `setting`.
    fn fields_needed(&self, setting: &Setting, check: CheckRank, has_data: bool) -> usize {
        if self.is_expected {
            return 1;
        }
        if !check.rules_out_noise {
            // Holes that are only assumed are a guess of their own, so then half of the sectors must read.
            return match (setting.layout.holes(), setting.slot_offset) {
                (Some(holes), Some(_)) => usize::from(holes) / 2,
                _ => 2,
            };
        }
        if has_data || setting.layout.is_known_by_one_id() { 1 } else { 2 }
    }

    fn misplacement(&self, setting: &Setting, first: &Field) -> Option<usize> {
        let after_hole = first.cells.start - first.hole?.cell;
        let specimen = Specimen::blank(setting.layout.as_ref(), self.place, first.id?, first.data.len())?;
        Some(after_hole.abs_diff(specimen.first.cells.start))
    }
}

/// Whether `field` belongs to a sector, and passes its check in a way that noise would not.
fn is_sound(field: &Field) -> bool {
    field.id.is_some() && field.intact && (field.strength().rules_out_noise() || field.illegal.is_empty())
}

/// The cells of one turn at one rate, on which layouts are tried.
struct Trial<'a> {
    survey: &'a Survey<'a>,
    capture: &'a Capture<'a>,
    turn: Turn,
    clocked: &'a Clocked<'a>,
}

/// What one setting made of those cells.
struct Parsed {
    setting: Setting,
    fields: Vec<Field>,
    score: Score,
}

impl Trial<'_> {
    /// The best of `settings`, which share their encoding and rate, or of the dialects that the cells suggest.
    fn best_of(&self, settings: Vec<Setting>) -> Option<Parsed> {
        let (encoding, cell) = settings.first().map(|first| (first.layout.encoding(), first.cell))?;
        let cells = self.clocked.cells();
        let mut best = None;
        for setting in settings {
            let Some(parsed) = self.parse(setting) else { continue };
            let is_final = self.rules_out_other_layouts(&parsed);
            keep_better(&mut best, parsed);
            if is_final {
                break;
            }
        }

        let has_data = best.as_ref().is_some_and(|best| best.score.sound_data > 0);
        if self.survey.learns_odd_marks
            && !has_data
            && !self.capture.flux.is_rigid()
            && let Some(layout) = dialect::with_odd_marks(encoding, cells, &Site::new(self.survey.place, &[]))
            && let Some(parsed) = self.parse(Setting::new(layout, cell))
        {
            keep_better(&mut best, parsed);
        }

        let best = best?;
        match dialect::with_true_size(best.setting.layout.as_ref(), cells, &best.fields) {
            Some(layout) => self.parse(Setting::new(layout, cell)),
            None => Some(best),
        }
    }

    fn parse(&self, setting: Setting) -> Option<Parsed> {
        let fields = self.capture.parse(self.clocked, self.turn, &setting, self.survey.place);
        Some(Parsed { score: self.survey.score(&setting, &fields)?, setting, fields })
    }

    /// Hard-sector layouts are often alike but for their checks or preambles, so none of them rules out the
    /// others. Nor does a layout whose checks noise could pass.
    fn rules_out_other_layouts(&self, parsed: &Parsed) -> bool {
        parsed.setting.layout.holes().is_none()
            && parsed.fields.iter().all(|field| field.check.is_none() || field.strength().rules_out_noise())
            && fills_the_turn(&parsed.fields, self.clocked.cells().len())
    }
}

/// Of two that score alike, the earlier is kept.
fn keep_better(best: &mut Option<Parsed>, other: Parsed) {
    if best.as_ref().is_none_or(|best| other.score > best.score) {
        *best = Some(other);
    }
}

/// The best of `findings`, and the best in another encoding that has data and can share a track with it.
fn best_and_its_partner(mut findings: Vec<Finding<'_>>) -> Vec<Finding<'_>> {
    findings.sort_by(|a, b| b.score.partial_cmp(&a.score).unwrap_or(core::cmp::Ordering::Equal));
    let mut findings = findings.into_iter();
    let Some(best) = findings.next() else { return Vec::new() };
    let partner = findings.find(|other| {
        other.score.sound_data > 0
            && can_share_a_track(best.setting.layout.as_ref(), other.setting.layout.as_ref())
    });
    core::iter::once(best).chain(partner).collect()
}

/// Whether `layout` could be read with cells of this length on the track at `place`.
pub(super) fn suits(layout: &dyn Layout, place: Place, cell: Nanos) -> bool {
    let rate = Rate::of_cell(cell);
    match layout.speed_at(place) {
        Some(speed) if speed.is_rigid() => rate.is_near(speed.rate),
        Some(speed) => FLOPPY_RATE_RATIOS.contains(&(rate.0 / speed.rate.0)),
        None => FLOPPY_RATES.contains(&rate.0),
    }
}

/// Whether `fields` take up so much of a turn of so many `cells` that no other layout could do better.
///
/// Intact data must fill half of it, the fields must span seven eighths, and no gap between them may be as
/// long as a twelfth, which is about a sector. These shares are judgements.
fn fills_the_turn(fields: &[Field], cells: usize) -> bool {
    let (Some(first), Some(last)) = (fields.first(), fields.last()) else { return false };
    let intact_data = fields.iter().filter(|field| field.kind == FieldKind::Data && field.intact);
    let gaps = fields.windows(2).map(|pair| pair[1].cells.start.saturating_sub(pair[0].cells.end));
    intact_data.map(|field| field.cells.len()).sum::<usize>() > cells / 2
        && gaps.max().is_some_and(|widest| widest < cells / 12)
        && last.cells.end.saturating_sub(first.cells.start) > cells / 8 * 7
}
