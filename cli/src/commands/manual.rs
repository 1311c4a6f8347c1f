//! `completions` and `man`. Both are made from the definition of the command line, so they cannot go stale.

use std::io::{self, Write};

use clap::{Arg, Command, CommandFactory};
use clap_mangen::Man;

use crate::args::Cli;
use crate::failure::{About, Result};
use crate::terminal::print;

pub(super) fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "fluxlock", &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// Prints one manual page, with a section for each command.
pub(super) fn page() -> Result<()> {
    let mut page = Vec::new();
    write_page(&mut page).about("the manual page".as_ref())?;
    print(&String::from_utf8_lossy(&page))
}

fn write_page(page: &mut Vec<u8>) -> io::Result<()> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let man = Man::new(program.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    for command in program.get_subcommands() {
        write_section(page, command)?;
    }
    man.render_extra_section(page)
}

/// Writes the section on one command. It leaves out the options that all commands share.
fn write_section(page: &mut Vec<u8>, command: &Command) -> io::Result<()> {
    let hide_shared =
        |arg: Arg| if arg.is_global_set() || arg.get_id() == "help" { arg.hide(true) } else { arg };
    let man = Man::new(command.clone().mut_args(hide_shared));
    let mut body = Vec::new();
    man.render_description_section(&mut body)?;
    man.render_synopsis_section(&mut body)?;
    man.render_options_section(&mut body)?;

    writeln!(page, ".SH \"FLUXLOCK {}\"", command.get_name().to_uppercase())?;
    for line in String::from_utf8_lossy(&body).lines() {
        // clap_mangen gives each part a heading of its own (.SH). Here each is only a paragraph (.PP).
        writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
    }
    Ok(())
}
