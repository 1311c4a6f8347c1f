//! The JSON that scripts rely on. `docs/json.md` describes each key.

mod verify;

use std::ops::Range;

use fluxlock_formats::codec::{Sector, Status, Track};
use fluxlock_formats::{Counts, Difference, Disk, Format, Loss};
use serde_json::{Value, json};
pub(crate) use verify::{drive, finding};

use crate::input::sha256;
use crate::terminal::text_of;

/// A whole number is written without a point, and any other to four places.
fn number(value: f64) -> Value {
    if value.fract() == 0.0 { json!(value as i64) } else { json!((value * 1e4).round() / 1e4) }
}

/// All but its tracks.
pub(crate) fn disk(disk: &Disk) -> Value {
    let image = disk.images().first();
    json!({
        "container": image.map(|image| image.container().name()),
        "format": disk.format().and_then(Format::name),
        "format_basis": disk.format().filter(|format| format.name().is_some()).map(|format| format.name_basis().name()),
        "other_formats": disk.format().map_or(&[][..], Format::other_names),
        "geometry": disk.format().map(geometry),
        "step": disk.step(),
        "whole": disk.is_whole(),
        "counts": counts(disk.counts()),
        "capture_again": disk.to_capture_again().map(|tracks| tracks.to_string()),
        "comment": image.map(|image| text_of(image.comment())),
        "faults": disk.faults(),
        "notes": disk.notes(),
        "undecoded": disk.foreign_tracks().map(|track| json!({"cylinder": track.place.cylinder, "head": track.place.head})).collect::<Vec<_>>(),
    })
}

pub(crate) fn counts(counts: Counts) -> Value {
    json!({"good": counts.good, "recovered": counts.recovered, "bad": counts.bad, "no_data": counts.no_data, "missing": counts.missing})
}

fn geometry(format: &Format) -> Value {
    let shape = format.main_shape();
    json!({
        "cylinders": format.cylinders().len(),
        "first_cylinder": format.cylinders().first(),
        "heads": format.heads().len(),
        "sectors": shape.map(|shape| shape.sectors().len()),
        "first_sector": shape.and_then(|shape| shape.sectors().first()).map(|sector| sector.0),
        "size": shape.and_then(|shape| shape.sectors().first()).map(|sector| sector.1),
        "layout": shape.map(|shape| shape.layout().name()),
        "encoding": shape.map(|shape| shape.layout().encoding().name()),
        "rate_kbps": shape.map(|shape| number(shape.speed().rate.0)),
        "rpm": shape.map(|shape| number(shape.speed().rpm.0)),
        "raw_bytes": format.raw_bytes(),
    })
}

pub(crate) fn format(format: &Format) -> Value {
    json!({"name": format.name(), "description": format.description(), "extensions": format.extensions(), "geometry": geometry(format)})
}

pub(crate) fn track(track: &Track) -> Value {
    let unplaced = track.unplaced.iter().map(|field| json!({"angle": number(field.angle.start.into()), "size": field.data.len(), "intact": field.intact, "sha256": sha256(&field.data)}));
    json!({
        "cylinder": track.place.cylinder,
        "head": track.place.head,
        "encoding": track.encoding().map(|encoding| encoding.name()),
        "rate_kbps": track.speed.map(|speed| number(speed.rate.0)),
        "rpm": track.speed.map(|speed| number(speed.rpm.0)),
        "measured_kbps": track.measured.map(|speed| number(speed.rate.0)),
        "measured_rpm": track.measured.map(|speed| number(speed.rpm.0)),
        "layout": track.layout.as_ref().map(|layout| layout.name()),
        "holes": track.holes,
        "peaks_ns": track.peaks.iter().map(|peak| number(peak.0.round())).collect::<Vec<_>>(),
        "bad_ids": track.bad_ids,
        "unplaced": unplaced.collect::<Vec<_>>(),
        "sectors": track.sectors.iter().map(sector).collect::<Vec<_>>(),
    })
}

fn sector(sector: &Sector) -> Value {
    let ranges =
        |ranges: &[Range<usize>]| ranges.iter().map(|range| [range.start, range.end]).collect::<Vec<_>>();
    let has_data = sector.status < Status::NoData;
    json!({
        "id": [sector.id.cylinder, sector.id.head, sector.id.sector],
        "size": sector.size,
        "status": sector.status.name(),
        "deleted": sector.is_deleted(),
        "sha256": has_data.then(|| sha256(&sector.data)),
        "mark": has_data.then_some(sector.mark),
        "angle": sector.angle.as_ref().map(|angle| number(angle.start.into())),
        "flagged": sector.flagged,
        "conflict": sector.conflict,
        "unsure": sector.unsure,
        "method": sector.recovery.map(|recovery| recovery.method.name()),
        "confidence": sector.recovery.map(|recovery| recovery.confidence),
        "doubtful": ranges(&sector.doubtful),
        "weak": ranges(&sector.weak),
        "source": sector.source,
    })
}

pub(crate) fn loss(loss: &Loss) -> Value {
    json!({
        "kind": loss.kind.name(),
        "costs_data": loss.kind.costs_data(),
        "cylinder": loss.place.map(|place| place.cylinder),
        "head": loss.place.map(|place| place.head),
        "sector": loss.sector,
        "offset": loss.offset,
    })
}

pub(crate) fn difference(difference: &Difference<'_>) -> Value {
    json!({
        "cylinder": difference.place.cylinder,
        "head": difference.place.head,
        "sector": difference.number,
        "kind": difference.kind.name(),
        "first": difference.first.map(sector),
        "second": difference.second.map(sector),
    })
}
