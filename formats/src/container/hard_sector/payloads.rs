//! North Star `.nsi` and Heath `.h8d`: raw images whose size tells which of a few formats they have.

use super::require_sectors;
use crate::container::{Context, Kind, Opened, Probe, Score, Writer, raw};
use crate::geometry::{Order, is_generic_extension};
use crate::input::Source;
use crate::output::{Holds, Output, Sink};
use crate::{Error, ErrorKind, Format, Level, Remedy, Result};

pub(in crate::container) static NSI: Kind = Kind {
    description: "North Star image",
    extensions: &["nsi"],
    score: score_nsi,
    writer: Some(Writer {
        title: NSI_IMAGE.title,
        holds: Holds::SPECIAL,
        write: |output, out| NSI_IMAGE.write(output, out),
    }),
    ..Kind::new(NSI_IMAGE.name, Level::Image, |context| NSI_IMAGE.open(context))
};

pub(in crate::container) static H8D: Kind = Kind {
    description: "Heath H17 image",
    extensions: &["h8d"],
    score: |probe| probe.score_extension("h8d"),
    writer: Some(Writer {
        title: H8D_IMAGE.title,
        holds: Holds::SPECIAL,
        write: |output, out| H8D_IMAGE.write(output, out),
    }),
    ..Kind::new(H8D_IMAGE.name, Level::Image, |context| H8D_IMAGE.open(context))
};

const NSI_IMAGE: PayloadImage = PayloadImage {
    name: "nsi",
    title: "a North Star image",
    sectors: 10,
    sizes: &[256, 512],
    order: Order::OutAndBack,
    stated_sides: |_| Ok(None),
};

const H8D_IMAGE: PayloadImage = PayloadImage {
    name: "h8d",
    title: "a Heath image",
    sectors: 10,
    sizes: &[256],
    order: Order::Alternate,
    stated_sides: sides_in_hdos_label,
};

fn score_nsi(probe: &Probe<'_>) -> Score {
    /// The size of an image of two sides, which no other known disk has.
    const TWO_SIDES_BYTES: u64 = 358_400;
    let has_own_size = probe.len == TWO_SIDES_BYTES && !is_generic_extension(&probe.extension);
    probe.score_extension("nsi").max(Score::Size.when(has_own_size))
}

/// One side of 80 tracks is as large as two of 40. From version 2 on, the label of HDOS says which it is.
fn sides_in_hdos_label(source: &Source) -> Result<Option<usize>> {
    const VERSION_TO_FLAGS: std::ops::Range<u64> = 0x909..0x911;
    const TWO_SIDES: u8 = 1;
    const EIGHTY_TRACKS: u8 = 2;
    Ok(match *source.range(&VERSION_TO_FLAGS)? {
        [0x20..0x40, .., TWO_SIDES] => Some(2),
        [0x20..0x40, .., EIGHTY_TRACKS] => Some(1),
        _ => None,
    })
}

struct PayloadImage {
    /// The name of the container, which is also its extension.
    name: &'static str,
    title: &'static str,
    /// The sectors on each track, and the sizes that they may have.
    sectors: usize,
    sizes: &'static [usize],
    order: Order,
    /// The number of sides, if the contents of the disk give it.
    stated_sides: fn(&Source) -> Result<Option<usize>>,
}

impl PayloadImage {
    fn open(&self, context: &Context<'_>) -> Result<Opened> {
        let format = match context.hints.format {
            Some(given) => given,
            None => self.format_by_size(context)?,
        };
        raw::open_as(context, format.clone(), self.order)
    }

    fn format_by_size<'a>(&self, context: &Context<'a>) -> Result<&'a Format> {
        let len = context.source.len();
        let is_kept_in_it = |format: &Format| format.container() == Some(self.name);
        let possible: Vec<&Format> = (context.hints.catalogue.formats().iter())
            .filter(|format| is_kept_in_it(format) || format.has_extension(self.name))
            .collect();
        let mut fitting: Vec<&Format> =
            possible.iter().copied().filter(|format| format.raw_bytes() == len).collect();
        // A format that only lists the extension gives way to those that are usually kept in the container.
        if fitting.iter().any(|format| is_kept_in_it(format)) {
            fitting.retain(|format| is_kept_in_it(format));
        }
        if fitting.len() > 1
            && let Some(sides) = (self.stated_sides)(context.source)?
        {
            fitting.retain(|format| format.heads().len() == sides);
        }
        match fitting[..] {
            [format] => Ok(format),
            [] => {
                Err(Error::malformed(format_args!("no such image has {len} bytes; if it is cut off, give "))
                    .then(Remedy::Format(None))
                    .then(format!(": {}", names(&possible))))
            }
            _ => {
                let text = format!("an image of {len} bytes could be {}; choose with ", names(&fitting));
                Err(Error::new(ErrorKind::Ambiguous, text).then(Remedy::Format(None)))
            }
        }
    }

    fn write(&self, output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
        require_sectors(output.original.required_format()?, self.title, self.sectors, self.sizes)?;
        raw::write_payloads(output, self.order, out)
    }
}

fn names(formats: &[&Format]) -> String {
    formats.iter().filter_map(|format| format.name()).collect::<Vec<_>>().join(", ")
}
