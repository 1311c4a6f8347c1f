//! The `fluxlock` command: arguments, files, terminal and pictures.

mod args;
mod commands;
mod failure;
mod input;
mod json;
mod output;
mod picture;
mod show;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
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
