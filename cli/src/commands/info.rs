//! `info`.

use crate::args::{Dialect, Global, Info};
use crate::failure::{About, Failure, Result};
use crate::show::{outcome, summary::summary};
use crate::terminal::{print, print_json_lists};
use crate::{input, json};

pub(super) fn run(global: &Global, args: &Info) -> Result<bool> {
    let disk = input::open_and_read(&args.input, &input::options(global, &args.reading, None)?)?;
    match args.layout {
        Some(dialect) => {
            let format = disk
                .format_to_define()
                .ok_or_else(|| Failure::file(&args.input, "it has no sectors, and so no layout"))?;
            let name = args.input.file_prefix().unwrap_or("disk".as_ref()).to_string_lossy();
            let text = match dialect {
                Dialect::Toml => format.to_toml(&name),
                Dialect::Diskdefs => format.to_diskdefs(&name),
                Dialect::ImgCfg => format.to_img_cfg(),
            };
            print(&text.about(&args.input)?)?;
        }
        None if args.json => print_json_lists(
            &json::disk(&disk),
            &mut [("tracks", &mut disk.tracks().iter().map(json::track))],
        )?,
        None => print(&(summary(&args.input, &disk, disk.is_whole()) + &outcome::of_reading(&disk)))?,
    }
    Ok(disk.is_whole())
}
