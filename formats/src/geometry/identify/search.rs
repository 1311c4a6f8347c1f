//! Lists the ways to read a raw image that have enough to speak for them.

use std::borrow::Cow;
use std::cmp::Reverse;

use fluxlock_codec::drive::Drive;

use super::candidate::Candidate;
use super::extension;
use super::fat::{self, MOST_MORE_CYLINDERS};
use super::reading::{Findings, Fit, RawImage};
use super::signature::{Evidence, System};
use crate::geometry::arrangement::{Arrangement, Extent};
use crate::geometry::boot::{self, Boot};
use crate::{Catalogue, Format};

/// The largest of the common counts of cylinders.
const FULL_CYLINDER_COUNT: usize = 80;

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
                candidates.extend(self.candidate(Cow::Borrowed(format), arrangement));
            }
        }
        if let Some(stated) = self.candidate_of_boot_sector() {
            // A format of the catalogue with the same size is preferred, since it knows the encoding and the gaps.
            let is_as_good = |known: &Candidate<'_>| {
                known.findings.evidence >= stated.findings.evidence
                    && known.format.raw_bytes() == stated.format.raw_bytes()
            };
            if !candidates.iter().any(is_as_good) {
                candidates.push(stated);
            }
        }
        self.drop_doubtful_short_ones(&mut candidates);
        // Among equals, the one whose machine shows gives its name.
        candidates
            .sort_by_cached_key(|candidate| Reverse((candidate.score(), candidate.findings.of_machine)));
        candidates
    }

    /// A file that is a complete image of one format is taken for the start of another only on good grounds.
    fn drop_doubtful_short_ones(&self, candidates: &mut Vec<Candidate<'_>>) {
        let per_track = |format: &Format| format.main_shape().map(|shape| shape.sectors.len());
        let mut exact = candidates.iter().filter(|candidate| candidate.findings.fit == Fit::Exact).peekable();
        if exact.peek().is_none() {
            return;
        }
        // One side of a FAT disk, or its first half, is itself a disk of a usual size.
        let usual_per_track = exact.find(|exact| exact.format.usual).map(|usual| per_track(&usual.format));
        let is_fat = Boot::read(self.image.bytes).is_some();
        candidates.retain(|candidate| {
            let is_part_of_fat = is_fat && Some(per_track(&candidate.format)) == usual_per_track;
            !candidate.is_short() || System::of(&candidate.format).states_size && !is_part_of_fat
        });
    }

    /// Each arrangement in which images of `format` are found.
    fn arrangements(&self, format: &Format) -> Vec<Arrangement> {
        let system = System::of(format);
        let usual = Arrangement::usual(format, self.image.extension);
        let mut all: Vec<Arrangement> =
            system.extents.iter().map(|&extent| Arrangement { extent, ..usual }).collect();
        if format.heads.len() == 2 && !extension::binds_the_order(self.image.extension) {
            let others = system.orders.iter().filter(|&&order| order != usual.order);
            all.extend(others.map(|&order| Arrangement { order, ..usual }));
        }
        all
    }

    /// The geometry that a FAT boot sector states, which need not be in the catalogue.
    fn candidate_of_boot_sector(&self) -> Option<Candidate<'a>> {
        let boot = Boot::from_figures(self.image.bytes)?;
        let cylinders = self.cylinders_by_length(boot).unwrap_or(boot.cylinders);
        let format = fat::format_of(boot, cylinders, self.image.extension, self.catalogue)?;
        let arrangement = Arrangement::usual(&format, self.image.extension);
        self.candidate(Cow::Owned(format), arrangement)
    }

    /// The total in a boot sector is often wrong. This is the number of cylinders that the file holds, if
    /// that is more credible.
    fn cylinders_by_length(&self, boot: Boot) -> Option<u16> {
        let stated = u64::from(boot.cylinders);
        let cylinder_bytes = boot.bytes() / stated;
        let in_file = self.image.len / cylinder_bytes;
        if !self.image.len.is_multiple_of(cylinder_bytes) || in_file > boot::MOST_CYLINDERS.into() {
            return None;
        }
        let is_credible = if in_file.abs_diff(stated) > MOST_MORE_CYLINDERS {
            in_file > stated
                && self.catalogue.formats().iter().all(|format| format.raw_bytes() != self.image.len)
        } else {
            // A file that ends before both the stated count and the usual one has been cut off.
            in_file > stated || in_file >= FULL_CYLINDER_COUNT as u64
        };
        is_credible.then_some(in_file as u16)
    }

    /// One way to read the image; `None` if too little speaks for it.
    fn candidate(&self, format: Cow<'a, Format>, arrangement: Arrangement) -> Option<Candidate<'a>> {
        let mut candidate = Candidate {
            findings: Findings::of(self.image, &format, arrangement),
            format,
            arrangement,
            extension: self.image.extension,
            is_extended: false,
            is_drives_own: false,
        };
        if let Some(extended) = self.with_more_cylinders(&candidate) {
            candidate.format = Cow::Owned(extended);
            candidate.findings.fit = Fit::Exact;
            candidate.is_extended = true;
        }
        if let (Some(drive), Some(name)) = (self.drive, &candidate.format.name) {
            candidate.is_drives_own = drive.formats.contains(name);
        }
        self.has_support(&candidate).then_some(candidate)
    }

    /// The candidate's format with the few more cylinders that the file holds, if its content or its
    /// extension shows that it is of that format otherwise.
    fn with_more_cylinders(&self, candidate: &Candidate<'_>) -> Option<Format> {
        let Candidate { format, findings, arrangement, .. } = candidate;
        if findings.fit != Fit::TooLong || arrangement.extent != Extent::Whole {
            return None;
        }
        // A trimmed image of a larger disk may end at a cylinder by chance.
        let may_be_trimmed =
            format.cylinders.len() < FULL_CYLINDER_COUNT && System::of(format).is_usually_trimmed;
        let is_shown =
            findings.evidence == Evidence::Confirmed || candidate.has_extension() && !may_be_trimmed;
        if !is_shown {
            return None;
        }
        let cylinder_bytes = format.main_shape()?.track_bytes() * format.heads.len() as u64;
        let more = self.image.len.checked_sub(format.raw_bytes())?.checked_div(cylinder_bytes)?;
        if !(1..=MOST_MORE_CYLINDERS).contains(&more) {
            return None;
        }
        let cylinders = (0..format.cylinders.len() as u16 + more as u16).collect();
        let extended =
            Format { cylinders, name: None, description: String::new(), ..format.as_ref().clone() };
        let is_exact = extended.raw_bytes() == self.image.len
            && format.raw_bytes() + more * cylinder_bytes == self.image.len;
        is_exact.then_some(extended)
    }

    /// The worse the file's length fits, the more its content or extension must speak for the format.
    fn has_support(&self, candidate: &Candidate<'_>) -> bool {
        let Candidate { format, arrangement, findings, .. } = candidate;
        let is_confirmed = findings.evidence == Evidence::Confirmed;
        match findings.fit {
            Fit::Exact if candidate.has_usual_arrangement() => {
                !format.traits.needs_evidence || candidate.has_extension() || candidate.has_content()
            }
            Fit::Exact => {
                arrangement.extent == Extent::FromCylinder1 || findings.evidence >= Evidence::Likely
            }
            Fit::Surplus => true,
            Fit::Trimmed => candidate.has_extension() || findings.evidence >= Evidence::Likely,
            // Boot sectors get copied between disks, so the tables of FAT must lie where this one says.
            Fit::CutOff if Boot::read(self.image.bytes).is_some() => {
                is_confirmed && fat::holds_all_in_use(self.image.bytes).is_some()
            }
            Fit::CutOff => is_confirmed || candidate.has_extension() && candidate.has_content(),
            // Up to a cylinder too much is shown as a fault. More means some other disk.
            Fit::TooLong => {
                let surplus = self.image.len - arrangement.bytes(format);
                is_confirmed && surplus <= format.raw_bytes() / format.cylinders.len().max(1) as u64
            }
        }
    }
}
