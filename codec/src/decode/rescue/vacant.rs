//! Recovering the sectors of which the PLO found nothing, not even the ID.
//!
//! A *vacancy* is a spot where such a sector should lie. Each is given a number, from its hole, from the
//! flux of its ID or from the order of the track. Then its data is searched for.

use alloc::vec::Vec;

use super::spacing::{has_id_field, sector_slack, seen_at};
use super::{Rescue, order};
use crate::decode::sector_log::SectorLog;
use crate::decode::tally::Tally;
use crate::decode::trust::{self, Passed};
use crate::layout::Specimen;
use crate::recover::constants::rescue::*;
use crate::recover::{IdScores, Inferred, TurnView, Window};
use crate::{Method, SectorId};

/// What the sectors of this track are like, and so what a missing one is taken to be like.
struct UsualSector {
    /// Its sector number is 0.
    id: SectorId,
    size: usize,
    specimen: Specimen,
    /// The angle from the start of its first field to the end of its last.
    length: f64,
}

impl UsualSector {
    fn numbered(&self, sector: u8) -> SectorId {
        SectorId { sector, ..self.id }
    }
}

/// A spot with no sector, and what is known of it.
struct Vacancy<'a> {
    angle: f64,
    /// The turns that cover it.
    views: Vec<TurnView<'a>>,
    /// What the flux says of its ID field, if it has one.
    scores: Option<IdScores>,
    id: Option<SectorId>,
}

impl Vacancy<'_> {
    /// The angle at which its ID was located in the view of this `index`. Until the ID has a number, what
    /// was located there may be anything.
    fn located_angle(&self, index: usize) -> Option<f64> {
        match (&self.scores, self.id) {
            (Some(scores), Some(_)) => *scores.angles.get(index)?,
            _ => None,
        }
    }

    fn start(&self) -> f64 {
        self.located_angle(0).unwrap_or(self.angle)
    }
}

impl<'a> Rescue<'a> {
    /// Adds to `tally` what can be found where it has no sectors. Its sectors must be sorted.
    pub(super) fn fill_vacancies(&self, tally: &mut Tally) {
        let Some(usual) = self.usual_sector(tally) else { return };
        let mut vacancies = self.vacancies(tally, &usual);
        if has_id_field(&usual.specimen) {
            self.number_by_flux(tally, &usual, &mut vacancies);
            self.number_by_order(tally, &usual, &mut vacancies);
        }
        for vacancy in &vacancies {
            let is_unique = |id: &SectorId| {
                is_new(tally, *id) && vacancies.iter().filter(|other| other.id == Some(*id)).count() == 1
            };
            let id = vacancy.id.filter(is_unique);
            if let Some(inferred) = self.search_vacancy(vacancy, id.unwrap_or(usual.id), usual.size) {
                self.add_to_tally(tally, vacancy, id, usual.size, inferred);
            }
        }
    }

    /// The commonest kind of sector among those with sound IDs, or else the kind that is expected.
    fn usual_sector(&self, tally: &Tally) -> Option<UsualSector> {
        let kind = |id: SectorId| SectorId { sector: 0, ..id };
        let sound = || tally.sectors.iter().filter(|sector| sector.has_sound_id());
        let of_kind = |id: SectorId| sound().filter(move |sector| kind(sector.id) == id);
        let commonest = sound().map(|sector| kind(sector.id)).max_by_key(|&id| of_kind(id).count());
        let id = commonest.or(self.track.expected_ids().first().copied().map(kind))?;
        let hinted_size = self.track.hint.and_then(|hint| hint.size);
        let size = of_kind(id).next().map(|sector| sector.size).or(hinted_size).unwrap_or(id.size());
        let specimen = self.recoverer.specimen(id, size)?;
        let length = self.first_view().arc(specimen.data.as_ref()?.cells.end - specimen.first.cells.start);
        Some(UsualSector { id, size, specimen, length })
    }

    fn vacancies(&self, tally: &Tally, usual: &UsualSector) -> Vec<Vacancy<'a>> {
        let vacancy = |angle: f64| {
            let covering = self.views.iter().filter(|view| view.covers(angle..angle + usual.length));
            Vacancy {
                angle,
                views: covering.take(self.track.plan().turns).copied().collect(),
                scores: None,
                id: None,
            }
        };
        let Some(holes) = self.track.layout.holes() else {
            return self
                .vacant_angles(tally, usual.length)
                .into_iter()
                .take(MOST_VACANCIES)
                .map(vacancy)
                .collect();
        };
        let mut vacancies = Vec::new();
        for hole in self.empty_holes(tally, holes).into_iter().take(MOST_VACANCIES) {
            let by_hole = usual.numbered(self.track.layout.first_sector().saturating_add(hole.number));
            let id = if has_id_field(&usual.specimen) { None } else { Some(by_hole) };
            vacancies.push(Vacancy { id, ..vacancy(hole.angle) });
        }
        vacancies
    }

    /// Scores the possible IDs against the flux of each vacancy, and numbers it if one is far ahead.
    fn number_by_flux(&self, tally: &Tally, usual: &UsualSector, vacancies: &mut [Vacancy<'_>]) {
        let numbers = self.possible_numbers(tally, tally.sectors.len() + vacancies.len());
        let ids: Vec<SectorId> = numbers.into_iter().map(|number| usual.numbered(number)).collect();
        let slack = sector_slack(self.first_view(), &usual.specimen);
        for vacancy in vacancies {
            let views = vacancy.views.iter().take(TURNS_FOR_ID);
            let windows: Vec<Window<'_>> =
                views.map(|&view| Window { view, angle: vacancy.angle, slack }).collect();
            vacancy.scores = self.recoverer.score_ids(&windows, &ids, usual.size);
            vacancy.id = vacancy.scores.as_ref().and_then(trust::id_decided_by_flux);
        }
    }

    /// The numbers that a sector could have, on a track with so many `slots`. Those that are taken are
    /// among them, in case one of them stands on the track twice.
    fn possible_numbers(&self, tally: &Tally, slots: usize) -> Vec<u8> {
        let expected = self.track.expected_ids();
        let sound = tally.sectors.iter().filter(|sector| sector.has_sound_id()).map(|sector| &sector.id);
        let mut numbers: Vec<u8> = expected.iter().chain(sound).map(|id| id.sector).collect();
        if expected.len() < slots {
            let lowest = numbers.iter().min().copied().unwrap_or(1);
            let reach = u8::try_from(slots).unwrap_or(u8::MAX);
            numbers.extend(lowest.saturating_sub(reach)..=lowest.saturating_add(reach));
        }
        numbers.sort_unstable();
        numbers.dedup();
        numbers.truncate(MOST_NUMBERS);
        numbers
    }

    /// Numbers the vacancies that the flux left open, if the order of the others leaves one answer and the
    /// flux does not object.
    fn number_by_order(&self, tally: &Tally, usual: &UsualSector, vacancies: &mut [Vacancy<'_>]) {
        struct Slot {
            angle: f64,
            id: Option<SectorId>,
        }
        let Some(hint) = self.track.hint else { return };
        let found = tally.sectors.iter().map(|sector| Slot { angle: sector.start, id: Some(sector.id) });
        let vacant = vacancies.iter().map(|vacancy| Slot { angle: vacancy.angle, id: vacancy.id });
        let mut slots: Vec<Slot> = found.chain(vacant).collect();
        slots.sort_by(|a, b| a.angle.total_cmp(&b.angle));
        let known: Vec<Option<u8>> = slots.iter().map(|slot| slot.id.map(|id| id.sector)).collect();
        let Some(order) = order::deduce(hint, &known) else { return };

        for (slot, number) in slots.iter().zip(order.numbers) {
            let id = usual.numbered(number);
            if let Some(vacancy) =
                vacancies.iter_mut().find(|vacancy| vacancy.angle == slot.angle && vacancy.id.is_none())
                && vacancy
                    .scores
                    .as_ref()
                    .is_some_and(|scores| trust::flux_allows_id(scores, id, order.evidence))
            {
                vacancy.id = Some(id);
            }
        }
    }

    /// Searches `vacancy` for the data of a sector with this `id` and `size`.
    fn search_vacancy(&self, vacancy: &Vacancy<'_>, id: SectorId, size: usize) -> Option<Inferred> {
        let specimen = self.recoverer.specimen(id, size)?;
        let slack = sector_slack(self.first_view(), &specimen);
        let mut windows = Vec::new();
        for (index, &view) in vacancy.views.iter().enumerate() {
            let sector = match vacancy.located_angle(index) {
                Some(angle) => seen_at(view, angle),
                None => Window { view, angle: vacancy.angle, slack },
            };
            windows.push(self.spacing.data_window(&specimen, sector));
        }
        self.search(&specimen, windows, Passed::default())
    }

    /// Adds what was `inferred` at `vacancy`: as a sector if it has an `id`, or else as data without one.
    fn add_to_tally(
        &self,
        tally: &mut Tally,
        vacancy: &Vacancy<'_>,
        id: Option<SectorId>,
        size: usize,
        mut inferred: Inferred,
    ) {
        let end = inferred.angle + self.first_view().arc(inferred.field.cells.len());
        let is_right = inferred.recovery.is_some();
        let id = match id {
            // Where a right data field names its sector, that name stands.
            Some(id) if is_right => Some(inferred.field.id.unwrap_or(id)),
            Some(id) if is_surely_a_sector(tally, vacancy) => Some(id),
            _ => None,
        };
        if let Some(id) = id.filter(|&id| is_new(tally, id)) {
            if let Some(recovery) = &mut inferred.recovery
                && tally.has_intact_orphan(inferred.angle, &inferred.field.data)
            {
                recovery.method = Method::Placed;
            }
            let mut sector = SectorLog::new(id, size, self.track.layout.encoding(), vacancy.start()..end);
            sector.add_inferred(inferred, end);
            tally.sectors.push(sector);
        } else if is_right {
            tally.add_orphan(inferred.angle..end, inferred.field.data, true);
        }
    }
}

fn is_new(tally: &Tally, id: SectorId) -> bool {
    tally.sectors.iter().all(|sector| sector.id != id)
}

/// Whether `vacancy` holds a sector, although no check has passed there.
///
/// A track in another encoding, or another sector's payload, can imitate an ID. So some ID on the track must
/// be sound, the vacancy must lie inside no such sector, and its number must not rest on the order alone.
fn is_surely_a_sector(tally: &Tally, vacancy: &Vacancy<'_>) -> bool {
    let sound = || tally.sectors.iter().filter(|sector| sector.has_sound_id());
    sound().next().is_some()
        && !sound().any(|sector| sector.spans(vacancy.start(), 0.0))
        && vacancy.scores.as_ref().is_none_or(|scores| trust::id_decided_by_flux(scores).is_some())
}
