//! A small file in each container, so that a test can loop over all of them.

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Container, Disk, Format, Level, ReadOptions, WriteOptions};

use crate::{disk, files, flux, options, options_for, read_with, write_with};

/// A file, and what it should read as.
pub struct Sample {
    /// A name with the container's usual extension.
    pub name: String,
    /// The file.
    pub bytes: Vec<u8>,
    /// The options that it needs. An image without a header is too short to be known, so its format is given.
    pub options: ReadOptions,
    /// The disk that was put into it.
    pub truth: Disk,
}

/// The containers that keep the IDs, order, marks and errors of any ordinary floppy.
pub fn containers_of_tracks() -> Vec<Container> {
    Container::all()
        .filter(|container| container.takes_ordinary_floppies() && container.level() != Level::Image)
        .collect()
}

/// One or more files in `container`, each of one track. For a container that can be written, that is a track
/// of the first format in the catalogue that it takes.
///
/// # Panics
/// If the container takes no format, or can only be read and has no encoder in [`files`].
pub fn samples(container: Container) -> Vec<Sample> {
    if !container.can_write() {
        return encoded(container);
    }
    let catalogue = options().catalogue;
    let mut formats: Vec<&Format> = catalogue.formats().iter().collect();
    // An image is best tried with a disk of its own machine.
    let is_of_its_machine = |format: &Format| {
        format.extensions().iter().any(|own| own == container.name())
            || format.name().is_some_and(|name| name.starts_with(container.name()))
    };
    formats.sort_by_key(|format| !is_of_its_machine(format));
    let sample = formats.into_iter().find_map(|format| written(container, format.name()?));
    vec![sample.unwrap_or_else(|| panic!("{container:?} takes no format"))]
}

fn file_name(container: Container) -> String {
    format!("sample.{}", container.extensions()[0])
}

/// The first track of `format` in `container`, if that takes it and opens it again.
fn written(container: Container, format: &str) -> Option<Sample> {
    let one_track = options_for(format, 0).with_tracks("c=0:h=0".parse().ok()?);
    let raw = crate::random(1, one_track.format.as_ref()?.raw_bytes() as usize);
    let truth = read_with("random.img", raw, &one_track).ok()?;
    let (bytes, _) = write_with(&truth, container.name(), &WriteOptions::default()).ok()?;
    let options = if container.level() == Level::Image { one_track } else { options() };
    let name = file_name(container);
    read_with(&name, bytes.clone(), &options).ok()?;
    Some(Sample { name, bytes, options, truth })
}

fn encoded(container: Container) -> Vec<Sample> {
    let truth = || disk("ibm.180", 1, 1);
    let tracks = truth().tracks().to_vec();
    let captures = [(Place::new(0, 0), flux(&tracks[0], 2))];
    let dialects = match container.name() {
        "a2r" => vec![files::a2r(2, &captures), files::a2r(3, &captures)],
        "fluxengine" => vec![files::fluxengine(&captures)],
        "td0" => vec![files::td0(&tracks, false), files::td0(&tracks, true), files::td0_lzhuf(&tracks)],
        other => panic!("{other} can only be read, so it needs an encoder here"),
    };
    let sample = |bytes| Sample { name: file_name(container), bytes, options: options(), truth: truth() };
    dialects.into_iter().map(sample).collect()
}
