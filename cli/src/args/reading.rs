//! The flags of every command that reads a disk.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fluxlock_formats::codec::Effort;
use fluxlock_formats::{Container, Selection};

use super::values;

#[derive(Debug, Args)]
pub(crate) struct Reading {
    /// Read the input as this container, whatever it looks like (see `fluxlock formats`).
    #[arg(long, value_name = "CONTAINER", value_parser = values::container)]
    pub from: Option<Container>,
    /// Use this format instead of detecting one (see `fluxlock formats`).
    ///
    /// You need this for a raw image whose size fits several formats. With a capture, every sector that the
    /// format has and the disk lacks counts as missing.
    #[arg(long, value_name = "NAME")]
    pub format: Option<String>,
    /// Read only these tracks, given as for Greaseweazle: c=0-39:h=0:step=2.
    ///
    /// Without `step`, the cylinders are those of the file, and double stepping is still detected.
    #[arg(long, value_name = "SPEC")]
    pub tracks: Option<Selection>,
    /// Read each track backwards, which the second side of a flippy disk needs.
    ///
    /// That side was written with the disk turned over, so it passes the second head of a drive the wrong way.
    #[arg(long)]
    pub reverse: bool,
    /// Choose how hard to try on damaged tracks.
    #[arg(long, value_enum, default_value = "normal")]
    pub effort: EffortName,
    /// Read this disk from a zip or folder that holds several.
    #[arg(long, value_name = "NAME")]
    pub member: Option<String>,
    /// Take the known defects of a rigid disk from this file.
    ///
    /// Each line gives the cylinder, the head and the position of one defect.
    #[arg(long, value_name = "FILE")]
    pub defects: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum EffortName {
    /// Read as a disk controller would, and recover nothing.
    Fast,
    /// Also try to recover each sector that did not read.
    Normal,
    /// Read every turn of every track, and use every means of recovery.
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
