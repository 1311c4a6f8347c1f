//! `dump`.

use fluxlock_formats::codec::layout::{Field, FieldKind};
use fluxlock_formats::codec::{Flux, Place, Status, Track, TurnReading};
use fluxlock_formats::{Disk, Recording};

use crate::args::{Dump, Global};
use crate::failure::{About, Failure, Result};
use crate::input;
use crate::show::{outcome, say, summary, table};
use crate::terminal::{print, safe};

/// The track at `place`, or the first that has anything on it.
pub(super) fn track(disk: &Disk, place: Option<Place>) -> Result<&Track> {
    let tracks = disk.tracks();
    let wanted = |track: &&Track| place.map_or(track.layout.is_some(), |place| place == track.place);
    tracks.iter().find(wanted).or(tracks.first().filter(|_| place.is_none())).ok_or_else(|| {
        let range = tracks
            .first()
            .zip(tracks.last())
            .map_or("none".into(), |(first, last)| format!("{} to {}", first.place, last.place));
        Failure::usage(format_args!("there is no track {}; the file has {range}", place.unwrap_or_default()))
    })
}

/// The flux that a track was read from, or that its stored cells stand for.
pub(super) fn flux(disk: &Disk, track: &Track) -> fluxlock_formats::Result<Option<Flux>> {
    Ok(match disk.recording(track)? {
        Some(Recording::Cells(stream)) => Some(stream.replay()),
        other => other.and_then(|recording| recording.longest_read().cloned()),
    })
}

pub(super) fn run(global: &Global, args: &Dump) -> Result<bool> {
    let disk = input::open_and_read(&args.input, &input::options(global, &args.reading, None)?)?;
    let track = track(&disk, args.track)?;
    let mut text = match (&track.layout, track.measured.or(track.speed)) {
        (Some(layout), Some(speed)) => format!(
            "Track {}: {}, {:.1} kbit/s, {:.1} rpm\n",
            track.place,
            safe(layout.name()),
            speed.rate.0,
            speed.rpm.0
        ),
        _ => format!("Track {}: no known layout\n", track.place),
    };
    let chosen: Vec<_> = track
        .sectors
        .iter()
        .filter(|sector| args.sector.is_none_or(|number| number == sector.id.sector))
        .collect();
    if let (Some(number), []) = (args.sector, &chosen[..]) {
        return Err(Failure::usage(format_args!("track {} has no sector {number}", track.place)));
    }
    if args.turn.is_none() {
        let row = |sector: &&fluxlock_formats::codec::Sector| {
            let id = format!("C={} H={} R={}", sector.id.cylinder, sector.id.head, sector.id.sector);
            vec![id, format!("{} bytes", sector.size), sector.status.name().into(), summary::remarks(sector)]
        };
        text += &table(&chosen.iter().map(row).collect::<Vec<_>>());
        chosen
            .iter()
            .filter(|sector| args.sector.is_some() && sector.status < Status::NoData)
            .for_each(|sector| text += &hex(&sector.data));
    }
    let (mut turns, mut shown) = (0, false);
    if let Some(flux) =
        flux(&disk, track).about(&args.input)?.filter(|_| args.sector.is_none() || args.turn.is_some())
    {
        track.read_turns(&flux, |turn| {
            turns = turn.number;
            if turn.number == args.turn.unwrap_or(1) {
                say!(text, "\nTurn {}, {:.3} ms", turn.number, turn.duration().0 / 1e6);
                text += &fields(&turn, args.sector);
                shown = true;
            }
        });
    }
    if let (Some(turn), false) = (args.turn, shown) {
        return Err(Failure::usage(format_args!("there is no turn {turn}; the track has {turns}")));
    }
    let lost = chosen.iter().filter(|sector| !sector.status.is_right()).count();
    print(&(text + &outcome::of_track(track.place, chosen.len(), lost)))?;
    Ok(!chosen.is_empty() && lost == 0)
}

/// The turn's fields, or those of one sector with its data.
fn fields(turn: &TurnReading<'_>, sector: Option<u8>) -> String {
    let mut rows =
        vec![["time", "gap", "sync", "field", "mark", "content", "check", ""].map(String::from).to_vec()];
    let mut data = String::new();
    let mut end = None;
    for field in &turn.fields {
        let gap = end
            .replace(field.cells.end)
            .map(|end| (field.cells.start as f64 - end as f64) / 16.0 - f64::from(field.preamble));
        if sector.is_some_and(|number| field.id.is_none_or(|id| id.sector != number)) {
            continue;
        }
        let time = format!("{:7.3} ms", turn.time_of(field.cells.start).0 / 1e6);
        let illegal = if field.illegal.is_empty() {
            String::new()
        } else {
            format!("{} illegal cells", field.illegal.len())
        };
        let gap = gap.map_or(String::new(), |bytes| format!("{:.0}", bytes + 0.0));
        rows.push(vec![
            time,
            gap,
            field.preamble.to_string(),
            field.kind.name().into(),
            format!("{:02X}", field.mark),
            content(field),
            check(field),
            illegal,
        ]);
        if sector.is_some() {
            data += &hex(&field.data);
        }
    }
    table(&rows) + &data
}

fn content(field: &Field) -> String {
    match (field.kind, field.id) {
        (FieldKind::Id, Some(id)) => {
            format!("C={} H={} R={} N={}", id.cylinder, id.head, id.sector, id.size_code)
        }
        (FieldKind::Data, Some(id)) => format!("{} bytes of sector {}", field.data.len(), id.sector),
        (FieldKind::Data, None) => format!("{} bytes without an ID", field.data.len()),
        _ => String::new(),
    }
}

fn check(field: &Field) -> String {
    field.check.map_or(if field.cut { "cut off" } else { "" }.into(), |check| {
        let digits = usize::from(check.bits / 4);
        let verdict = if field.intact {
            "right".into()
        } else {
            format!("WRONG, computed {:0digits$X}", check.computed)
        };
        format!("{:0digits$X} {verdict}", check.stored)
    })
}

fn hex(data: &[u8]) -> String {
    let mut text = String::new();
    for (row, bytes) in data.chunks(16).enumerate() {
        let digits: String = bytes.iter().map(|byte| format!("{byte:02X} ")).collect();
        let letters: String = bytes
            .iter()
            .map(|&byte| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' })
            .collect();
        say!(text, "{:04X}  {digits:48} {letters}", row * 16);
    }
    text
}
