//! The command line.

mod reading;
mod verify;
mod writing;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use fluxlock_formats::codec::Place;

pub(crate) use reading::Reading;
pub(crate) use verify::Verify;
pub(crate) use writing::Writing;

/// Get the data out of flux captures of old disks.
#[derive(Debug, Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  fluxlock convert disk.scp disk.img      the data, and the truth about what is missing
  fluxlock convert disk.img disk.hfe      an image for a Gotek
  fluxlock verify disk.scp --drive cdc-9409

Exit codes: 0 all is right, 1 sectors are lost (a rule failed, the disks differ), 2 wrong usage,
3 a file could not be read or written."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "General options")]
pub(crate) struct Global {
    /// Your own formats, layouts and drives: a TOML file or a diskdefs.cfg. May be repeated
    #[arg(long, global = true, value_name = "FILE", visible_alias = "diskdefs")]
    pub definitions: Vec<PathBuf>,
    /// Change a limit on what a file may cost, such as work=4000000000. May be repeated
    #[arg(long, global = true, value_name = "NAME=N", value_parser = limit)]
    pub limit: Vec<Limit>,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Write a disk in another container
    #[command(after_help = "\
Examples:
  fluxlock convert disk.scp disk.img
  fluxlock convert capture.zip disk.imd --effort deep
  fluxlock convert worn.scp gotek.hfe --repair
  fluxlock convert disk.img disk.scp --drive cdc-9409")]
    Convert(Convert),
    /// Say what a disk is, and how well it reads
    #[command(
        after_help = "Examples:\n  fluxlock info disk.scp\n  fluxlock info disk.scp --layout toml > mine.toml"
    )]
    Info(Info),
    /// Check a disk against its format and a drive's manual
    #[command(after_help = "Example:\n  fluxlock verify disk.scp --drive teac-fd35f")]
    Verify(Verify),
    /// Join several captures of one disk
    #[command(after_help = "Example:\n  fluxlock merge first.scp again.scp -o disk.imd")]
    Merge(Merge),
    /// Compare two disks, sector by sector
    Diff(Diff),
    /// Show a track's fields, or a sector in hex
    #[command(after_help = "\
Examples:
  fluxlock dump disk.scp --track 12.1
  fluxlock dump disk.scp --track 12.1 --sector 5
  fluxlock dump disk.scp --track 12.1 --sector 5 --turn 2")]
    Dump(Dump),
    /// Draw the surface of a disk, or the timing of one track
    #[command(
        after_help = "Examples:\n  fluxlock plot disk.scp disk.png\n  fluxlock plot disk.scp track.png --track 12.1"
    )]
    Plot(Plot),
    /// Write one HTML page about a disk
    Report(Report),
    /// Convert every disk under a folder
    #[command(after_help = "Example:\n  fluxlock batch captures/ images/ --to imd")]
    Batch(Batch),
    /// List the named formats and the containers, or show one format
    Formats(List),
    /// List the drives, or show one drive's figures
    Drives(List),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    Man,
}

#[derive(Debug, Args)]
pub(crate) struct Converting {
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Convert {
    /// A disk image, perhaps in a zip or gzip; or a KryoFlux folder
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The file to write; its extension names the container
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub converting: Converting,
}

#[derive(Debug, Args)]
pub(crate) struct Merge {
    /// The captures, in any containers
    #[arg(value_name = "IN", required = true)]
    pub inputs: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub converting: Converting,
}

#[derive(Debug, Args)]
pub(crate) struct Info {
    /// A disk image
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    /// Print only the disk's layout, as a definition for this program or another
    #[arg(long, value_enum, value_name = "FOR", conflicts_with = "json")]
    pub layout: Option<Dialect>,
    /// Print every track and sector as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Dialect {
    /// For --definitions
    Toml,
    /// For Greaseweazle's diskdefs.cfg
    Diskdefs,
    /// For FlashFloppy's IMG.CFG
    ImgCfg,
}

#[derive(Debug, Args)]
pub(crate) struct Diff {
    /// A disk image
    #[arg(value_name = "A")]
    pub first: PathBuf,
    /// Another, in any container
    #[arg(value_name = "B")]
    pub second: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    /// Print the differences as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Dump {
    /// A disk image
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The track, as CYLINDER.HEAD in the file [default: the first]
    #[arg(long, value_name = "C.H", value_parser = place)]
    pub track: Option<Place>,
    /// Show this sector in hex
    #[arg(long, value_name = "N")]
    pub sector: Option<u8>,
    /// Show what this turn reads, counted from 1
    #[arg(long, value_name = "N")]
    pub turn: Option<usize>,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Debug, Args)]
pub(crate) struct Plot {
    /// A disk image
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The picture to write
    #[arg(value_name = "OUT.png")]
    pub output: PathBuf,
    /// Draw the timing of this track, as CYLINDER.HEAD in the file
    #[arg(long, value_name = "C.H", value_parser = place)]
    pub track: Option<Place>,
    /// The drive whose windows are drawn
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// Replace an output that exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Report {
    /// A disk image
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The page to write
    #[arg(value_name = "OUT.html")]
    pub output: PathBuf,
    /// The drive whose limits apply
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// Replace an output that exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Args)]
#[command(mut_arg("to", |to| to.required(true).help("The container to write")))]
pub(crate) struct Batch {
    /// The folder to search
    #[arg(value_name = "DIR")]
    pub input: PathBuf,
    /// Where the images and manifest.jsonl go. A run that was stopped goes on from there
    #[arg(value_name = "OUTDIR")]
    pub output: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
}

#[derive(Debug, Args)]
pub(crate) struct List {
    /// The one to show
    pub name: Option<String>,
    /// Print as JSON
    #[arg(long)]
    pub json: bool,
}

fn place(text: &str) -> Result<Place, &'static str> {
    let (cylinder, head) = text.split_once('.').unwrap_or((text, "0"));
    cylinder
        .parse()
        .ok()
        .zip(head.parse().ok())
        .map(|(cylinder, head)| Place::new(cylinder, head))
        .ok_or("expected a cylinder and a head, such as 12.1")
}

/// The value of one `--limit`.
#[derive(Clone, Debug)]
pub(crate) struct Limit {
    pub name: String,
    pub value: u64,
}

fn limit(text: &str) -> Result<Limit, &'static str> {
    const EXPECTED: &str = "expected a name and a whole number, such as tracks=50000";
    let (name, value) = text.split_once('=').ok_or(EXPECTED)?;
    Ok(Limit { name: name.to_owned(), value: value.parse().or(Err(EXPECTED))? })
}
