//! One track in detail: its sectors, the fields of one turn, and data in hex.

use fluxlock_formats::Disk;
use fluxlock_formats::codec::layout::{Field, FieldKind};
use fluxlock_formats::codec::{Place, Sector, Track, TurnReading};

use crate::error::{Error, Result};
use crate::summary::outcome;
use crate::summary::words::sector_remarks;
use crate::text::Text;
use crate::text::phrases::{counted, is_or_are};
use crate::track::{self, TimedTrack, has_data};

const BYTES_IN_ROW: usize = 16;
const NANOS_IN_MILLI: f64 = 1e6;

/// One track in detail.
#[derive(Clone, Debug)]
pub struct TrackDump {
    text: Text,
    is_whole: bool,
}

impl TrackDump {
    /// Dumps the track at `place` in the file, or else the first that has a layout.
    ///
    /// | `sector` | `turn` | What is shown |
    /// |---|---|---|
    /// | none | none | every sector's status, and the fields of the first turn |
    /// | given | none | the best reading of that sector, in hex |
    /// | none | given | the fields of that turn, counted from 1 |
    /// | given | given | that sector as that turn reads it, in hex |
    ///
    /// # Errors
    /// If there is no such track, sector or turn, or the file can no longer be read.
    pub fn new(disk: &Disk, place: Option<Place>, sector: Option<u8>, turn: Option<usize>) -> Result<Self> {
        let track = track::find(disk, place)?;
        let sectors = chosen_sectors(track, sector)?;
        let mut text = Text::default();
        text.line(heading(track));
        if turn.is_none() {
            text.table(sectors.iter().copied().map(sector_row));
        }
        if sector.is_some() && turn.is_none() {
            for sector in sectors.iter().filter(|sector| has_data(sector)) {
                push_hex(&mut text, &sector.data);
            }
        } else {
            text.append(turn_text(disk, track, turn, sector)?);
        }
        let lost = sectors.iter().filter(|sector| !sector.status.is_right()).count();
        text.append(last_line(track.place, sectors.len(), lost));
        Ok(Self { text, is_whole: !sectors.is_empty() && lost == 0 })
    }

    /// Whether there were sectors to show, and all of them are right.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// The dump, with a last line that starts with `Whole` or `Not whole`.
    pub fn text(&self) -> Text {
        self.text.clone()
    }
}

/// All the sectors of the track, or those with this `number`. Several sectors may share a number.
fn chosen_sectors(track: &Track, number: Option<u8>) -> Result<Vec<&Sector>> {
    let Some(number) = number else { return Ok(track.sectors.iter().collect()) };
    let chosen: Vec<&Sector> = track.sectors.iter().filter(|sector| sector.id.sector == number).collect();
    if chosen.is_empty() {
        return Err(Error::NotFound(format!("track {} has no sector {number}", track.place)));
    }
    Ok(chosen)
}

fn heading(track: &Track) -> String {
    let place = track.place;
    let (Some(layout), Some(speed)) = (&track.layout, track.measured.or(track.speed)) else {
        return format!("Track {place}: no known layout");
    };
    format!("Track {place}: {}, {:.1} kbit/s, {:.1} rpm", layout.name(), speed.rate.0, speed.rpm.0)
}

fn sector_row(sector: &Sector) -> [String; 4] {
    let id = format!("C={} H={} R={}", sector.id.cylinder, sector.id.head, sector.id.sector);
    [id, format!("{} bytes", sector.size), sector.status.name().into(), sector_remarks(sector)]
}

fn last_line(place: Place, shown: usize, lost: usize) -> Text {
    if shown == 0 {
        outcome::not_whole(&[format!("no sector was found on track {place}")])
    } else if lost == 0 {
        outcome::whole(&format!("{} {} right", counted(shown, "sector"), is_or_are(shown)))
    } else {
        outcome::not_whole(&[outcome::sectors_lost(lost, shown)])
    }
}

/// The fields of the turn that was `asked` for, or else of the first. A file of sectors has no turns, which
/// is an error only if one was asked for.
fn turn_text(disk: &Disk, track: &Track, asked: Option<usize>, sector: Option<u8>) -> Result<Text> {
    let mut text = None;
    let mut turns = 0;
    if let Some(timed) = TimedTrack::load(disk, track)? {
        timed.read_turns(|turn| {
            turns = turn.number;
            if turn.number == asked.unwrap_or(1) {
                push_fields(text.get_or_insert_default(), track, &turn, sector);
            }
        });
    }
    match (text, asked) {
        (None, Some(asked)) => {
            Err(Error::NotFound(format!("there is no turn {asked}; the track has {turns}")))
        }
        (text, _) => Ok(text.unwrap_or_default()),
    }
}

/// Adds a table of the turn's fields. With a `sector`, only its fields are listed, and their data follows.
fn push_fields(text: &mut Text, track: &Track, turn: &TurnReading<'_>, sector: Option<u8>) {
    let is_shown = |field: &Field| sector.is_none() || field.id.map(|id| id.sector) == sector;
    let mut rows = vec![["time", "gap", "sync", "field", "mark", "content", "check", ""].map(String::from)];
    let mut previous = None;
    for field in &turn.fields {
        if is_shown(field) {
            rows.push([
                format!("{:7.3} ms", turn.time_of(field.cells.start).0 / NANOS_IN_MILLI),
                previous.map_or(String::new(), |previous| gap_between(previous, field, track)),
                field.preamble.to_string(),
                field.kind.name().into(),
                format!("{:02X}", field.mark),
                content(field),
                check(field),
                illegal_cells(field),
            ]);
        }
        previous = Some(field);
    }
    text.newline();
    text.line(format_args!("Turn {}, {:.3} ms", turn.number, turn.duration().0 / NANOS_IN_MILLI));
    text.table(rows);
    if sector.is_some() {
        for field in turn.fields.iter().filter(|field| is_shown(field)) {
            push_hex(text, &field.data);
        }
    }
}

/// The bytes from the end of one field to the preamble of the next. It is negative if they overlap.
fn gap_between(previous: &Field, field: &Field, track: &Track) -> String {
    let Some(encoding) = track.encoding() else { return String::new() };
    let cells = field.cells.start as f64 - previous.cells.end as f64;
    format!("{:.0}", cells / encoding.cells_per_byte() as f64 - f64::from(field.preamble))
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

/// The stored checksum in hex, and whether it is right.
fn check(field: &Field) -> String {
    let Some(check) = field.check else {
        return if field.cut { "cut off".into() } else { String::new() };
    };
    let digits = usize::from(check.bits / 4);
    if field.intact {
        format!("{:0digits$X} right", check.stored)
    } else {
        format!("{:0digits$X} WRONG, computed {:0digits$X}", check.stored, check.computed)
    }
}

fn illegal_cells(field: &Field) -> String {
    match field.illegal.len() {
        0 => String::new(),
        count => format!("{count} illegal cells"),
    }
}

/// Adds `data` in rows, each with its offset, its bytes in hex, and the same bytes as ASCII.
fn push_hex(text: &mut Text, data: &[u8]) {
    const HEX_WIDTH: usize = BYTES_IN_ROW * "00 ".len();
    let as_letter = |&byte: &u8| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' };
    for (row, bytes) in data.chunks(BYTES_IN_ROW).enumerate() {
        let digits: String = bytes.iter().map(|byte| format!("{byte:02X} ")).collect();
        let letters: String = bytes.iter().map(as_letter).collect();
        text.line(format_args!("{:04X}  {digits:HEX_WIDTH$} {letters}", row * BYTES_IN_ROW));
    }
}
