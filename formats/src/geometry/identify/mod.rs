//! Knowing a raw image by its size, boot sector and extension.

mod name;

use std::sync::Arc;

use fluxlock_codec::drive::Drive;
use fluxlock_codec::layout::Ibm;
use fluxlock_codec::{Encoding, Rate, Sector, SectorId, Speed};
pub use name::NameBasis;
pub(crate) use name::name;

use super::boot::Boot;
use super::{Catalogue, Format, Shape, Tracks};
use crate::{Error, ErrorKind, Result};

/// Extensions that say only "some raw image".
const GENERIC: [&str; 4] = ["img", "ima", "raw", "bin"];

/// What a catalogue entry says for the sake of identification alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Traits {}

impl Catalogue {
    /// The format of a raw image of `len` bytes that begins with `start`, and a note if another was
    /// nearly as likely.
    pub(crate) fn identify(
        &self,
        len: u64,
        start: &[u8],
        extension: &str,
        drive: Option<&Drive>,
    ) -> Result<(Format, Option<String>)> {
        let mut candidates: Vec<&Format> =
            self.formats().iter().filter(|format| format.raw_bytes() == len).collect();
        // Keeps those that are `wanted`, unless none is.
        let narrow = |candidates: &mut Vec<&Format>, wanted: &dyn Fn(&Format) -> bool| {
            let any = candidates.iter().any(|format| wanted(format));
            candidates.retain(|format| !any || wanted(format));
            any
        };
        let boot = Boot::read(start).filter(|boot| boot.bytes() == len).map(of_boot);
        let from_boot = boot.filter(|boot| !narrow(&mut candidates, &|format| boot.holds_the_same(format)));
        if let Some(format) = from_boot {
            return Ok((format, None));
        }
        let is_drives_own = |format: &Format| {
            drive.is_some_and(|drive| drive.formats.iter().any(|name| Some(name) == format.name.as_ref()))
        };
        if narrow(&mut candidates, &is_drives_own) {
            narrow(&mut candidates, &|format| {
                format.main_shape().is_some_and(|shape| shape.layout.holes().is_none())
            });
        }
        narrow(&mut candidates, &|format| !format.rare);
        let generic = GENERIC.contains(&extension);
        if !generic {
            narrow(&mut candidates, &|format| format.extensions.iter().any(|known| known == extension));
        }
        let Some(&first) = candidates.first() else {
            return Err(Error::new(
                ErrorKind::Unrecognised,
                format_args!(
                    "it is in no known container, and no raw format has {len} bytes; if it is a raw image, give --format"
                ),
            ));
        };
        let differs = |format: &&&Format| !(first.holds_the_same(format) && first.order == format.order);
        let others: Vec<&str> =
            candidates.iter().filter(differs).filter_map(|format| format.name()).collect();
        match (others.is_empty(), first.usual && generic) {
            (true, _) => Ok((first.clone(), None)),
            (false, true) => Ok((
                first.clone(),
                Some(format!("known by its size alone; give --format if it is {}", others.join(", "))),
            )),
            (false, false) => {
                let names: Vec<&str> = candidates.iter().filter_map(|format| format.name()).collect();
                Err(Error::new(
                    ErrorKind::Ambiguous,
                    format_args!(
                        "a raw image of {len} bytes could be {}; choose with --format",
                        names.join(", ")
                    ),
                ))
            }
        }
    }
}

fn of_boot(boot: Boot) -> Format {
    let sectors: Vec<(u8, usize)> = (1..=boot.sectors).map(|number| (number, boot.size)).collect();
    let rate = match usize::from(boot.sectors) * boot.size {
        ..=5632 => 250.0,
        5633..=11_264 => 500.0,
        _ => 1000.0,
    };
    let like = vec![Sector::missing(SectorId::default(), boot.size); sectors.len()];
    let shape = Shape::new(
        Arc::new(Ibm::new(Encoding::Mfm)),
        Speed::guess(Encoding::Mfm, Rate(rate), &like),
        sectors,
    );
    Format::unnamed(0..boot.cylinders, (0..boot.heads).collect(), vec![(Tracks::all(), shape)])
}
