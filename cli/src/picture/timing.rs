//! One turn of a track: each interval against time, and their histogram with the windows.

use fluxlock_formats::codec::drive::{Drive, Figure};
use fluxlock_formats::codec::layout::FieldKind;
use fluxlock_formats::codec::{Encoding, Flux, Track, TurnReading};

use super::canvas::{Canvas, INK, LETTER, LINE};
use super::{BAD, BLUE, FAINT, GOOD, GREY, MISSING, RECOVERED, colour};

const LEFT: usize = 48;
const HISTOGRAM: usize = 170;
const BAND: usize = 12;

/// The plotting area: its top edge and size in pixels, and the nanoseconds that they stand for.
struct Frame {
    top: usize,
    width: usize,
    height: usize,
    turn: f64,
    longest: f64,
}

impl Frame {
    fn x(&self, time: f64) -> usize {
        LEFT + ((time / self.turn).clamp(0.0, 1.0) * (self.width - 1) as f64) as usize
    }

    fn y(&self, interval: f64) -> usize {
        self.top + ((1.0 - interval / self.longest).clamp(0.0, 1.0) * (self.height - 1) as f64) as usize
    }

    fn histogram_left(&self) -> usize {
        LEFT + self.width + 14
    }
}

/// Draws the first whole turn in a plotting area of `size`.
pub(crate) fn timing(
    title: &str,
    track: &Track,
    flux: &Flux,
    drive: Option<&Drive>,
    (width, height): (usize, usize),
) -> Canvas {
    let top = if title.is_empty() { 4 } else { LINE + 10 } + 2 * LINE + BAND + 4;
    let mut canvas = Canvas::new(LEFT + width + HISTOGRAM + 24, top + height + 4 * LINE);
    canvas.text(8, 6, title);
    let cell = track.measured.map(|speed| speed.rate.cell().0);
    let longest = match (cell, track.encoding()) {
        (Some(cell), Some(Encoding::Fm)) => 3.0 * cell,
        (Some(cell), _) => 5.5 * cell,
        _ => track.peaks.last().map_or(12_000.0, |peak| 1.4 * peak.0),
    };
    track.read_turns(flux, |turn| {
        if turn.number == 1 {
            let frame = Frame { top, width, height, turn: turn.duration().0, longest };
            let meaning = windows(&mut canvas, &frame, track, drive);
            intervals(&mut canvas, &frame, &turn);
            fields(&mut canvas, &frame, track, &turn);
            axes(&mut canvas, &frame);
            let legend = [
                (MISSING, "ID"),
                (GOOD, "good data"),
                (RECOVERED, "recovered"),
                (BAD, "bad"),
                (BLUE, "interval"),
                (FAINT, &meaning),
            ];
            canvas.legend(LEFT, top + height + 2 * LINE + 12, &legend);
        }
    });
    canvas
}

/// Shades the window of each class of interval, and says whose windows they are.
fn windows(canvas: &mut Canvas, frame: &Frame, track: &Track, drive: Option<&Drive>) -> String {
    let (Some(encoding), Some(speed), Some(measured)) = (track.encoding(), track.speed, track.measured)
    else {
        return "no known windows".into();
    };
    let stated =
        |figure| drive.and_then(|drive| Some(drive.figure(drive.mode_for(encoding, speed), figure)?.value));
    let (tolerance, margin) = (stated(Figure::IntervalTolerance), stated(Figure::WindowMargin));
    let cell = measured.rate.cell().0;
    for cells in if encoding == Encoding::Fm { 1..=2 } else { 2..=4 } {
        let centre = f64::from(cells) * cell;
        let half = tolerance.map_or((cell - margin.unwrap_or(0.0)) / 2.0, |percent| centre * percent / 100.0);
        let (upper, lower) = (frame.y(centre + half), frame.y(centre - half));
        canvas.rectangle(frame.histogram_left(), upper, HISTOGRAM, lower.saturating_sub(upper), FAINT);
        [upper, lower]
            .into_iter()
            .for_each(|y| canvas.rectangle(frame.histogram_left(), y, HISTOGRAM, 1, GREY));
    }
    drive
        .filter(|_| tolerance.or(margin).or(stated(Figure::Window)).is_some())
        .map_or("window of one cell".into(), |drive| format!("window of the {}", drive.name))
}

fn intervals(canvas: &mut Canvas, frame: &Frame, turn: &TurnReading<'_>) {
    let mut counts = vec![0u32; frame.height];
    for (time, interval) in turn.intervals() {
        let y = frame.y(interval.0);
        canvas.dot(frame.x(time.0), y, BLUE);
        counts[y - frame.top] += 1;
    }
    // A logarithm shows the few intervals in the tails, which are the ones that fail.
    let most = f64::from(counts.iter().max().copied().unwrap_or(0)).ln_1p().max(1.0);
    for (row, &count) in counts.iter().enumerate() {
        canvas.rectangle(
            frame.histogram_left(),
            frame.top + row,
            (f64::from(count).ln_1p() / most * (HISTOGRAM - 8) as f64) as usize,
            1,
            BLUE,
        );
    }
}

/// The band above the plot: each sector in the colour of its verdict, and each ID that this turn read.
fn fields(canvas: &mut Canvas, frame: &Frame, track: &Track, turn: &TurnReading<'_>) {
    let y = frame.top - BAND - 3;
    let mut free_from = 0;
    for sector in &track.sectors {
        let Some(angle) = &sector.angle else { continue };
        let (from, to) =
            (frame.x(f64::from(angle.start) * frame.turn), frame.x(f64::from(angle.end) * frame.turn));
        canvas.rectangle(from, y, to.saturating_sub(from).max(1), BAND, colour(sector.status));
        let number = sector.id.sector.to_string();
        if from >= free_from {
            canvas.text(from, y - LINE + 1, &number);
            free_from = from + number.len() * LETTER + 3;
        }
    }
    for field in turn.fields.iter().filter(|field| field.kind == FieldKind::Id && field.intact) {
        canvas.rectangle(frame.x(turn.time_of(field.cells.start).0), y, 2, BAND, MISSING);
    }
}

/// Round values from 0 to `end`, about `count` of them.
fn ticks(end: f64, count: usize) -> impl Iterator<Item = f64> {
    let rough = end.max(1e-3) / count as f64;
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|digit| digit * power)
        .into_iter()
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * power);
    (0..=2 * count)
        .map(move |at| (at as f64 * step * 1e4).round() / 1e4)
        .take_while(move |&value| value <= end)
}

fn axes(canvas: &mut Canvas, frame: &Frame) {
    let bottom = frame.top + frame.height;
    for left in [LEFT, frame.histogram_left()] {
        canvas.rectangle(left - 1, frame.top, 1, frame.height, INK);
        canvas.rectangle(left - 1, bottom, if left == LEFT { frame.width } else { HISTOGRAM }, 1, INK);
    }
    for micros in ticks(frame.longest / 1e3, frame.height / 28) {
        let (y, label) = (frame.y(micros * 1e3), micros.to_string());
        canvas.rectangle(LEFT - 5, y, 4, 1, INK);
        canvas.text((LEFT - 8).saturating_sub(label.len() * LETTER), y - 8, &label);
    }
    for millis in ticks(frame.turn / 1e6, frame.width / 55) {
        canvas.rectangle(frame.x(millis * 1e6), bottom, 1, 5, INK);
        canvas.centred(frame.x(millis * 1e6), bottom + 6, &millis.to_string());
    }
    canvas.text(8, frame.top - BAND - 4 - 2 * LINE, "interval (us), under the sector numbers");
    canvas.centred(LEFT + frame.width / 2, bottom + LINE + 6, "time after the index (ms)");
    canvas.centred(frame.histogram_left() + HISTOGRAM / 2, bottom + LINE + 6, "count (log scale)");
}
