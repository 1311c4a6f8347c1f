//! The arguments of each command.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fluxlock_formats::codec::Place;

use super::{Reading, Writing, values};

/// The flags that `convert` and `merge` share.
#[derive(Debug, Args)]
pub(crate) struct Converting {
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
    /// Print the result as JSON.
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Convert {
    /// Read this capture or disk image.
    ///
    /// It may be inside a zip or gzip. Give a KryoFlux set as its folder, its zip, or any one of its files.
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// Write this file, in the container that its extension names.
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub converting: Converting,
}

#[derive(Debug, Args)]
pub(crate) struct Merge {
    /// Read these captures or images, which may be in different containers.
    #[arg(value_name = "IN", required = true)]
    pub inputs: Vec<PathBuf>,
    /// Write this file, in the container that its extension names.
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub converting: Converting,
}

#[derive(Debug, Args)]
pub(crate) struct Info {
    /// Read this capture or disk image.
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    /// Print only a definition of the disk's format, for this program or another.
    #[arg(long, value_enum, value_name = "FOR", conflicts_with = "json")]
    pub layout: Option<Dialect>,
    /// Print every track and sector as JSON.
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Dialect {
    /// Write it for fluxlock's own --definitions.
    Toml,
    /// Write it for Greaseweazle's diskdefs.cfg.
    Diskdefs,
    /// Write it for FlashFloppy's IMG.CFG.
    ImgCfg,
}

#[derive(Debug, Args)]
pub(crate) struct Verify {
    /// Check this capture or disk image.
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// Also apply the limits in this drive's manual (see `fluxlock drives`).
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// Also list every rule that passed, and every measurement.
    #[arg(long)]
    pub all: bool,
    /// Print the findings as JSON.
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Diff {
    /// Read this capture or disk image.
    #[arg(value_name = "A")]
    pub first: PathBuf,
    /// Compare it with this one.
    #[arg(value_name = "B")]
    pub second: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    /// Print the differences as JSON.
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Dump {
    /// Read this capture or disk image.
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// Show this track, given as its cylinder and head in the file.
    ///
    /// By default, the first track that has sectors is shown.
    #[arg(long, value_name = "C.H", value_parser = values::place)]
    pub track: Option<Place>,
    /// Show the bytes of this sector in hex.
    #[arg(long, value_name = "N")]
    pub sector: Option<u8>,
    /// Show what this one turn of the disk reads, counting from 1.
    #[arg(long, value_name = "N")]
    pub turn: Option<usize>,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Debug, Args)]
pub(crate) struct Plot {
    /// Read this capture or disk image.
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// Write the picture to this file.
    #[arg(value_name = "OUT.png")]
    pub output: PathBuf,
    /// Draw the timing of this track, given as its cylinder and head in the file.
    #[arg(long, value_name = "C.H", value_parser = values::place)]
    pub track: Option<Place>,
    /// Shade the timing windows that this drive's manual gives (see `fluxlock drives`).
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// Replace the output if it exists.
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Report {
    /// Read this capture or disk image.
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// Write the page to this file.
    #[arg(value_name = "OUT.html")]
    pub output: PathBuf,
    /// Also apply the limits in this drive's manual (see `fluxlock drives`).
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// Replace the output if it exists.
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Args)]
#[command(mut_arg("to", |to| to.required(true).help("Write every disk in this container")))]
pub(crate) struct Batch {
    /// Search this folder, and all the folders inside it.
    #[arg(value_name = "DIR")]
    pub input: PathBuf,
    /// Write the images and manifest.jsonl to this folder.
    #[arg(value_name = "OUTDIR")]
    pub output: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
}

#[derive(Debug, Args)]
pub(crate) struct List {
    /// Show only this one, in full.
    pub name: Option<String>,
    /// Print the result as JSON.
    #[arg(long)]
    pub json: bool,
}
