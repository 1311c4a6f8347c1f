//! `completions` and `man`, both made from the definition of the command line.

use clap::CommandFactory;
use clap_mangen::Man;

use crate::args::Cli;
use crate::failure::{About, Result};
use crate::terminal::print;

pub(super) fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "fluxlock", &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// One page, with a section for each command.
pub(super) fn page() -> Result<()> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let mut render = || {
        let man = Man::new(command.clone());
        [
            Man::render_title,
            Man::render_name_section,
            Man::render_synopsis_section,
            Man::render_options_section,
        ]
        .into_iter()
        .try_for_each(|section| section(&man, &mut page))?;
        for command in command.get_subcommands() {
            let mut own = Vec::new();
            let options = command.clone().mut_args(|arg| {
                if arg.is_global_set() || arg.get_id() == "help" { arg.hide(true) } else { arg }
            });
            let man = Man::new(options);
            [Man::render_description_section, Man::render_synopsis_section, Man::render_options_section]
                .into_iter()
                .try_for_each(|section| section(&man, &mut own))?;
            let body = String::from_utf8_lossy(&own)
                .lines()
                .map(|line| if line.starts_with(".SH") { ".PP" } else { line })
                .collect::<Vec<_>>()
                .join("\n");
            page.extend(format!(".SH \"FLUXLOCK {}\"\n{body}\n", command.get_name().to_uppercase()).bytes());
        }
        man.render_extra_section(&mut page)
    };
    render().about("the manual page".as_ref())?;
    print(&String::from_utf8_lossy(&page))
}
