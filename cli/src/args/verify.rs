//! The arguments of `verify`.

use std::path::PathBuf;

use clap::Args;

use super::Reading;

#[derive(Debug, Args)]
pub(crate) struct Verify {
    /// A disk image
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The drive whose limits apply; see `fluxlock drives`
    #[arg(long, value_name = "NAME")]
    pub drive: Option<String>,
    #[command(flatten)]
    pub reading: Reading,
    /// Also list every rule that passed, and every measurement
    #[arg(long)]
    pub all: bool,
    /// Print the findings as JSON
    #[arg(long)]
    pub json: bool,
}
