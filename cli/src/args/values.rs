//! Parsers for the values of flags. clap puts an error from here after the flag and the value that it refused.

use fluxlock_formats::Container;
use fluxlock_formats::codec::Place;

use crate::flags::FLAGS;

/// The value of one `--limit`.
#[derive(Clone, Debug)]
pub(crate) struct Limit {
    pub name: String,
    pub value: u64,
}

pub(super) fn limit(text: &str) -> Result<Limit, &'static str> {
    const EXPECTED: &str = "expected a name and a whole number, such as tracks=50000";
    let (name, value) = text.split_once('=').ok_or(EXPECTED)?;
    Ok(Limit { name: name.to_owned(), value: value.parse().or(Err(EXPECTED))? })
}

/// A track such as `12.1`. A cylinder alone stands for its track on head 0.
pub(super) fn place(text: &str) -> Result<Place, &'static str> {
    const EXPECTED: &str = "expected a cylinder and a head, such as 12.1";
    let (cylinder, head) = text.split_once('.').unwrap_or((text, "0"));
    Ok(Place::new(cylinder.parse().or(Err(EXPECTED))?, head.parse().or(Err(EXPECTED))?))
}

pub(super) fn container(name: &str) -> Result<Container, String> {
    Container::named(name).map_err(|error| FLAGS.message(error.message()))
}

pub(super) fn writable_container(name: &str) -> Result<Container, String> {
    let container = container(name)?;
    if container.can_write() { Ok(container) } else { Err("it can be read, but not written".into()) }
}
