//! The commands. Each returns whether all was right, which decides between the exit codes 0 and 1.

mod batch;
mod convert;
mod diff;
mod dump;
mod info;
mod list;
mod manual;
mod plot;
mod report;
mod verify;

use crate::args::{Cli, Command};
use crate::failure::{Failure, Result};

pub(crate) fn run(Cli { command, global }: Cli) -> Result<bool> {
    if let Some(threads) = global.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global().map_err(Failure::usage)?;
    }
    match command {
        Command::Convert(args) => convert::convert(&global, &args),
        Command::Merge(args) => convert::merge(&global, &args),
        Command::Info(args) => info::run(&global, &args),
        Command::Verify(args) => verify::run(&global, &args),
        Command::Diff(args) => diff::run(&global, &args),
        Command::Dump(args) => dump::run(&global, &args),
        Command::Plot(args) => plot::run(&global, &args),
        Command::Report(args) => report::run(&global, &args),
        Command::Batch(args) => batch::run(&global, &args),
        Command::Formats(args) => list::formats(&global, &args).map(|()| true),
        Command::Drives(args) => list::drives(&global, &args).map(|()| true),
        Command::Completions { shell } => manual::completions(shell).map(|()| true),
        Command::Man => manual::page().map(|()| true),
    }
}
