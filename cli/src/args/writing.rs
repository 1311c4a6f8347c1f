//! The flags of every command that writes a disk.

use std::path::PathBuf;

use clap::Args;
use fluxlock_formats::Container;

use super::values;

#[derive(Debug, Args)]
pub(crate) struct Writing {
    /// Write this container, whatever the output's extension is (see `fluxlock formats`).
    #[arg(long, value_name = "CONTAINER", value_parser = values::writable_container)]
    pub to: Option<Container>,
    /// Write with the speed, gaps and precompensation of this drive (see `fluxlock drives`).
    ///
    /// A disk that the drive cannot hold is refused.
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    /// Use this write precompensation, in nanoseconds, instead of the drive's.
    #[arg(long, value_name = "NS", visible_alias = "precomp", value_parser = clap::value_parser!(u16).range(..=1000))]
    pub precompensation: Option<u16>,
    /// Write on every second cylinder, so that an 80-track drive makes a 40-track disk.
    ///
    /// This needs an output of flux or cells, such as SCP or HFE.
    #[arg(long)]
    pub double_step: bool,
    /// Write this many turns of flux for each track.
    ///
    /// By default a capture keeps all its turns. Any other disk gets two in SCP, and three in KryoFlux.
    #[arg(long, value_name = "N", visible_alias = "revs", value_parser = clap::value_parser!(u8).range(1..))]
    pub turns: Option<u8>,
    /// Give the flux of a hard-sector disk only one index pulse for each turn.
    ///
    /// By default there is a pulse for every sector hole, as in a capture. `gw write` and SAMdisk would take
    /// each of those for an index.
    #[arg(long)]
    pub whole_turns: bool,
    /// Write recovered sectors anew in flux or cells, so that any controller can read them.
    ///
    /// By default they are copied as they were captured, with their damage.
    #[arg(long)]
    pub repair: bool,
    /// Keep the speed at which the disk was read, even if it was made for another.
    #[arg(long, conflicts_with = "drive")]
    pub as_captured: bool,
    /// Also write a GNU ddrescue map of the good and bad parts of a raw image.
    ///
    /// The map has the name of the image with .map added, unless you give a name as --mapfile=FILE.
    #[arg(long, value_name = "FILE", num_args = 0..=1)]
    pub mapfile: Option<Option<PathBuf>>,
    /// Replace the output if it exists.
    #[arg(long)]
    pub force: bool,
}
