//! The command line. The doc comments on its types are the text of `--help` and of the manual page.
//!
//! `-h` shows only the first paragraph of each, so that paragraph is one sentence which can stand alone.

mod commands;
mod reading;
mod values;
mod writing;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
pub(crate) use commands::{
    Batch, Convert, Converting, Dialect, Diff, Dump, Info, List, Merge, Plot, Report, Verify,
};
pub(crate) use reading::Reading;
pub(crate) use writing::Writing;

const EXAMPLES_AND_EXIT_CODES: &str = "\
Examples:
  fluxlock info disk.scp                      See what the disk is, and how well it reads.
  fluxlock convert disk.scp disk.img          Get its data, and a list of whatever is lost.
  fluxlock convert disk.img disk.hfe          Make an image for a Gotek.
  fluxlock verify disk.scp --drive cdc-9409   Check it against the manual of a drive.

Exit codes:
  0  Every sector is right, no rule fails, or the two disks are the same.
  1  The work was done, but sectors are lost, a rule fails, or the disks differ.
  2  The command line is wrong, or a flag is needed to settle a doubt.
  3  A file could not be read or written.";

/// Get the data out of flux captures of old disks.
#[derive(Debug, Parser)]
#[command(version, max_term_width = 100, after_help = EXAMPLES_AND_EXIT_CODES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "General options")]
pub(crate) struct Global {
    /// Add your own formats, layouts and drives from a TOML file or a diskdefs.cfg.
    ///
    /// Give the flag once for each file.
    #[arg(long, global = true, value_name = "FILE", visible_alias = "diskdefs")]
    pub definitions: Vec<PathBuf>,
    /// Change a limit on what one file may cost, as in work=4000000000.
    ///
    /// The limits keep a broken or hostile file from using up time and memory. If a file passes one, the
    /// message names it. Give the flag once for each limit.
    #[arg(long, global = true, value_name = "NAME=N", value_parser = values::limit)]
    pub limit: Vec<values::Limit>,
    /// Use this many threads, instead of one for each core.
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Write a disk as another kind of file, and list whatever is lost.
    ///
    /// A kind of file, such as SCP, HFE or IMD, is called a container. The input's container is recognised by
    /// its content, and the disk's format is detected. The output is written even if sectors are lost.
    #[command(after_help = "\
Examples:
  fluxlock convert disk.scp disk.img
  fluxlock convert capture.zip disk.imd --effort deep
  fluxlock convert worn.scp gotek.hfe --repair
  fluxlock convert disk.img disk.scp --drive cdc-9409")]
    Convert(Convert),
    /// Say what a disk is, and how well it reads.
    ///
    /// This shows the disk's format and a map of its sectors. If another capture could help, it names the
    /// tracks to capture again.
    #[command(after_help = "\
Examples:
  fluxlock info disk.scp
  fluxlock info disk.scp --layout toml > mine.toml")]
    Info(Info),
    /// Check a disk against its format and a drive's manual.
    ///
    /// This lists each rule that fails, warns or comes close, with the likely cause.
    #[command(after_help = "Example:\n  fluxlock verify disk.scp --drive teac-fd35f")]
    Verify(Verify),
    /// Join several captures of one disk, taking the best reading of each sector.
    ///
    /// A capture may hold only some of the tracks. A sector that is bad in every capture is tried again
    /// from all their flux together. Captures of different disks are refused.
    #[command(after_help = "Example:\n  fluxlock merge first.scp again.scp -o disk.imd")]
    Merge(Merge),
    /// Compare two disks, sector by sector.
    ///
    /// Their containers may differ. Gaps, the order of the sectors and double stepping do not count as
    /// differences.
    Diff(Diff),
    /// Show the fields of one track, or the bytes of one sector.
    #[command(after_help = "\
Examples:
  fluxlock dump disk.scp --track 12.1
  fluxlock dump disk.scp --track 12.1 --sector 5
  fluxlock dump disk.scp --track 12.1 --sector 5 --turn 2")]
    Dump(Dump),
    /// Draw the surface of a disk, or the timing of one track.
    #[command(after_help = "\
Examples:
  fluxlock plot disk.scp disk.png
  fluxlock plot disk.scp track.png --track 12.1")]
    Plot(Plot),
    /// Write one HTML page about a disk.
    ///
    /// The page has the summary, the pictures and the findings of `verify`. It needs no other file and no
    /// network, so it can be kept beside the image.
    Report(Report),
    /// Convert every disk under a folder.
    ///
    /// A file that cannot be converted does not stop the others. Each result is recorded in
    /// OUTDIR/manifest.jsonl, and the same command resumes a run that was stopped.
    #[command(after_help = "Example:\n  fluxlock batch captures/ images/ --to imd")]
    Batch(Batch),
    /// List the named formats and the containers, or show one format.
    Formats(List),
    /// List the known drives, or show the figures from one drive's manual.
    Drives(List),
    /// Print a script that makes a shell complete these commands and flags.
    Completions {
        /// Write the script for this shell.
        shell: clap_complete::Shell,
    },
    /// Print the manual page.
    Man,
}
