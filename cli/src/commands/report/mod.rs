//! `report`: one page that needs no script and no network.

mod verification;

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use fluxlock_formats::codec::drive::Drive;
use fluxlock_formats::codec::{Place, Sector, Status, Track};
use fluxlock_formats::{Disk, Level};
use rayon::prelude::*;

use super::dump;
use crate::args::{Global, Report};
use crate::failure::{About, Result};
use crate::input;
use crate::output::Target;
use crate::picture::{Canvas, Surface, timing};
use crate::show::findings::Outcome;
use crate::show::{say, summary};
use crate::terminal::{name_of, print, safe, text_of};

/// Enough for every track of a floppy. On a rigid disk, the damaged tracks come first.
const MOST_PLOTS: usize = 170;
const PLOT_SIZE: (usize, usize) = (620, 170);

pub(super) fn run(global: &Global, args: &Report) -> Result<bool> {
    let options = input::options(global, &args.reading, args.drive.as_deref())?;
    let image = input::open(&args.input, &options)?;
    let target = Target::new(&args.output, args.force, &input::files(global, &args.reading, [&image]))?;
    let hash = input::sha256_of_files(image.files())?;
    let disk = input::read(&args.input, image, &options)?;
    let found = disk.verify(options.drive.as_ref(), options.progress.as_ref()).about(&args.input)?;
    let name = name_of(args.input.file_name().map_or(&args.input, Path::new));

    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <title>{name}</title>\n<style>\n{}</style>\n<h1>{name}</h1>\n",
        include_str!("style.css"),
        name = escape(&name),
    );
    page += &overview(&disk, &hash);
    page += &surface(&disk).about(&args.output)?;
    page += &tracks(&disk, options.drive.as_ref()).about(&args.input)?;
    page += &damage(&disk);
    page += &verification::section(&Outcome::new(&disk, &found, options.drive.as_ref()));
    target.stage_bytes(page.as_bytes())?.commit()?;
    print(&format!("Wrote {}\n", safe(&name_of(&args.output))))?;
    Ok(disk.is_whole())
}

fn escape(text: &str) -> String {
    safe(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn data_url(canvas: &Canvas) -> std::io::Result<String> {
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(canvas.png()?)))
}

fn anchor(place: Place) -> String {
    format!("t{}-{}", place.cylinder, place.head)
}

fn worst(track: &Track) -> &'static str {
    track.sectors.iter().map(|sector| sector.status).max().map_or("blank", Status::name)
}

fn overview(disk: &Disk, hash: &str) -> String {
    let counts = disk.counts();
    let (class, verdict) = match (disk.is_whole(), counts.lost()) {
        (true, _) => ("good", "Every sector is right.".into()),
        (_, 0) if counts.total() == 0 => ("bad", "No sectors were found.".into()),
        (_, 0) => ("bad", "The file is damaged.".into()),
        (_, lost) => ("bad", format!("{lost} of {} sectors are lost.", counts.total())),
    };
    let mut html = format!("<p class=\"verdict {class}\" id=\"verdict\">{verdict}</p>\n<dl>\n");
    let image = disk.images().first();
    let lines = |lines: Vec<String>| lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("<br>");
    let comment = image.map_or(String::new(), |image| text_of(image.comment()));
    for (term, value) in [
        ("Sectors", summary::counts(counts, disk.is_whole())),
        ("Format", lines([vec![summary::title(disk)], summary::facts(disk)].concat())),
        ("Container", image.map_or("", |image| image.container().description()).into()),
        ("Comment", lines(comment.lines().take(200).map(|line| line.chars().take(500).collect()).collect())),
        ("Faults", lines(disk.faults().iter().take(50).cloned().collect())),
        (
            "Capture again",
            disk.to_capture_again().map_or(String::new(), |tracks| format!("<code>--tracks {tracks}</code>")),
        ),
        ("SHA-256 of input", format!("<code>{hash}</code>")),
        ("Made by", concat!("fluxlock ", env!("CARGO_PKG_VERSION")).into()),
    ] {
        if !value.is_empty() {
            say!(html, "<dt>{term}<dd>{value}");
        }
    }
    html + "</dl>\n"
}

/// The picture with a ring of a link over each track, and the same links as a grid for fingers and keys.
fn surface(disk: &Disk) -> std::io::Result<String> {
    let surface = Surface::new(disk);
    let canvas = surface.draw(&[]);
    let (width, height) = canvas.size();
    let mut html = format!(
        "<h2>Surface</h2>\n<p>Click a track to see its timing and sectors.</p>\n<svg viewBox=\"0 0 {width} {height}\" width=\"{width}\" role=\"group\" aria-label=\"Surface map\">\n"
    );
    say!(html, "<image width=\"{width}\" height=\"{height}\" href=\"{}\"/>", data_url(&canvas)?);
    for track in disk.tracks() {
        let ((x, y), radius, pitch) = surface.ring(track.place, 0);
        say!(
            html,
            "<a href=\"#{}\" tabindex=\"-1\"><title>Track {}</title><circle cx=\"{x}\" cy=\"{y}\" r=\"{radius:.2}\" stroke-width=\"{pitch:.2}\"/></a>",
            anchor(track.place),
            track.place
        );
    }
    html += "</svg>\n";
    let mut tracks: Vec<&Track> = disk.tracks().iter().collect();
    tracks.sort_by_key(|track| track.place.head);
    for side in tracks.chunk_by(|a, b| a.place.head == b.place.head) {
        let links = side.iter().map(|track| {
            format!(
                "<a class=\"{0}\" title=\"{0}\" href=\"#{1}\">{2}</a>",
                worst(track),
                anchor(track.place),
                track.place.cylinder
            )
        });
        say!(html, "<nav><b>Head {}</b>{}</nav>", side[0].place.head, links.collect::<String>());
    }
    Ok(html)
}

fn row(sector: &Sector) -> String {
    let id = sector.id;
    format!(
        "<td>{}<td>{} {} {}<td>{}<td><span class=\"{5}\">{5}</span><td>{6}",
        id.sector,
        id.cylinder,
        id.head,
        id.sector,
        sector.size,
        sector.status.name(),
        summary::remarks(sector)
    )
}

fn tracks(disk: &Disk, drive: Option<&Drive>) -> fluxlock_formats::Result<String> {
    let mut plotted: Vec<&Track> = disk.tracks().iter().collect();
    plotted.sort_by_key(|track| track.sectors.iter().all(|sector| sector.status == Status::Good));
    plotted.truncate(MOST_PLOTS);
    let has_timing = disk.images().iter().any(|image| image.container().level() <= Level::Cells);
    let section = |track: &Track| {
        let mut html = format!(
            "<section class=\"track\" id=\"{}\"><h2>Track {}</h2>\n",
            anchor(track.place),
            track.place
        );
        match plotted
            .iter()
            .any(|other| other.place == track.place)
            .then(|| dump::flux(disk, track))
            .transpose()?
            .flatten()
        {
            Some(flux) => say!(
                html,
                "<img alt=\"Intervals against time, and their histogram\" src=\"{}\">",
                data_url(&timing("", track, &flux, drive, PLOT_SIZE))?
            ),
            None if has_timing => say!(
                html,
                "<p>This page has no plot of it. <code>fluxlock plot --track {}</code> draws one.</p>",
                track.place
            ),
            None => say!(html, "<p>The file holds no timing.</p>"),
        }
        html += "<table><tr><th>Sector<th>ID<th>Bytes<th>Status<th>\n";
        track.sectors.iter().for_each(|sector| say!(html, "<tr>{}", row(sector)));
        Ok(html + "</table></section>\n")
    };
    disk.tracks().par_iter().map(section).collect()
}

fn damage(disk: &Disk) -> String {
    let mut rows = String::new();
    for track in disk.tracks() {
        for sector in track.sectors.iter().filter(|sector| sector.status != Status::Good) {
            say!(rows, "<tr><td><a href=\"#{}\">{}</a>{}", anchor(track.place), track.place, row(sector));
        }
    }
    let body = if rows.is_empty() {
        "<p>None.</p>".into()
    } else {
        format!("<table id=\"damage\"><tr><th>Track<th>Sector<th>ID<th>Bytes<th>Status<th>\n{rows}</table>")
    };
    format!("<h2>Bad, missing and recovered sectors</h2>\n{body}\n")
}
