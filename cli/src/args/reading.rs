//! The flags of every command that reads a disk.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fluxlock_formats::codec::Effort;
use fluxlock_formats::{Container, Selection};

/// How to read an input.
#[derive(Debug, Args)]
pub(crate) struct Reading {
    /// The input's container, in place of the recognised one; see `fluxlock formats`
    #[arg(long, value_name = "CONTAINER", value_parser = Container::named)]
    pub from: Option<Container>,
    /// The disk's format, in place of the detected one; see `fluxlock formats`
    #[arg(long, value_name = "NAME")]
    pub format: Option<String>,
    /// The tracks to read, such as c=0-39:h=0:step=2
    #[arg(long, value_name = "SPEC")]
    pub tracks: Option<Selection>,
    /// Read each track backwards, as the second side of a flippy disk needs
    #[arg(long)]
    pub reverse: bool,
    /// How hard to try on damaged tracks
    #[arg(long, value_enum, default_value = "normal")]
    pub effort: EffortName,
    /// Which disk of a zip or folder to read
    #[arg(long, value_name = "NAME")]
    pub member: Option<String>,
    /// A rigid disk's defect list: cylinder, head and position on each line
    #[arg(long, value_name = "FILE")]
    pub defects: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum EffortName {
    /// The PLO alone
    Fast,
    /// Recovery on what the PLO could not read
    Normal,
    /// Every turn, and every means of recovery
    Deep,
}

impl From<EffortName> for Effort {
    fn from(name: EffortName) -> Self {
        match name {
            EffortName::Fast => Self::Fast,
            EffortName::Normal => Self::Normal,
            EffortName::Deep => Self::Deep,
        }
    }
}
