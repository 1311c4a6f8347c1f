//! Which files of a folder or an archive are disks, and which of them is meant.

use std::path::Path;

use crate::container::{self, Likeness, kryoflux};
use crate::input::{Contents, GZIP_MAGIC, Member, Source, ZIP_MAGIC, folder_members, gunzip, zip_members};
use crate::limits::Budget;
use crate::{Container, Error, ErrorKind, ReadOptions, Result};

/// The files of the wanted disk in an archive, and what is wrong with the archive; `None` if `source` is
/// no archive.
pub(super) fn unpacked(
    name: &str,
    source: &Source,
    options: &ReadOptions,
    budget: &Budget,
) -> Result<Option<(Vec<Member>, Option<String>)>> {
    if source.starts_with(GZIP_MAGIC)? {
        let Contents { source: inner, fault } = gunzip(source, budget)?;
        let name = name.trim_end_matches(".gz").trim_end_matches(".GZ");
        return Ok(Some((vec![Member::of(name, inner)], fault)));
    }
    let Some(inner) = archived(source, budget)? else { return Ok(None) };
    let mut disks = disks(inner, options);
    // Beside one plain disk, files that only might be disks need no choice.
    let is_likely = |(_, files): &(String, Vec<Member>)| {
        files.iter().take(1).any(|file| likeness(file, options) == Likeness::Likely)
    };
    if options.member.is_none() && disks.len() > 1 && disks.iter().filter(|disk| is_likely(disk)).count() == 1
    {
        disks.retain(is_likely);
    }
    Ok(Some((choose(disks, options.member.as_deref())?, None)))
}

/// The file at `path`, or every file of the KryoFlux set that it stands for.
pub(super) fn at_path(path: &Path, options: &ReadOptions) -> Result<Vec<Member>> {
    if path.is_dir() {
        let members = folder_members(path, |name| kryoflux::parse_name(name).is_some())?;
        if members.is_empty() {
            return Err(Error::new(
                ErrorKind::Unrecognised,
                "the folder holds no KryoFlux streams, such as track00.0.raw",
            ));
        }
        return choose(kryoflux::sets(members), options.member.as_deref());
    }
    let member = Member::at(path)?;
    match kryoflux::parse_name(&member.name) {
        Some((prefix, _)) if Container::is_in_set(&member.name, options) => {
            let folder =
                path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            folder_members(folder, |name| kryoflux::parse_name(name).is_some_and(|other| other.0 == prefix))
        }
        _ => Ok(vec![member]),
    }
}

/// The files in the zip at `path`. Any other file has none.
pub(super) fn in_zip(path: &Path, options: &ReadOptions) -> Result<Vec<Member>> {
    let source = Source::open(path)?;
    let budget = Budget::new(options.limits, source.len())?;
    Ok(archived(&source, &budget)?.unwrap_or_default())
}

/// The files in `source`, if it is a zip and not a container that is built on one.
fn archived(source: &Source, budget: &Budget) -> Result<Option<Vec<Member>>> {
    if !source.starts_with(ZIP_MAGIC)? {
        return Ok(None);
    }
    Ok(Some(zip_members(source, budget)?).filter(|members| !container::sigrok::is_session(members)))
}

/// Each disk among `members`, with its name and files.
pub(super) fn disks(members: Vec<Member>, options: &ReadOptions) -> Vec<(String, Vec<Member>)> {
    let alone = members.len() == 1;
    let (streams, others): (Vec<_>, Vec<_>) =
        members.into_iter().partition(|member| Container::is_in_set(&member.name, options));
    let mut disks = kryoflux::sets(streams);
    disks.extend(
        others
            .into_iter()
            .filter(|member| alone || is_disk(member, options))
            .map(|member| (member.name.clone(), vec![member])),
    );
    disks
}

pub(super) fn is_disk(member: &Member, options: &ReadOptions) -> bool {
    likeness(member, options) > Likeness::None
}

fn likeness(member: &Member, options: &ReadOptions) -> Likeness {
    let start = |count: u64| member.head(count).unwrap_or_default();
    if start(GZIP_MAGIC.len() as u64) == GZIP_MAGIC {
        return Likeness::Likely;
    }
    Container::likeness(&member.name, member.len(), start, options)
}

fn choose(mut disks: Vec<(String, Vec<Member>)>, wanted: Option<&str>) -> Result<Vec<Member>> {
    let named = disks.iter().position(|(name, _)| Some(name.as_str()) == wanted);
    match (named, disks.len()) {
        (Some(at), _) => Ok(disks.swap_remove(at).1),
        (None, 0) => Err(Error::new(ErrorKind::Unrecognised, "it holds no disk image")),
        (None, 1) if wanted.is_none() => Ok(disks.swap_remove(0).1),
        _ => {
            let names: Vec<&str> = disks.iter().take(20).map(|(name, _)| name.as_str()).collect();
            Err(Error::new(
                ErrorKind::Ambiguous,
                format_args!("choose one of its disks with --member: {}", names.join(", ")),
            ))
        }
    }
}
