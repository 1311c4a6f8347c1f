//! The parts of the page that show tracks: the surface, a section for each track, and the damaged sectors.
//!
//! The style sheet hides each track's section until a link points to it, which is why no script is needed.

use std::collections::BTreeSet;

use fluxlock_formats::codec::drive::Drive;
use fluxlock_formats::codec::{Place, Sector, Status, Track};
use fluxlock_formats::{Disk, Level};
#[cfg(feature = "rayon")]
use rayon::prelude::*;

use super::{data_url, escape};
use crate::error::Result;
use crate::picture::{Ring, Size, Surface, draw_timing};
use crate::summary::words::sector_remarks;
use crate::track::{TimedTrack, worst_status};
use crate::{Mention, Wording};

/// This many tracks get a timing plot, which is enough for all those of a floppy and keeps the page small.
const MOST_PLOTS: usize = 170;
const PLOT_SIZE: Size = Size { width: 620, height: 170 };

/// The headings of the cells that [`sector_cells`] gives.
const SECTOR_HEADINGS: &str = "<th>Sector<th>ID<th>Bytes<th>Status<th>";

/// The picture of the surface, with a link over each track. The same links follow as a grid, which is easier
/// to use with a finger or a keyboard.
pub(super) fn surface_section(disk: &Disk) -> Result<String> {
    let surface = Surface::new(disk, &[]);
    let canvas = surface.draw();
    let Size { width, height } = canvas.size();
    let mut html = format!(
        "<h2>Surface</h2>\n\
         <p>Click a track to see its timing and sectors.</p>\n\
         <svg viewBox=\"0 0 {width} {height}\" width=\"{width}\" role=\"group\" aria-label=\"Surface map\">\n\
         <image width=\"{width}\" height=\"{height}\" href=\"{}\"/>\n",
        data_url(&canvas)?
    );
    html.extend(disk.tracks().iter().map(|track| ring_link(track.place, surface.ring(track.place))));
    html += "</svg>\n";

    let heads: BTreeSet<u8> = disk.tracks().iter().map(|track| track.place.head).collect();
    for head in heads {
        let links: String =
            disk.tracks().iter().filter(|track| track.place.head == head).map(grid_link).collect();
        html += &format!("<nav><b>Head {head}</b>{links}</nav>\n");
    }
    Ok(html)
}

fn ring_link(place: Place, Ring { centre, radius, width }: Ring) -> String {
    let circle = format!(
        "<circle cx=\"{}\" cy=\"{}\" r=\"{radius:.2}\" stroke-width=\"{width:.2}\"/>",
        centre.x, centre.y
    );
    format!("<a href=\"#{}\" tabindex=\"-1\"><title>Track {place}</title>{circle}</a>\n", anchor(place))
}

fn grid_link(track: &Track) -> String {
    let status = worst_status(track).map_or("blank", Status::name);
    let place = track.place;
    format!("<a class=\"{status}\" title=\"{status}\" href=\"#{}\">{}</a>", anchor(place), place.cylinder)
}

/// The `id` of a track's section.
fn anchor(place: Place) -> String {
    format!("t{}-{}", place.cylinder, place.head)
}

/// A section for each track, with its timing and its sectors.
pub(super) fn track_sections(disk: &Disk, drive: Option<&Drive>, wording: Wording) -> Result<String> {
    let plotted = tracks_to_plot(disk);
    let section = |track: &Track| {
        let timed = if plotted.contains(&track.place) { TimedTrack::load(disk, track)? } else { None };
        let timing = match timed {
            Some(timed) => timing_plot(&timed, drive)?,
            None => excuse_for_no_plot(disk, track.place, wording),
        };
        Ok(track_section(track, &timing))
    };
    #[cfg(feature = "rayon")]
    let tracks = disk.tracks().par_iter();
    #[cfg(not(feature = "rayon"))]
    let tracks = disk.tracks().iter();
    tracks.map(section).collect()
}

/// The tracks that get a plot. If there are too many, the damaged ones come first.
fn tracks_to_plot(disk: &Disk) -> BTreeSet<Place> {
    let is_sound = |track: &Track| track.sectors.iter().all(|sector| sector.status == Status::Good);
    let damaged = disk.tracks().iter().filter(|track| !is_sound(track));
    let sound = disk.tracks().iter().filter(|track| is_sound(track));
    damaged.chain(sound).take(MOST_PLOTS).map(|track| track.place).collect()
}

fn timing_plot(timed: &TimedTrack<'_>, drive: Option<&Drive>) -> Result<String> {
    let url = data_url(&draw_timing(timed, None, drive, PLOT_SIZE))?;
    Ok(format!("<img alt=\"Intervals against time, and their histogram\" src=\"{url}\">"))
}

/// What stands in the place of a timing plot, if the track has none.
fn excuse_for_no_plot(disk: &Disk, place: Place, wording: Wording) -> String {
    if disk.images().iter().any(|image| matches!(image.container().level(), Level::Flux | Level::Cells)) {
        let plot = escape(&wording.name(Mention::TimingPlot(place)));
        format!("<p>This page has no plot of it. <code>{plot}</code> draws one.</p>")
    } else {
        "<p>The file holds no timing.</p>".into()
    }
}

fn track_section(track: &Track, timing: &str) -> String {
    let place = track.place;
    let rows: String = track.sectors.iter().map(|sector| format!("<tr>{}\n", sector_cells(sector))).collect();
    format!(
        "<section class=\"track\" id=\"{}\"><h2>Track {place}</h2>\n\
         {timing}\n\
         <table><tr>{SECTOR_HEADINGS}\n{rows}</table></section>\n",
        anchor(place)
    )
}

fn sector_cells(sector: &Sector) -> String {
    let number = sector.id.sector;
    let id = format!("{} {} {number}", sector.id.cylinder, sector.id.head);
    let status = sector.status.name();
    let remarks = sector_remarks(sector);
    format!(
        "<td>{number}<td>{id}<td>{}<td><span class=\"{status}\">{status}</span><td>{remarks}",
        sector.size
    )
}

/// A table of every sector that is not plainly good.
pub(super) fn damage_section(disk: &Disk) -> String {
    let mut rows = String::new();
    for track in disk.tracks() {
        for sector in track.sectors.iter().filter(|sector| sector.status != Status::Good) {
            let link = format!("<a href=\"#{}\">{}</a>", anchor(track.place), track.place);
            rows += &format!("<tr><td>{link}{}\n", sector_cells(sector));
        }
    }
    let body = if rows.is_empty() {
        "<p>None.</p>".into()
    } else {
        format!("<table id=\"damage\"><tr><th>Track{SECTOR_HEADINGS}\n{rows}</table>")
    };
    format!("<h2>Bad, missing and recovered sectors</h2>\n{body}\n")
}
