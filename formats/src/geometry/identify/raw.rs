//! Choosing among the ways to read a raw image. The one with the best score is taken, unless another
//! that would give a different disk is as good.

use fluxlock_codec::drive::Drive;

use super::candidate::Candidate;
use super::extension::is_generic_extension;
use super::reading::{RawImage, Reading};
use super::search::Search;
use super::signature::{Evidence, System};
use super::{NameBasis, unread};
use crate::{Catalogue, Result};

impl Catalogue {
    /// The best way to read `image`. The formats of `drive` are preferred.
    pub(crate) fn identify(&self, image: &RawImage<'_>, drive: Option<&Drive>) -> Result<Reading> {
        let search = Search { catalogue: self, image, drive };
        let mut candidates = search.candidates();
        search.refuse_unread(&candidates)?;
        search.drop_those_against_the_extension(&mut candidates);
        let Some(top) = candidates.first().map(Candidate::score) else {
            return Err(search.nothing_fits());
        };
        let tied: Vec<&Candidate<'_>> = candidates.iter().take_while(|other| other.score() == top).collect();
        let best = break_tie(&tied).ok_or_else(|| search.several_fit(&candidates))?;
        Ok(search.reading(best, &candidates))
    }
}

impl Search<'_> {
    /// A size alone names no machine against the extension of another. The `usual` formats are
    /// excepted, since their images go under any name.
    fn drop_those_against_the_extension(&self, candidates: &mut Vec<Candidate<'_>>) {
        let extension = self.image.extension;
        let is_claimed = self.catalogue.formats().iter().any(|format| format.has_extension(extension));
        if is_generic_extension(extension) || !is_claimed {
            return;
        }
        let is_extension_borne_out = candidates
            .iter()
            .any(|candidate| candidate.has_extension() && candidate.findings.of_machine > Evidence::None);
        candidates.retain(|other| {
            other.has_extension()
                || other.is_drives_own
                || !is_extension_borne_out && (other.has_content() || other.format.usual)
        });
    }

    /// The chosen candidate, with what its name rests on and what else it might be.
    fn reading(&self, best: &Candidate<'_>, candidates: &[Candidate<'_>]) -> Reading {
        let mut format = best.format.clone().into_owned();
        if format.name.is_some() && best.findings.of_machine == Evidence::Confirmed {
            format.name_basis = NameBasis::Shown;
        } else if format.name.is_some() {
            format.name_basis = NameBasis::Assumed;
            format.other_names = self.catalogue.others_like(&format);
        }
        let mut notes = Vec::new();
        if !best.has_content() && !best.has_extension() && !best.is_drives_own {
            let rivals: Vec<_> = candidates.iter().filter(|other| !other.gives_the_same_disk(best)).collect();
            if !rivals.is_empty() {
                notes.push(format!(
                    "known by its size alone; give --format if it is {}",
                    self.listed(rivals).worded(|_| "`fluxlock formats`".into())
                ));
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
    let smallest = *tied.iter().min_by_key(cylinders)?;
    let largest = *tied.iter().rev().max_by_key(cylinders)?;
    let differs_only_in_cylinders = |other: &&Candidate<'_>| {
        other.is_short()
            && other.arrangement == largest.arrangement
            && other.format.heads == largest.format.heads
            && other.format.is_part_of(&largest.format)
    };
    if !tied.iter().all(differs_only_in_cylinders) {
        return None;
    }
    Some(if System::of(&largest.format).is_usually_trimmed { largest } else { smallest })
}
