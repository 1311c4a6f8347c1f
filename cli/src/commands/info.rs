//! `info`, which says what a disk is and how well it reads.

use std::path::Path;

use fluxlock_formats::Disk;
use fluxlock_report::Summary;

use crate::args::{Dialect, Global, Info};
use crate::failure::{About, Failure, Result};
use crate::flags::FLAGS;
use crate::input;
use crate::terminal::{name_of, print, print_json, print_text};

pub(super) fn run(global: &Global, args: &Info) -> Result<bool> {
    let options = input::options(global, &args.reading, None)?;
    let disk = input::open_and_read(&args.input, &options)?;
    let summary = Summary::new(&disk, FLAGS);
    if let Some(dialect) = args.layout {
        print(&definition(&disk, &args.input, dialect)?)?;
    } else if args.json {
        print_json(&summary)?;
    } else {
        print_text(&summary.text(&name_of(&args.input)))?;
    }
    Ok(disk.is_whole())
}

/// The definition of the disk's format. It is named after the file at `path`.
fn definition(disk: &Disk, path: &Path, dialect: Dialect) -> Result<String> {
    let Some(format) = disk.format_to_define() else {
        return Err(Failure::file(path, "it has no sectors, and so no layout"));
    };
    let name = path.file_prefix().unwrap_or("disk".as_ref()).to_string_lossy();
    let definition = match dialect {
        Dialect::Toml => format.to_toml(&name),
        Dialect::Diskdefs => format.to_diskdefs(&name),
        Dialect::ImgCfg => format.to_img_cfg(),
    };
    definition.about(path)
}
