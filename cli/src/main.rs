//! The `fluxlock` command: arguments, files, terminal and pictures.

mod args;
mod commands;
mod failure;
mod input;
mod json;
mod output;
mod picture;
mod progress;
mod show;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// glibc gives memory back to the system after every track, and each page then faults in again. Once it
/// has seen one block of this size freed, it keeps twice as much. Other allocators ignore this.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
}

fn main() -> ExitCode {
    keep_freed_memory();
    let cli = args::Cli::try_parse().unwrap_or_else(|error| terminal::exit_with_usage(&error));
    match commands::run(cli) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(failure) => {
            terminal::complain("error", &failure.message);
            ExitCode::from(failure.code)
        }
    }
}
