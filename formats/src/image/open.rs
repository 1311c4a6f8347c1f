//! Unpacking a file until its container shows, and opening that.

use super::members::{self, Wrapping};
use super::placing;
use crate::container::{Context, HEAD_BYTES, Hints, Opened, Probe};
use crate::input::{Contents, Member, Source, extension};
use crate::limits::Budget;
use crate::output::Dimensions;
use crate::{Container, Error, ErrorKind, Level, ReadOptions, Remedy, Result};

/// Archives are opened this far inside one another.
const DEEPEST: usize = 3;

/// Unpacks `members` until they are the files of one disk, and opens that.
pub(super) fn disk(
    mut members: Vec<Member>,
    options: &ReadOptions,
    budget: &Budget,
) -> Result<(Container, Opened)> {
    let mut faults = Vec::new();
    for _ in 0..=DEEPEST {
        let Some(first) = members.first() else { break };
        let Contents { source, fault } = first.open(budget)?;
        faults.extend(fault);
        let wrapping = match members::unwrap(&first.name, &source, options, budget) {
            // A raw image may start like an archive by chance.
            Err(error)
                if error.kind() == ErrorKind::Malformed
                    && is_said_to_be_raw(&first.name, &source, options) =>
            {
                Wrapping::None
            }
            wrapping => wrapping?,
        };
        let known = match wrapping {
            Wrapping::Archive { files, fault } => {
                members = files;
                faults.extend(fault);
                continue;
            }
            Wrapping::ZipOf(container) => options.container.or(Some(container)),
            // Any other container would read only the first file of a set, and drop the rest unnamed.
            Wrapping::None if members.len() > 1 => options.container.or(Container::of_set(&first.name, None)),
            Wrapping::None => options.container,
        };
        let context =
            Context { name: &first.name, source: &source, members: &members, hints: hints(options), budget };
        let (container, mut opened) = open_container(&context, known)?;
        opened.faults.splice(..0, faults);
        return Ok((container, opened));
    }
    Err(Error::unsupported("it holds archives within archives within archives"))
}

/// The part of `options` that concerns a container.
pub(super) fn hints(options: &ReadOptions) -> Hints<'_> {
    Hints {
        catalogue: &options.catalogue,
        format: options.given_format(),
        drive: options.drive.as_ref(),
        tracks: &options.tracks,
        defects: &options.defects,
    }
}

/// Whether the options say that the file is a raw image, and its name does not say that it is packed.
fn is_said_to_be_raw(name: &str, source: &Source, options: &ReadOptions) -> bool {
    let by_container = options.container.is_some_and(|container| container.level() == Level::Image);
    let by_format = hints(options).has_size_of_format(source.len());
    (by_container || by_format) && !matches!(extension(name).as_str(), "gz" | "zip")
}

/// Opens a file that is not packed, as the container that is `known` or else as the one that it looks like.
fn open_container(context: &Context<'_>, known: Option<Container>) -> Result<(Container, Opened)> {
    let (container, opened) = match known {
        Some(container) => (container, container.open(context)?),
        None => {
            let head = context.source.bytes(0, HEAD_BYTES)?;
            let probe = Probe::new(context.name, &head, context.source.len());
            let container = Container::recognise(&probe, &context.hints)?;
            let opened =
                container.open(context).map_err(|error| suggest_raw(error, container, &probe, context))?;
            (container, opened)
        }
    };
    let mut opened = placing::settle(opened, context)?;
    keep_possible_places(&mut opened);
    context.budget.tracks(opened.places.len())?;
    Ok((container, opened))
}

/// Adds advice to the `error` from opening a file as `container`, if it may well be a raw image whose first
/// sector only looks like that container.
fn suggest_raw(error: Error, container: Container, probe: &Probe<'_>, context: &Context<'_>) -> Error {
    let could_be_raw = container != Container::RAW
        && !container.has_extension(&probe.extension)
        && context.hints.catalogue.formats().iter().any(|format| format.raw_bytes() == probe.len);
    if could_be_raw && error.kind() != ErrorKind::Io {
        return error.then("; if it is a raw image, give ").then(Remedy::Container(Container::RAW.name()));
    }
    error
}

/// Sorts the places, and leaves out those that no disk has.
fn keep_possible_places(opened: &mut Opened) {
    opened.places.sort_unstable();
    opened.places.dedup();
    if let Some(place) = opened.places.iter().find(|place| !Dimensions::LARGEST.contains(**place)) {
        opened.faults.push(format!("track {place} lies beyond any disk, and is left out"));
    }
    opened.places.retain(|place| Dimensions::LARGEST.contains(*place));
}
