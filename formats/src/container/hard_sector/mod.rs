//! The images of hard-sector machines. None of them has a header.
//!
//! `.nsi` and `.h8d` hold [`payloads`], and are raw images of a few formats. `.vgi` and the Altair's `.dsk`
//! hold whole [`records`], with their checksums. The catalogue says which formats each container is for.

mod payloads;
mod records;

pub(super) use payloads::{H8D, NSI};
pub(super) use records::{ALTAIR, VGI};

use crate::{Error, Format, Result, Shape};

/// Refuses a disk unless each of its tracks has `count` sectors, each of one of `sizes`. `title` is what a
/// sentence calls the container.
fn require_sectors(format: &Format, title: &str, count: usize, sizes: &[usize]) -> Result<()> {
    let fits = |shape: &Shape| {
        shape.sectors().len() == count && shape.sectors().iter().all(|(_, size)| sizes.contains(size))
    };
    if format.tracks().all(|(_, shape)| fits(shape)) {
        return Ok(());
    }
    Err(Error::unsupported(format_args!(
        "{title} has {count} sectors of {} bytes on each track, and this disk is {format}",
        sizes[0]
    )))
}
