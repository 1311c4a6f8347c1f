//! The `fluxlock` command. It deals with arguments, paths and the terminal.
//!
//! `fluxlock-formats` reads and writes the disks, and `fluxlock-report` describes them.

mod args;
mod commands;
mod failure;
mod flags;
mod hash;
mod input;
mod output;
mod progress;
mod save;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// The exit code of a command that did its work, but found that something is lost, fails or differs.
const NOT_ALL_RIGHT: u8 = 1;

fn main() -> ExitCode {
    keep_freed_memory();
    let cli = args::Cli::try_parse().unwrap_or_else(|error| terminal::exit_with_usage(&error));
    match commands::run(cli) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(NOT_ALL_RIGHT),
        Err(failure) => {
            terminal::print_error(&failure.message);
            ExitCode::from(failure.exit_code)
        }
    }
}

/// Stops glibc from giving memory back to the system after every track, which makes each page fault in again.
/// Once it has seen a large block freed, it keeps twice that much in hand. Other allocators are not affected.
fn keep_freed_memory() {
    const LARGE_BLOCK: usize = 4 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(LARGE_BLOCK)));
}
