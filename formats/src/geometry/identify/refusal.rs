//! Why a raw image is not opened, and what its user can do about that.

use super::candidate::Candidate;
use super::reading::{MOST_SURPLUS, RawImage};
use super::search::Search;
use super::signature::Evidence;
use super::unread::{self, Sign};
use super::{extension, fat};
use crate::geometry::boot::Boot;
use crate::{Error, ErrorKind, Format, Message, Remedy, Result};

/// The most names that one message gives.
const MOST_LISTED: usize = 12;

/// If there are only this many names, the unlikely ones are given too.
const FEW: usize = 6;

impl Search<'_> {
    /// The error for an image that has several `candidates`, of which none is the best.
    pub(super) fn several_fit(&self, candidates: &[Candidate<'_>]) -> Error {
        ambiguous(format_args!("a raw image of {} bytes could be ", self.image.len))
            .then(self.listed(candidates))
            .then("; choose with ")
            .then(Remedy::Format(None))
    }

    /// Fails if the image is more likely to be of a disk that cannot be read than of any of `candidates`.
    pub(super) fn refuse_unread(&self, candidates: &[Candidate<'_>]) -> Result<()> {
        if Boot::from_figures(self.image.bytes)
            .is_some_and(|boot| fat::is_xdf(boot) && boot.bytes() == self.image.len)
        {
            return Err(ambiguous(
                "it is an image of an XDF disk, whose sectors of mixed sizes cannot be rebuilt yet",
            )
            .then("; to read it as some other disk, give ")
            .then(Remedy::Format(None)));
        }
        let Some((unread, sign)) = unread::likeliest(self.image) else { return Ok(()) };
        let is_outweighed = match (candidates.first(), sign) {
            (None, _) => false,
            (Some(_), Sign::SizeAlone) => true,
            (Some(best), Sign::Extension) => {
                best.has_content() || best.is_drives_own || best.format.has_extension(self.image.extension)
            }
            (Some(best), Sign::Content) => best.findings.evidence == Evidence::Confirmed && !best.is_short(),
        };
        if is_outweighed {
            return Ok(());
        }
        let name = unread.name;
        let claim = match sign {
            Sign::Content => format!("it is an image of {name}"),
            Sign::Extension => format!("it has the size and extension of an image of {name}"),
            Sign::SizeAlone => format!("it has the size of an image of {name}"),
        };
        let has_named_candidate = candidates.iter().any(|candidate| candidate.format.name().is_some());
        let advice = if !has_named_candidate || sign == Sign::Content {
            Message::from("to read it as some other disk, give ")
        } else {
            Message::from("if it is ").then(self.listed(candidates)).then(", say so with ")
        };
        Err(ambiguous(format_args!("{claim}, which cannot be read yet; "))
            .then(advice)
            .then(Remedy::Format(None)))
    }

    /// The error for an image that has no candidate.
    pub(super) fn nothing_fits(&self) -> Error {
        let RawImage { len, bytes, .. } = self.image;
        let of_its_size = self.catalogue.formats().iter().filter(|format| format.raw_bytes() == *len);
        let names: Vec<&str> = of_its_size.filter_map(Format::name).take(MOST_LISTED).collect();
        if !names.is_empty() {
            return ambiguous(format_args!("a raw image of {len} bytes could be {}", names.join(", ")))
                .then(", but neither its content nor its extension says so; choose with ")
                .then(Remedy::Format(None));
        }
        let is_a_little_shorter = |format: &&Format| {
            len.checked_sub(format.raw_bytes()).is_some_and(|more| (1..=MOST_SURPLUS).contains(&more))
        };
        if let Some(near) = self.catalogue.formats().iter().find(is_a_little_shorter) {
            let (usual, more) = (near.raw_bytes(), len - near.raw_bytes());
            let fact = format_args!(
                "it is in no known container, and has {more} bytes more than a raw image of {usual}"
            );
            return Error::new(ErrorKind::Unrecognised, fact)
                .then("; if those are at its end, and not a header, give ")
                .then(Remedy::Format(None));
        }
        if Boot::from_figures(bytes).is_some_and(|boot| *len <= boot.size as u64) {
            return Error::new(ErrorKind::Unrecognised, "it is only a boot sector, and not a disk");
        }
        let fact = format_args!("it is in no known container, and no known format has {len} bytes");
        Error::new(ErrorKind::Unrecognised, fact)
            .then("; for a raw image that is cut off give ")
            .then(Remedy::Format(None))
            .then(", and for a new format ")
            .then(Remedy::Definitions)
            .then(" too")
    }

    /// The names of `candidates` for a message, with only a count of the unlikely ones.
    pub(super) fn listed<'b, 'c: 'b>(
        &self,
        candidates: impl IntoIterator<Item = &'b Candidate<'c>>,
    ) -> Message {
        let (mut likely, mut unlikely) = (Vec::new(), Vec::new());
        for candidate in candidates {
            let Some(name) = candidate.format.name() else { continue };
            if likely.contains(&name) || unlikely.contains(&name) {
                continue;
            }
            let is_likely = !candidate.format.rare
                || candidate.has_content()
                || candidate.has_extension()
                || extension::is_shared_by(self.image.extension, &candidate.format);
            if is_likely && likely.len() < MOST_LISTED {
                likely.push(name);
            } else {
                unlikely.push(name);
            }
        }
        if likely.len() + unlikely.len() <= FEW || likely.is_empty() {
            likely.extend(unlikely.drain(..unlikely.len().min(MOST_LISTED)));
        }
        match unlikely.len() {
            0 => likely.join(", ").into(),
            count => Message::from(format!("{}, or {count} more of this size in ", likely.join(", ")))
                .then(Remedy::ListFormats),
        }
    }
}

fn ambiguous(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Ambiguous, message)
}
