//! Finding the first IDs on a track where the PLO found none, by sequence detection over a whole turn.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::view::View;
use super::work::Work;
use super::{Tools, learn};
use crate::clock::histogram::Histogram;
use crate::decode::{Capture, Job, Setting};
use crate::layout::{Field, FieldKind, Layout, Site};
use crate::{CellWriter, Nanos};

/// The IBM encoding and standard rate that explain the capture best, if any explains it at all.
pub(super) fn setting(layouts: &[Arc<dyn Layout>], capture: &Capture<'_>, work: &Work) -> Option<Setting> {
    let turn = capture.turns[capture.first_whole_turn()];
    let times = capture.flux.between(turn.start, turn.time(1.0));
    let histogram = Histogram::new(times);
    let tried = capture
        .standard_cells(turn)
        .into_iter()
        .chain(histogram.candidates().into_iter().take(2))
        .filter_map(|(encoding, cell)| {
            let layout =
                layouts.iter().find(|layout| layout.encoding() == encoding && layout.speed().is_none())?;
            let view = View { capture: 0, number: 0, flux: &capture.flux, turn, cell };
            let samples =
                [0.2, 0.5, 0.8].map(|angle| view.stretch(angle..angle + view.turns(1500)).intervals);
            let count: usize = samples.iter().map(Vec::len).sum();
            let cost = |channel| {
                samples
                    .iter()
                    .filter_map(|sample| learn::detect_anywhere(&channel, sample))
                    .map(|detection| detection.cost)
                    .sum::<f32>()
                    / count as f32
            };
            let cost = learn::bank(encoding, work)
                .map(cost)
                .reduce(f32::min)
                .filter(|&cost| count > 500 && cost < super::NOISE)?;
            // Costs are densities in cells, so those of different cells are compared in ticks.
            Some((
                cost + libm::logf(cell as f32),
                Setting {
                    layout: Arc::clone(layout),
                    cell: Nanos(cell * capture.flux.tick().0),
                    slot_offset: None,
                },
            ))
        });
    tried.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, setting)| setting)
}

/// Each ID that detection finds with a right checksum, and its angle. Without a list of expected IDs,
/// one is believed only if another has the same cylinder, head and size.
pub(super) fn ids(job: &Job<'_>, tools: &Tools<'_>, views: &[View<'_>]) -> Vec<(Field, f64)> {
    let mut found: Vec<(Field, f64)> = Vec::new();
    for (view, channel) in
        views.iter().zip(tools.channels.iter().take(2).cycle()).take(tools.plan.whole_turns)
    {
        // In pieces, to keep the trellis small. They overlap by more than an ID.
        for piece in (0..16).map(|piece| f64::from(piece) / 16.0) {
            let stretch = view.stretch(piece..piece + 1.0 / 16.0 + view.turns(600));
            let Some(detection) = learn::detect_anywhere(channel, &stretch.intervals) else { continue };
            let mut cells = CellWriter::default();
            detection.runs.iter().for_each(|&run| cells.push(1, run.into()));
            let turns_per_cell =
                view.turns(1) * f64::from(stretch.intervals.iter().sum::<f32>()) / cells.len() as f64;
            let ids = tools
                .layout
                .parse(&cells.finish(), &Site::new(tools.place, &[]))
                .into_iter()
                .filter(|field| field.kind == FieldKind::Id && field.intact);
            found.extend(
                ids.map(|field| (piece + field.cells.start as f64 * turns_per_cell, field))
                    .map(|(angle, field)| (field, angle)),
            );
        }
    }
    let kin = |field: &Field| field.id.map(|id| (id.cylinder, id.head, id.size_code));
    let expected = job.hint.map_or(&[][..], |hint| &hint.expected);
    let is_believed = |(field, _): &&(Field, f64)| {
        expected.iter().any(|&id| Some(id) == field.id)
            || found.iter().any(|(other, _)| other.id != field.id && kin(other) == kin(field))
    };
    found.iter().filter(is_believed).cloned().collect()
}
