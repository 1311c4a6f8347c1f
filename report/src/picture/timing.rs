//! One turn of a track: each interval between transitions against time, and beside it their histogram.
//!
//! The intervals of a sound track lie in thin lines, one for each legal run. A controller sorts an interval by
//! the window that it falls in, so the histogram shades those windows. Lengths are in pixels, and times in
//! nanoseconds.

use fluxlock_formats::codec::drive::{Drive, Figure};
use fluxlock_formats::codec::layout::FieldKind;
use fluxlock_formats::codec::{Track, TurnReading};

use super::canvas::{Canvas, LETTER_WIDTH, LINE_HEIGHT, Size};
use super::palette::{self, BAD, BLUE, Colour, FAINT, GOOD, GREY, INK, MISSING, RECOVERED};
use crate::track::TimedTrack;

/// The room to the left of the plot, which holds the scale of intervals.
const LEFT: usize = 48;

/// The left edge of the title and of the caption under it.
const TEXT_LEFT: usize = 8;

const HISTOGRAM_WIDTH: usize = 170;
const LONGEST_BAR: usize = HISTOGRAM_WIDTH - 8;
const GAP_BEFORE_HISTOGRAM: usize = 14;
const RIGHT_MARGIN: usize = 10;

/// The height of the band above the plot that shows the sectors.
const BAND_HEIGHT: usize = 12;

/// The colour of the marks in that band that stand for ID fields.
const ID_COLOUR: Colour = MISSING;

/// The least distance between two ticks on the scale of intervals, and on the scale of time.
const INTERVAL_TICK_SPACING: usize = 28;
const TIME_TICK_SPACING: usize = 55;

/// The room above the longest legal run is this many cells for each legal run. That keeps it near a third of
/// the plot's height, whatever the line code.
const ROOM_FOR_EACH_RUN: f64 = 0.5;

/// On a track in no known layout, the scale of intervals ends at this multiple of its longest common interval.
const ROOM_OVER_LONGEST_PEAK: f64 = 1.4;

/// On a blank track, the scale of intervals ends here. That is enough for the noise of a floppy drive.
const LONGEST_ON_BLANK_TRACK: f64 = 12_000.0;

const NANOS_IN_MICRO: f64 = 1e3;
const NANOS_IN_MILLI: f64 = 1e6;

/// Draws the first full turn of a track. `size` is that of the plotting area, and the picture is larger.
pub(crate) fn draw_timing(
    timed: &TimedTrack<'_>,
    title: Option<&str>,
    drive: Option<&Drive>,
    size: Size,
) -> Canvas {
    let track = timed.track;
    let title_height = if title.is_some() { LINE_HEIGHT + 10 } else { 4 };
    let top = title_height + 2 * LINE_HEIGHT + BAND_HEIGHT + 4;
    let mut canvas = Canvas::new(Size {
        width: LEFT + size.width + GAP_BEFORE_HISTOGRAM + HISTOGRAM_WIDTH + RIGHT_MARGIN,
        height: top + size.height + 4 * LINE_HEIGHT,
    });
    canvas.text(TEXT_LEFT, 6, title.unwrap_or_default());
    let windows = Windows::of(track, drive);
    timed.read_turns(|turn| {
        if turn.number == 1 {
            let plot =
                Plot { top, size, duration: turn.duration().0, longest: longest_interval_shown(track) };
            plot.draw_windows(&mut canvas, &windows);
            plot.draw_intervals(&mut canvas, &turn);
            plot.draw_sector_band(&mut canvas, track, &turn);
            plot.draw_axes(&mut canvas);
            plot.draw_legend(&mut canvas, &windows);
        }
    });
    canvas
}

/// The top of the scale of intervals. It leaves room above the longest legal run for the illegal ones.
fn longest_interval_shown(track: &Track) -> f64 {
    let (Some(encoding), Some(measured)) = (track.encoding(), track.measured) else {
        return track.peaks.last().map_or(LONGEST_ON_BLANK_TRACK, |peak| ROOM_OVER_LONGEST_PEAK * peak.0);
    };
    let longest_run = f64::from(*encoding.legal_runs().end());
    let room = ROOM_FOR_EACH_RUN * encoding.legal_runs().count() as f64;
    (longest_run + room) * measured.rate.cell().0
}

/// The intervals that count as one legal run.
struct Window {
    centre: f64,
    half_width: f64,
}

/// The window of each legal run, and the words for them in the legend.
struct Windows {
    each: Vec<Window>,
    label: String,
}

impl Windows {
    /// The windows of `drive`, where its manual gives them. Otherwise each is one cell wide.
    fn of(track: &Track, drive: Option<&Drive>) -> Self {
        let (Some(encoding), Some(speed), Some(measured)) = (track.encoding(), track.speed, track.measured)
        else {
            return Self { each: Vec::new(), label: "no known windows".into() };
        };
        let stated = |figure: Figure| {
            let drive = drive?;
            Some(drive.figure(drive.mode_for(encoding, speed), figure)?.value)
        };
        let tolerance_percent = stated(Figure::IntervalTolerance);
        let margin = stated(Figure::WindowMargin);
        let cell = measured.rate.cell().0;
        let window = |run: u32| {
            let centre = f64::from(run) * cell;
            let half_width = match tolerance_percent {
                Some(percent) => centre * percent / 100.0,
                None => (cell - margin.unwrap_or(0.0)) / 2.0,
            };
            Window { centre, half_width }
        };
        let is_from_manual =
            tolerance_percent.is_some() || margin.is_some() || stated(Figure::Window).is_some();
        let label = match drive {
            Some(drive) if is_from_manual => format!("window of the {}", drive.name),
            _ => "window of one cell".into(),
        };
        Self { each: encoding.legal_runs().map(window).collect(), label }
    }
}

/// The plotting area, and the times that it stands for.
struct Plot {
    top: usize,
    size: Size,
    /// The time at the right edge, which is the length of the turn.
    duration: f64,
    /// The interval at the top edge.
    longest: f64,
}

impl Plot {
    fn x(&self, time: f64) -> usize {
        LEFT + ((time / self.duration).clamp(0.0, 1.0) * (self.size.width - 1) as f64) as usize
    }

    fn y(&self, interval: f64) -> usize {
        self.top + ((1.0 - interval / self.longest).clamp(0.0, 1.0) * (self.size.height - 1) as f64) as usize
    }

    fn bottom(&self) -> usize {
        self.top + self.size.height
    }

    fn histogram_left(&self) -> usize {
        LEFT + self.size.width + GAP_BEFORE_HISTOGRAM
    }

    fn draw_windows(&self, canvas: &mut Canvas, windows: &Windows) {
        let left = self.histogram_left();
        for Window { centre, half_width } in &windows.each {
            let upper = self.y(centre + half_width);
            let lower = self.y(centre - half_width);
            canvas.rectangle(left, upper, HISTOGRAM_WIDTH, lower.saturating_sub(upper), FAINT);
            canvas.rectangle(left, upper, HISTOGRAM_WIDTH, 1, GREY);
            canvas.rectangle(left, lower, HISTOGRAM_WIDTH, 1, GREY);
        }
    }

    /// Draws a dot for each interval, and a bar for the dots in each row of pixels.
    fn draw_intervals(&self, canvas: &mut Canvas, turn: &TurnReading<'_>) {
        let mut counts = vec![0u32; self.size.height];
        for (time, interval) in turn.intervals() {
            let y = self.y(interval.0);
            canvas.dot(self.x(time.0), y, BLUE);
            counts[y - self.top] += 1;
        }
        // A logarithmic scale shows the few intervals in the tails, which are the ones that fail.
        let full_scale = f64::from(counts.iter().max().copied().unwrap_or(0)).ln_1p().max(1.0);
        for (row, &count) in counts.iter().enumerate() {
            let length = (f64::from(count).ln_1p() / full_scale * LONGEST_BAR as f64) as usize;
            canvas.rectangle(self.histogram_left(), self.top + row, length, 1, BLUE);
        }
    }

    /// Draws each sector in the colour of its status, and marks each ID field that this turn read.
    fn draw_sector_band(&self, canvas: &mut Canvas, track: &Track, turn: &TurnReading<'_>) {
        let top = self.top - BAND_HEIGHT - 3;
        let mut end_of_last_number = 0;
        for sector in &track.sectors {
            let Some(angle) = &sector.angle else { continue };
            let left = self.x(f64::from(angle.start) * self.duration);
            let right = self.x(f64::from(angle.end) * self.duration);
            let width = right.saturating_sub(left).max(1);
            canvas.rectangle(left, top, width, BAND_HEIGHT, palette::of_status(sector.status));
            // Where sectors are narrow, a number that would run into the last one is left out.
            if left >= end_of_last_number {
                let number = sector.id.sector.to_string();
                canvas.text(left, top - LINE_HEIGHT + 1, &number);
                end_of_last_number = left + number.len() * LETTER_WIDTH + 3;
            }
        }
        for field in turn.fields.iter().filter(|field| field.kind == FieldKind::Id && field.intact) {
            canvas.rectangle(self.x(turn.time_of(field.cells.start).0), top, 2, BAND_HEIGHT, ID_COLOUR);
        }
    }

    fn draw_axes(&self, canvas: &mut Canvas) {
        let Size { width, height } = self.size;
        let bottom = self.bottom();
        for (left, width) in [(LEFT, width), (self.histogram_left(), HISTOGRAM_WIDTH)] {
            canvas.rectangle(left - 1, self.top, 1, height, INK);
            canvas.rectangle(left - 1, bottom, width, 1, INK);
        }
        for micros in round_values(self.longest / NANOS_IN_MICRO, height / INTERVAL_TICK_SPACING) {
            let y = self.y(micros * NANOS_IN_MICRO);
            let label = micros.to_string();
            canvas.rectangle(LEFT - 5, y, 4, 1, INK);
            canvas.text((LEFT - 8).saturating_sub(label.len() * LETTER_WIDTH), y - 8, &label);
        }
        for millis in round_values(self.duration / NANOS_IN_MILLI, width / TIME_TICK_SPACING) {
            let x = self.x(millis * NANOS_IN_MILLI);
            canvas.rectangle(x, bottom, 1, 5, INK);
            canvas.centred_text(x, bottom + 6, &millis.to_string());
        }
        let above_numbers = self.top - BAND_HEIGHT - 4 - 2 * LINE_HEIGHT;
        let below_scale = bottom + LINE_HEIGHT + 6;
        canvas.text(TEXT_LEFT, above_numbers, "interval (us), under the sector numbers");
        canvas.centred_text(LEFT + width / 2, below_scale, "time after the index (ms)");
        canvas.centred_text(self.histogram_left() + HISTOGRAM_WIDTH / 2, below_scale, "count (log scale)");
    }

    fn draw_legend(&self, canvas: &mut Canvas, windows: &Windows) {
        let legend = [
            (ID_COLOUR, "ID"),
            (GOOD, "good data"),
            (RECOVERED, "recovered"),
            (BAD, "bad"),
            (BLUE, "interval"),
            (FAINT, &windows.label),
        ];
        canvas.legend(LEFT, self.bottom() + 2 * LINE_HEIGHT + 12, &legend);
    }
}

/// The values for the ticks of a scale from 0 to `end`, in at most `most_steps` steps. A step is 1, 2 or 5
/// times a power of ten.
fn round_values(end: f64, most_steps: usize) -> impl Iterator<Item = f64> {
    const SHORTEST_SCALE: f64 = 1e-3;
    let least_step = end.max(SHORTEST_SCALE) / most_steps as f64;
    let power = 10f64.powf(least_step.log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|digit| digit * power);
    let step = steps.into_iter().find(|&step| step >= least_step).unwrap_or(10.0 * power);
    // Rounding keeps three steps of 0.1 from being labelled 0.30000000000000004.
    let value = move |index: usize| (index as f64 * step * 1e4).round() / 1e4;
    (0..=most_steps).map(value).take_while(move |&value| value <= end)
}
