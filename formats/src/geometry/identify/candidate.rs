//! The ways to read a raw image, each with a score from the image's content, extension and size.

use std::borrow::Cow;
use std::cmp::Reverse;

use fluxlock_codec::drive::Drive;

use super::fat::{self, MOST_MORE_CYLINDERS};
use super::reading::{Findings, Fit, RawImage, extents};
use super::signature::{Evidence, Signature};
use crate::geometry::arrangement::{Arrangement, Extent};
use crate::geometry::boot::Boot;
use crate::{Catalogue, Format};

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
pub(super) const SHARED: &str = "dsk";

/// The extension that exists only to say that the sides alternate, so that no content overrules it.
const ALWAYS_ALTERNATES: &str = "dsd";

/// Whether files with this extension may be of any machine.
pub(crate) fn is_generic_extension(extension: &str) -> bool {
    GENERIC.contains(&extension) || extension == SHARED
}

/// A way to read the image, with what speaks for it.
pub(super) struct Candidate<'a> {
    pub format: Cow<'a, Format>,
    pub arrangement: Arrangement,
    pub findings: Findings,
    /// The format has been given more cylinders than its entry has.
    is_extended: bool,
    /// The points for an extension that is not generic.
    pub for_extension: i32,
    pub is_drives_own: bool,
    pub score: i32,
}

impl Candidate<'_> {
    pub(super) fn has_content(&self) -> bool {
        self.findings.evidence > Evidence::None
    }

    pub(super) fn is_short(&self) -> bool {
        matches!(self.findings.fit, Fit::Trimmed | Fit::CutOff)
    }

    pub(super) fn gives_the_same_disk(&self, other: &Self) -> bool {
        let same_order = self.arrangement.order == other.arrangement.order || self.format.heads.len() == 1;
        same_order
            && self.arrangement.extent == other.arrangement.extent
            && self.format.holds_the_same(&other.format)
    }
}

/// The search for one image.
pub(super) struct Search<'a> {
    pub catalogue: &'a Catalogue,
    pub image: &'a RawImage<'a>,
    pub drive: Option<&'a Drive>,
}

impl<'a> Search<'a> {
    /// Every way to read the image that has enough to speak for it, the best first.
    pub(super) fn candidates(&self) -> Vec<Candidate<'a>> {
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
        self.drop_doubtful_short_ones(&mut candidates);
        // Among equals, the one whose machine shows gives its name.
        candidates.sort_by_key(|candidate| Reverse((candidate.score, candidate.findings.of_machine)));
        candidates
    }

    /// A file that is a whole image of one format is taken for the start of another only on good grounds.
    fn drop_doubtful_short_ones(&self, candidates: &mut Vec<Candidate<'_>>) {
        let per_track = |format: &Format| format.main_shape().map(|shape| shape.sectors.len());
        let whole = || candidates.iter().filter(|other| other.findings.fit == Fit::Exact);
        if whole().next().is_none() {
            return;
        }
        // One side of a FAT disk, or its first half, is itself a disk of a usual size.
        let usual_tracks = whole().find(|other| other.format.usual).map(|usual| per_track(&usual.format));
        let is_fat = Boot::read(self.image.bytes).is_some();
        candidates.retain(|other| {
            let is_part_of_fat = is_fat && Some(per_track(&other.format)) == usual_tracks;
            let states_size = other.format.traits.signature.is_none_or(Signature::states_size);
            !other.is_short() || states_size && !is_part_of_fat
        });
    }

    fn arrangements(&self, format: &Format) -> Vec<Arrangement> {
        let usual = Arrangement::usual(format, self.image.extension);
        let mut all: Vec<Arrangement> =
            extents(format).iter().map(|&extent| Arrangement { extent, ..usual }).collect();
        if let Some(signature) = format.traits.signature
            && format.heads.len() == 2
            && self.image.extension != ALWAYS_ALTERNATES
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
        let stated = u64::from(boot.cylinders);
        let is_credible = if in_file.abs_diff(stated) > MOST_MORE_CYLINDERS {
            in_file > stated
                && self.catalogue.formats().iter().all(|format| format.raw_bytes() != self.image.len)
        } else {
            // A file that ends before the usual count of cylinders has been cut off.
            in_file > stated || in_file >= 80
        };
        let cylinders = if is_whole && is_credible { in_file as u16 } else { boot.cylinders };
        fat::format_of(boot, cylinders, self.image.extension, self.catalogue).into_iter().collect()
    }

    /// `format` with as many cylinders as the file holds, if that is a whole number and a few more.
    fn extended(&self, format: &Format, needs: u64) -> Option<Format> {
        let cylinder_bytes = format.main_shape()?.track_bytes() * format.heads.len() as u64;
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
        if !self.has_support(&format, arrangement, findings) {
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

    /// The worse the file's length fits, the more its content or extension must speak for the format.
    fn has_support(&self, format: &Format, arrangement: Arrangement, findings: Findings) -> bool {
        let (evidence, has_own_extension) = (findings.evidence, self.points_for_extension(format) > 0);
        match findings.fit {
            Fit::Exact if arrangement == Arrangement::usual(format, self.image.extension) => {
                !format.traits.needs_evidence || has_own_extension || evidence > Evidence::None
            }
            Fit::Exact => arrangement.extent == Extent::FromCylinder1 || evidence >= Evidence::Likely,
            Fit::Surplus => true,
            Fit::Trimmed => has_own_extension || evidence >= Evidence::Likely,
            Fit::CutOff if Boot::read(self.image.bytes).is_some() => {
                let has_tables = fat::holds_all_in_use(self.image.bytes).is_some();
                evidence == Evidence::Confirmed && has_tables
            }
            Fit::CutOff => evidence == Evidence::Confirmed || has_own_extension && evidence > Evidence::None,
            // Up to a cylinder too much is shown as a fault. More means some other disk.
            Fit::TooLong => {
                let surplus = self.image.len - arrangement.bytes(format);
                let cylinder_bytes = format.raw_bytes() / format.cylinders.len().max(1) as u64;
                evidence == Evidence::Confirmed && surplus <= cylinder_bytes
            }
        }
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
}
