//! Choosing among the ways to read a raw image. Each gets a score from the image's content, extension
//! and size. The best one is taken, unless another that would give a different disk is as good.

use std::borrow::Cow;
use std::cmp::Reverse;

use fluxlock_codec::drive::Drive;

use super::reading::{Findings, Fit, MOST_SURPLUS, RawImage, Reading, extents};
use super::signature::Evidence;
use super::unread::{self, Sign};
use super::{NameBasis, Signature, fat};
use crate::geometry::arrangement::{Arrangement, Extent, track_bytes};
use crate::geometry::boot::Boot;
use crate::{Catalogue, Error, ErrorKind, Format, Result};

/// The points for each kind of evidence. They only set a rank: content comes before the extension, the
/// extension before the size, and the size before custom.
mod points {
    pub(super) const CONFIRMED: i32 = 400;
    /// The caller named a drive that has this format.
    pub(super) const DRIVE: i32 = 200;
    /// Content that confirms a disk larger than the file. This is less than `HINTED` and `EXACT` together,
    /// so that a complete image of the same machine is not taken for the start of a larger one.
    pub(super) const CONFIRMED_BUT_TRIMMED: i32 = 136;
    pub(super) const LIKELY: i32 = 128;
    pub(super) const HINTED: i32 = 120;
    pub(super) const OWN_EXTENSION: i32 = 80;
    /// The extension belongs to this family of formats.
    pub(super) const FAMILY_EXTENSION: i32 = 40;
    pub(super) const EXACT: i32 = 32;
    pub(super) const MORE_CYLINDERS: i32 = 24;
    pub(super) const SURPLUS: i32 = 20;
    /// Of a drive's formats, those without sector holes are the commoner.
    pub(super) const SOFT_SECTORED: i32 = 10;
    pub(super) const RARE: i32 = -8;
    /// Many machines use `.dsk`, and this is one of them.
    pub(super) const SHARED_EXTENSION: i32 = 4;
    pub(super) const USUAL: i32 = 2;
    pub(super) const UNUSUAL_ARRANGEMENT: i32 = -1;
}

/// Extensions that say only "some raw image".
const GENERIC: [&str; 4] = ["img", "ima", "raw", "bin"];

/// The extension that many machines have, but not all.
const SHARED: &str = "dsk";

/// Copiers and formatters use up to this many cylinders more than the usual count.
const MOST_MORE_CYLINDERS: u64 = 6;

/// The names that one message gives.
const MOST_LISTED: usize = 12;

/// So few names are all given, however unlikely.
const FEW: usize = 6;

/// Whether files with this extension may be of any machine.
pub(crate) fn is_generic_extension(extension: &str) -> bool {
    GENERIC.contains(&extension) || extension == SHARED
}

/// A way to read the image, with what speaks for it.
struct Candidate<'a> {
    format: Cow<'a, Format>,
    arrangement: Arrangement,
    findings: Findings,
    /// The format has been given more cylinders than its entry has.
    is_extended: bool,
    /// The points for an extension that is not generic.
    for_extension: i32,
    is_drives_own: bool,
    score: i32,
}

impl Candidate<'_> {
    fn has_content(&self) -> bool {
        self.findings.evidence > Evidence::None
    }

    fn is_short(&self) -> bool {
        matches!(self.findings.fit, Fit::Trimmed | Fit::CutOff)
    }

    fn gives_the_same_disk(&self, other: &Self) -> bool {
        let same_order = self.arrangement.order == other.arrangement.order || self.format.heads.len() == 1;
        same_order
            && self.arrangement.extent == other.arrangement.extent
            && self.format.holds_the_same(&other.format)
    }
}

/// The search for one image.
struct Search<'a> {
    catalogue: &'a Catalogue,
    image: &'a RawImage<'a>,
    drive: Option<&'a Drive>,
}

impl Catalogue {
    /// The best way to read `image`. The formats of `drive` are preferred.
    pub(crate) fn identify(&self, image: &RawImage<'_>, drive: Option<&Drive>) -> Result<Reading> {
        let search = Search { catalogue: self, image, drive };
        let mut candidates = search.candidates();
        search.refuse_unread(&candidates)?;
        let fitting_by_size = search.listed(&candidates);
        search.drop_those_against_the_extension(&mut candidates);
        let Some(top) = candidates.first().map(|best| best.score) else {
            return Err(search.nothing_fits(&fitting_by_size));
        };
        let tied: Vec<&Candidate<'_>> = candidates.iter().take_while(|other| other.score == top).collect();
        let best = break_tie(&tied).ok_or_else(|| {
            let names = search.listed(&candidates);
            ambiguous(format_args!(
                "a raw image of {} bytes could be {names}; choose with --format",
                image.len
            ))
        })?;
        Ok(search.reading(best, &candidates))
    }
}

impl<'a> Search<'a> {
    /// Every way to read the image that has enough to speak for it, the best first.
    fn candidates(&self) -> Vec<Candidate<'a>> {
        let mut candidates = Vec::new();
        for format in self.catalogue.formats() {
            for arrangement in self.arrangements(format) {
                candidates.extend(self.weigh(Cow::Borrowed(format), arrangement));
            }
        }
        for format in self.formats_of_boot_sector() {
            let arrangement = Arrangement::usual(&format, self.image.extension);
            let stated = self.weigh(Cow::Owned(format), arrangement);
            // A catalogue entry with the same sectors knows the encoding and the gaps.
            let is_listed = |stated: &Candidate<'_>| {
                candidates.iter().any(|known: &Candidate<'_>| {
                    known.findings.evidence >= stated.findings.evidence
                        && known.format.raw_bytes() == stated.format.raw_bytes()
                })
            };
            let unlisted = stated.filter(|stated| !is_listed(stated));
            candidates.extend(unlisted);
        }
        // One side of a FAT disk, or its first half, is itself a disk of a usual size.
        let per_track =
            |candidate: &Candidate<'_>| candidate.format.main_shape().map(|shape| shape.sectors.len());
        let usual = candidates.iter().find(|other| other.format.usual && other.findings.fit == Fit::Exact);
        if let (Some(usual), Some(_)) = (usual.map(per_track), Boot::read(self.image.bytes)) {
            candidates.retain(|other| !other.is_short() || per_track(other) != usual);
        }
        // Among equals, the one whose machine shows gives its name.
        candidates.sort_by_key(|candidate| Reverse((candidate.score, candidate.findings.of_machine)));
        candidates
    }

    fn arrangements(&self, format: &Format) -> Vec<Arrangement> {
        let usual = Arrangement::usual(format, self.image.extension);
        let mut all: Vec<Arrangement> =
            extents(format).iter().map(|&extent| Arrangement { extent, ..usual }).collect();
        if let Some(signature) = format.traits.signature
            && format.heads.len() == 2
        {
            let others = signature.orders().iter().filter(|&&order| order != usual.order);
            all.extend(others.map(|&order| Arrangement { order, ..usual }));
        }
        all
    }

    /// The geometry that a FAT boot sector states. Its total is often wrong, so the length of the file
    /// is tried for the cylinders too.
    fn formats_of_boot_sector(&self) -> Vec<Format> {
        let Some(boot) = Boot::from_figures(self.image.bytes) else { return Vec::new() };
        let cylinder_bytes = boot.bytes() / u64::from(boot.cylinders);
        let in_file = self.image.len / cylinder_bytes;
        let is_whole = self.image.len.is_multiple_of(cylinder_bytes) && in_file <= fat::MOST_CYLINDERS.into();
        // A file that is much shorter than its boot sector says has been cut off.
        let is_long_enough = in_file + MOST_MORE_CYLINDERS >= boot.cylinders.into() && in_file >= 80
            || in_file > boot.cylinders.into();
        let cylinders = if is_whole && is_long_enough { in_file as u16 } else { boot.cylinders };
        fat::format_of(boot, cylinders, self.image.extension, self.catalogue).into_iter().collect()
    }

    /// `format` with as many cylinders as the file holds, if that is a whole number and a few more.
    fn extended(&self, format: &Format, needs: u64) -> Option<Format> {
        let cylinder_bytes = track_bytes(format.main_shape()?) * format.heads.len() as u64;
        let surplus = self.image.len.checked_sub(needs)?;
        let more = surplus.checked_div(cylinder_bytes)?;
        if !surplus.is_multiple_of(cylinder_bytes) || !(1..=MOST_MORE_CYLINDERS).contains(&more) {
            return None;
        }
        let cylinders = (0..format.cylinders.len() as u16 + more as u16).collect();
        Some(Format { cylinders, name: None, description: String::new(), ..format.clone() })
            .filter(|extended| extended.raw_bytes() == self.image.len)
    }

    fn points_for_extension(&self, format: &Format) -> i32 {
        let extension = self.image.extension;
        if is_generic_extension(extension) {
            0
        } else if format.has_extension(extension) {
            points::OWN_EXTENSION
        } else if extension == "ssd" && format.has_extension("dsd") {
            // An `.ssd` may hold a second side after the first.
            points::FAMILY_EXTENSION
        } else {
            0
        }
    }

    /// Scores one way to read the image; `None` if too little speaks for it.
    fn weigh(&self, mut format: Cow<'a, Format>, arrangement: Arrangement) -> Option<Candidate<'a>> {
        let mut findings = Findings::of(self.image, &format, arrangement);
        let for_extension = self.points_for_extension(&format);
        let (evidence, has_own_extension) = (findings.evidence, for_extension > 0);
        let mut is_extended = false;
        // A trimmed image of a larger disk may end at a cylinder by chance.
        let may_be_trimmed =
            format.cylinders.len() < 80 && format.traits.signature.is_some_and(Signature::is_usually_trimmed);
        if findings.fit == Fit::TooLong
            && (has_own_extension && !may_be_trimmed || evidence == Evidence::Confirmed)
            && arrangement.extent == Extent::Whole
            && let Some(extended) = self.extended(&format, arrangement.bytes(&format))
        {
            (format, findings.fit, is_extended) = (Cow::Owned(extended), Fit::Exact, true);
        }
        let is_usual_arrangement = arrangement == Arrangement::usual(&format, self.image.extension);
        let has_fat_tables = || fat::holds_all_in_use(self.image.bytes).is_some();
        let is_supported = match findings.fit {
            Fit::Exact if is_usual_arrangement => {
                !format.traits.needs_evidence || has_own_extension || evidence > Evidence::None
            }
            Fit::Exact => arrangement.extent == Extent::FromCylinder1 || evidence >= Evidence::Likely,
            Fit::Surplus => true,
            Fit::Trimmed => has_own_extension || evidence >= Evidence::Likely,
            Fit::CutOff if Boot::read(self.image.bytes).is_some() => {
                evidence == Evidence::Confirmed && has_fat_tables()
            }
            Fit::CutOff => evidence == Evidence::Confirmed || has_own_extension && evidence > Evidence::None,
            // Less than a cylinder too much is shown as a fault. More means some other disk.
            Fit::TooLong => {
                let surplus = self.image.len - arrangement.bytes(&format);
                evidence == Evidence::Confirmed
                    && surplus <= format.raw_bytes() / format.cylinders.len().max(1) as u64
            }
        };
        if !is_supported {
            return None;
        }
        let is_drives_own = self
            .drive
            .is_some_and(|drive| drive.formats.iter().any(|name| Some(name) == format.name.as_ref()));
        let mut candidate =
            Candidate { format, arrangement, findings, is_extended, for_extension, is_drives_own, score: 0 };
        candidate.score = self.score(&candidate, is_usual_arrangement);
        Some(candidate)
    }

    fn score(&self, candidate: &Candidate<'_>, is_usual_arrangement: bool) -> i32 {
        let Candidate { format, findings, is_drives_own, .. } = candidate;
        let extension = self.image.extension;
        let for_content = match findings.evidence {
            Evidence::Confirmed if findings.fit == Fit::Trimmed => points::CONFIRMED_BUT_TRIMMED,
            Evidence::Confirmed => points::CONFIRMED,
            Evidence::Likely => points::LIKELY,
            Evidence::Hinted => points::HINTED,
            Evidence::None => 0,
        };
        let for_size = match findings.fit {
            Fit::Exact if candidate.is_extended => points::MORE_CYLINDERS,
            Fit::Exact => points::EXACT,
            Fit::Surplus => points::SURPLUS,
            Fit::Trimmed | Fit::CutOff | Fit::TooLong => 0,
        };
        let is_soft_sectored = format.main_shape().is_some_and(|shape| shape.layout.holes().is_none());
        // Custom counts only where the disk's content says nothing.
        let by_custom = !candidate.has_content();
        let others = [
            (*is_drives_own, points::DRIVE),
            (*is_drives_own && is_soft_sectored, points::SOFT_SECTORED),
            (format.rare && findings.of_machine == Evidence::None, points::RARE),
            (by_custom && extension == SHARED && format.has_extension(SHARED), points::SHARED_EXTENSION),
            (by_custom && format.usual && GENERIC.contains(&extension), points::USUAL),
            (!is_usual_arrangement, points::UNUSUAL_ARRANGEMENT),
        ];
        let for_others: i32 = others.iter().filter(|(applies, _)| *applies).map(|(_, points)| points).sum();
        for_content + candidate.for_extension + for_size + for_others
    }

    /// A size alone names no machine against the extension of another. PC disks are excepted, since
    /// their images go under any name.
    fn drop_those_against_the_extension(&self, candidates: &mut Vec<Candidate<'_>>) {
        let extension = self.image.extension;
        let is_claimed = self.catalogue.formats().iter().any(|format| format.has_extension(extension));
        if is_generic_extension(extension) || !is_claimed {
            return;
        }
        let is_own = |candidate: &Candidate<'_>| candidate.for_extension > 0;
        let own_content =
            candidates.iter().filter(|own| is_own(own)).any(|own| own.findings.of_machine > Evidence::None);
        candidates.retain(|other| {
            is_own(other)
                || other.is_drives_own
                || !own_content && (other.has_content() || other.format.usual)
        });
    }

    /// Stops at an image that is more likely of a disk that cannot be read than of any that can.
    fn refuse_unread(&self, candidates: &[Candidate<'_>]) -> Result<()> {
        if Boot::from_figures(self.image.bytes)
            .is_some_and(|boot| fat::is_xdf(boot) && boot.bytes() == self.image.len)
        {
            return Err(ambiguous(
                "it is an image of an XDF disk, whose sectors of mixed sizes cannot be rebuilt yet; to read it as some other disk, give --format",
            ));
        }
        let Some((unread, sign)) = unread::likeliest(self.image) else { return Ok(()) };
        let is_outweighed = match (candidates.first(), sign) {
            (None, _) => false,
            (Some(_), Sign::SizeAlone) => true,
            (Some(best), Sign::Extension) => {
                best.has_content() || best.is_drives_own || best.for_extension > 0
            }
            (Some(best), Sign::Content) => best.findings.evidence == Evidence::Confirmed && !best.is_short(),
        };
        if is_outweighed {
            return Ok(());
        }
        let (name, others) = (unread.name, self.listed(candidates));
        let claim = match sign {
            Sign::Content => format!("it is an image of {name}"),
            Sign::Extension => format!("it has the size and extension of an image of {name}"),
            Sign::SizeAlone => format!("it has the size of an image of {name}"),
        };
        let advice = if others.is_empty() || sign == Sign::Content {
            "to read it as some other disk, give --format".into()
        } else {
            format!("if it is {others}, say so with --format")
        };
        Err(ambiguous(format_args!("{claim}, which cannot be read yet; {advice}")))
    }

    fn nothing_fits(&self, fitting_by_size: &str) -> Error {
        let RawImage { len, extension, bytes } = self.image;
        if !fitting_by_size.is_empty() {
            return ambiguous(format_args!(
                "no .{extension} image has {len} bytes; if it is {fitting_by_size}, say so with --format"
            ));
        }
        let is_a_little_shorter = |format: &&Format| {
            len.checked_sub(format.raw_bytes()).is_some_and(|more| (1..=MOST_SURPLUS).contains(&more))
        };
        if let Some(near) = self.catalogue.formats().iter().find(is_a_little_shorter) {
            let (usual, more) = (near.raw_bytes(), len - near.raw_bytes());
            return Error::new(
                ErrorKind::Unrecognised,
                format_args!(
                    "it is in no known container, and has {more} bytes more than a raw image of {usual}; if those are at its end, and not a header, give --format"
                ),
            );
        }
        let message = match Boot::from_figures(bytes) {
            Some(boot) if *len <= boot.size as u64 => "it is only a boot sector, and not a disk".into(),
            _ => format!(
                "it is in no known container, and no known format has {len} bytes; if it is a raw image, describe its format in a file for --definitions"
            ),
        };
        Error::new(ErrorKind::Unrecognised, message)
    }

    /// The names of `candidates` for a message, with only a count of the unlikely ones.
    fn listed<'b, 'c: 'b>(&self, candidates: impl IntoIterator<Item = &'b Candidate<'c>>) -> String {
        let (mut likely, mut unlikely) = (Vec::new(), Vec::new());
        for candidate in candidates {
            let Some(name) = candidate.format.name() else { continue };
            let has_dsk = self.image.extension == SHARED && candidate.format.has_extension(SHARED);
            let is_likely =
                !candidate.format.rare || candidate.has_content() || candidate.for_extension > 0 || has_dsk;
            if !likely.contains(&name) && !unlikely.contains(&name) {
                if is_likely && likely.len() < MOST_LISTED { &mut likely } else { &mut unlikely }.push(name);
            }
        }
        if likely.len() + unlikely.len() <= FEW || likely.is_empty() {
            likely.extend(unlikely.drain(..unlikely.len().min(MOST_LISTED)));
        }
        match unlikely.len() {
            0 => likely.join(", "),
            count => format!("{}, or {count} more of this size in `fluxlock formats`", likely.join(", ")),
        }
    }

    /// The chosen candidate, with what its name rests on and what else it might be.
    fn reading(&self, best: &Candidate<'_>, candidates: &[Candidate<'_>]) -> Reading {
        let mut format = best.format.clone().into_owned();
        if best.findings.of_machine == Evidence::Confirmed {
            format.name_basis = NameBasis::Shown;
        } else {
            format.name_basis = NameBasis::Assumed;
            format.other_names = self.catalogue.others_like(&format);
        }
        let mut notes = Vec::new();
        if !best.has_content() && best.for_extension == 0 && !best.is_drives_own {
            let rivals: Vec<_> = candidates.iter().filter(|other| !other.gives_the_same_disk(best)).collect();
            if !rivals.is_empty() {
                notes
                    .push(format!("known by its size alone; give --format if it is {}", self.listed(rivals)));
            } else if format.rare {
                notes.push("known by its size alone".into());
            }
            if let Some((unread, _)) = unread::likeliest(self.image) {
                notes.push(format!("{} has an image of this size too, and cannot be read yet", unread.name));
            }
        }
        Reading { format, arrangement: best.arrangement, fit: best.findings.fit, slice: None, notes }
    }
}

/// The one to take of candidates with the same score; `None` if it matters which.
fn break_tie<'a, 'b>(tied: &[&'a Candidate<'b>]) -> Option<&'a Candidate<'b>> {
    let first = *tied.first()?;
    if tied.iter().all(|other| other.gives_the_same_disk(first)) {
        return Some(first);
    }
    // A short file does not show how many cylinders its disk has. Emulators give a trimmed image the
    // most. For one that is cut off, the fewest invent the least loss.
    let cylinders = |candidate: &&&Candidate<'_>| candidate.format.cylinders.len();
    let (smallest, largest) =
        (*tied.iter().min_by_key(cylinders)?, *tied.iter().rev().max_by_key(cylinders)?);
    let differs_only_in_cylinders = |other: &&Candidate<'_>| {
        other.is_short()
            && other.arrangement == largest.arrangement
            && other.format.heads == largest.format.heads
            && other.format.is_part_of(&largest.format)
    };
    if !tied.iter().all(differs_only_in_cylinders) {
        return None;
    }
    let is_usually_trimmed = largest.format.traits.signature.is_some_and(Signature::is_usually_trimmed);
    Some(if is_usually_trimmed { largest } else { smallest })
}

fn ambiguous(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Ambiguous, message)
}
