//! The flags of every command that writes a disk.

use std::path::PathBuf;

use clap::Args;
use fluxlock_formats::Container;

/// How to write a disk.
#[derive(Debug, Args)]
pub(crate) struct Writing {
    /// The container to write, in place of the one that the extension names
    #[arg(long, value_name = "CONTAINER", value_parser = container)]
    pub to: Option<Container>,
    /// Write for this drive: its speed, gaps and precompensation; see `fluxlock drives`
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    /// Write precompensation in nanoseconds, in place of the drive's
    #[arg(long, value_name = "NS", visible_alias = "precomp", value_parser = clap::value_parser!(u16).range(..=1000))]
    pub precompensation: Option<u16>,
    /// Write on every second cylinder, for a 48 tpi disk in a 96 tpi drive
    #[arg(long)]
    pub double_step: bool,
    /// Turns of flux to write [default: those captured, or 2]
    #[arg(long, value_name = "N", visible_alias = "revs", value_parser = clap::value_parser!(u8).range(1..))]
    pub turns: Option<u8>,
    /// Give the flux of a hard-sector disk one index pulse a turn, as `gw write` and SAMdisk need
    #[arg(long)]
    pub whole_turns: bool,
    /// Write recovered sectors anew in flux or cells, so that any controller reads them
    #[arg(long)]
    pub repair: bool,
    /// Keep the speed at which the disk was read, even if it is the wrong one
    #[arg(long, conflicts_with = "drive")]
    pub as_captured: bool,
    /// Write a GNU ddrescue map of a raw image, to OUT.map or to the file given as --mapfile=FILE
    #[arg(long, value_name = "FILE", num_args = 0..=1)]
    pub mapfile: Option<Option<PathBuf>>,
    /// Replace an output that exists
    #[arg(long)]
    pub force: bool,
}

fn container(name: &str) -> Result<Container, String> {
    let container = Container::named(name).map_err(|error| error.to_string())?;
    if container.can_write() { Ok(container) } else { Err("it can be read, but not written".into()) }
}
