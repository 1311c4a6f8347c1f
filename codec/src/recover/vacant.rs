//! Recovering the sectors of which the PLO found nothing, not even the ID.

use alloc::vec::Vec;

use super::field::{self, Guess};
use super::identity::{self, DECISIVE, Reading};
use super::view::View;
use super::{Spacing, Tools, places, slack};
use crate::decode::trust::Passed;
use crate::decode::{Entry, Job, Tally, apart};
use crate::layout::{FieldKind, Specimen};
use crate::{Method, SectorId};

/// A place with no sector, and what was found there.
struct Vacancy<'a> {
    angle: f64,
    views: Vec<View<'a>>,
    reading: Option<Reading>,
    id: Option<SectorId>,
}

pub(super) fn fill(
    job: &Job<'_>,
    tools: &Tools<'_>,
    views: &[View<'_>],
    spacing: &Spacing,
    tally: &mut Tally,
) -> Option<()> {
    let expected = job.hint.map_or(&[][..], |hint| &hint.expected);
    let sound = || tally.entries.iter().filter(|entry| entry.has_sound_id());
    let kin = |id: SectorId| SectorId { sector: 0, ..id };
    let usual = sound()
        .map(|entry| kin(entry.id))
        .max_by_key(|&id| sound().filter(|entry| kin(entry.id) == id).count())
        .or(expected.first().map(|&id| kin(id)))?;
    let size = sound()
        .find(|entry| kin(entry.id) == usual)
        .map(|entry| entry.size)
        .or(job.hint.and_then(|hint| hint.size))
        .unwrap_or(usual.size());
    let specimen = Specimen::blank(tools.layout, tools.place, usual, size)?;
    let view = views.first()?;
    let length = view.turns(specimen.data.as_ref()?.cells.end - specimen.first.cells.start);
    let vacancy = |angle: f64, id| {
        let views = views
            .iter()
            .copied()
            .filter(|view| view.covers(angle..angle + length))
            .take(tools.plan.views)
            .collect();
        Vacancy { angle, views, reading: None, id }
    };
    let mut vacancies: Vec<Vacancy<'_>> = match tools.layout.holes() {
        Some(holes) => {
            let holes = places::after_holes(job, tally, holes).into_iter();
            holes
                .map(|(angle, hole)| {
                    let sector = tools.layout.first_sector().saturating_add(hole);
                    vacancy(
                        angle,
                        (specimen.first.kind == FieldKind::Data).then_some(SectorId { sector, ..usual }),
                    )
                })
                .collect()
        }
        None => places::between_sectors(job, tally, spacing, length)
            .into_iter()
            .map(|angle| vacancy(angle, None))
            .collect(),
    };
    vacancies.truncate(64);

    // The flux is also asked about the numbers that are taken, in case one of them stands here again.
    let places = (tally.entries.len() + vacancies.len()).min(254) as u8;
    let mut numbers: Vec<u8> =
        expected.iter().map(|id| id.sector).chain(sound().map(|entry| entry.id.sector)).collect();
    let lowest = numbers.iter().min().copied().unwrap_or(1);
    numbers.extend(
        (lowest.saturating_sub(places)..=lowest.saturating_add(places))
            .filter(|_| expected.len() < usize::from(places)),
    );
    numbers.sort_unstable();
    numbers.dedup();
    let candidates: Vec<SectorId> =
        numbers.iter().take(80).map(|&sector| SectorId { sector, ..usual }).collect();
    for vacancy in vacancies.iter_mut().filter(|_| specimen.first.kind == FieldKind::Id) {
        vacancy.reading = identity::read_id(
            tools,
            &vacancy.views[..vacancy.views.len().min(3)],
            &candidates,
            size,
            vacancy.angle,
            slack(view, &specimen),
        );
        vacancy.id = vacancy.reading.as_ref().and_then(Reading::decided);
    }
    number_by_order(job, tally, &mut vacancies, usual);

    for at in 0..vacancies.len() {
        let vacancy = &vacancies[at];
        let is_taken = |id: &SectorId| {
            tally.entries.iter().any(|entry| entry.id == *id)
                || vacancies.iter().filter(|other| other.id == Some(*id)).count() > 1
        };
        let id = vacancy.id.filter(|id| !is_taken(id));
        let Some(specimen) = Specimen::blank(tools.layout, tools.place, id.unwrap_or(usual), size) else {
            continue;
        };
        let located =
            |at: usize| *vacancy.reading.as_ref()?.angles.get(at).filter(|_| vacancy.id.is_some())?;
        let wide =
            if specimen.first.kind == FieldKind::Id { slack(view, &specimen) } else { view.turns(200) };
        let guess = |(at, &view): (usize, &View<'_>)| {
            let guess = spacing.guess(
                view,
                &specimen,
                located(at).unwrap_or(vacancy.angle),
                located(at).map_or(wide, |_| view.turns(24)),
            );
            (guess.angle, guess.slack)
        };
        let guesses: Vec<Guess<'_>> = vacancy
            .views
            .iter()
            .enumerate()
            .map(|view| (view.1, guess(view)))
            .map(|(&view, (angle, slack))| Guess { view, angle, slack })
            .collect();
        let Some((mut inferred, angle)) = field::recover(tools, &specimen, &guesses, Passed::default())
        else {
            continue;
        };
        let end = angle + view.turns(inferred.field.cells.len());
        let is_right = inferred.recovery.is_some();
        // Where the data record names its sector, that name stands.
        let id = id
            .map(|id| inferred.field.id.filter(|_| is_right).unwrap_or(id))
            .filter(|id| tally.entries.iter().all(|entry| entry.id != *id));
        let start = located(0).unwrap_or(vacancy.angle);
        // A track in another encoding, or another sector's payload, can imitate an ID well enough, but
        // not a checksum.
        let is_decided = tally.entries.iter().any(Entry::has_sound_id)
            && !tally.entries.iter().any(|entry| entry.has_sound_id() && entry.spans(start, 0.0))
            && vacancy.reading.as_ref().is_none_or(|reading| reading.decided().is_some());
        match id.filter(|_| is_right || is_decided) {
            Some(id) => {
                let was_read = tally.orphans.iter().any(|orphan| {
                    orphan.intact
                        && orphan.data == inferred.field.data
                        && apart(orphan.angle.start.into(), angle) < 0.007
                });
                inferred
                    .recovery
                    .iter_mut()
                    .filter(|_| was_read)
                    .for_each(|recovery| recovery.method = Method::Placed);

                let mut entry = Entry::new(id, size, tools.layout.encoding(), start..end);
                entry.infer(inferred, end);
                tally.entries.push(entry);
            }
            None if is_right => tally.add_orphan(angle..end, inferred.field.data, true),
            None => {}
        }
    }
    Some(())
}

/// Numbers the places that the flux left open, if the order of the others leaves one answer.
fn number_by_order(job: &Job<'_>, tally: &Tally, vacancies: &mut [Vacancy<'_>], usual: SectorId) {
    let Some(hint) = job.hint else { return };
    let mut numbers: Vec<u8> = hint.expected.iter().map(|id| id.sector).collect();
    numbers.sort_unstable();
    let found = tally.entries.iter().map(|entry| (entry.angle, Some(entry.id.sector)));
    let mut places: Vec<(f64, Option<u8>)> = found
        .chain(vacancies.iter().map(|vacancy| (vacancy.angle, vacancy.id.map(|id| id.sector))))
        .collect();
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    let known: Vec<Option<u8>> = places.iter().map(|place| place.1).collect();
    let unseen: Vec<u8> = numbers.iter().copied().filter(|&number| !known.contains(&Some(number))).collect();
    let is_last = known.len() == numbers.len()
        && unseen.len() == 1
        && known.iter().filter(|number| number.is_none()).count() == 1;
    // The order of another track is evidence. A regular interleave is only a habit, so it needs the flux on its side.
    let (order, allowance) = match (is_last, identity::follow(&hint.order, &known)) {
        (true, _) => (Some(known.iter().map(|number| number.unwrap_or(unseen[0])).collect()), DECISIVE),
        (false, Some(order)) => (Some(order), DECISIVE),
        (false, None) => {
            (identity::follow_any_interleave(&numbers, &known).filter(|_| hint.order.is_empty()), 0.0)
        }
    };
    for (&(angle, _), sector) in places.iter().zip(order.into_iter().flatten()) {
        let id = SectorId { sector, ..usual };
        let agrees = |reading: &Reading| {
            reading.allows(id, allowance) && (allowance > 0.0 || reading.angles.iter().any(Option::is_some))
        };
        if let Some(vacancy) = vacancies.iter_mut().find(|vacancy| {
            vacancy.angle == angle && vacancy.id.is_none() && vacancy.reading.as_ref().is_some_and(agrees)
        }) {
            vacancy.id = Some(id);
        }
    }
}
