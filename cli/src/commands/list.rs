//! `formats` and `drives`, which list what is known or show one entry in full.

use fluxlock_report::{DriveList, DriveSheet, FormatList, FormatSheet};

use crate::args::{Global, List};
use crate::failure::Result;
use crate::flags::FLAGS;
use crate::input;
use crate::terminal::{print_json, print_text};

pub(super) fn formats(global: &Global, args: &List) -> Result<()> {
    let catalogue = input::catalogue(global)?;
    if let Some(name) = &args.name {
        let sheet = FormatSheet::new(catalogue.format(name)?, FLAGS);
        if args.json { print_json(&sheet) } else { print_text(&sheet.text(name)?) }
    } else {
        let list = FormatList::new(&catalogue, FLAGS);
        if args.json { print_json(&list) } else { print_text(&list.text()) }
    }
}

pub(super) fn drives(global: &Global, args: &List) -> Result<()> {
    let catalogue = input::catalogue(global)?;
    if let Some(name) = &args.name {
        let sheet = DriveSheet::new(catalogue.drive(name)?);
        if args.json { print_json(&sheet) } else { print_text(&sheet.text()) }
    } else {
        let list = DriveList::new(&catalogue);
        if args.json { print_json(&list) } else { print_text(&list.text()) }
    }
}
