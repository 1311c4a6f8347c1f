//! One way to read a raw image, with its score.

use std::borrow::Cow;

use super::extension::{self, Claim};
use super::reading::{Findings, Fit};
use super::signature::Evidence;
use crate::Format;
use crate::geometry::arrangement::Arrangement;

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
    pub(super) const RELATED_EXTENSION: i32 = 40;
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

/// A way to read the image, with what speaks for it.
pub(super) struct Candidate<'a> {
    pub format: Cow<'a, Format>,
    pub arrangement: Arrangement,
    pub findings: Findings,
    /// The extension of the image.
    pub extension: &'a str,
    /// The format has been given more cylinders than the catalogue's has.
    pub is_extended: bool,
    /// It is a format of the drive that the caller named.
    pub is_drives_own: bool,
}

impl Candidate<'_> {
    /// Whether anything in the image's content speaks for it.
    pub(super) fn has_content(&self) -> bool {
        self.findings.evidence > Evidence::None
    }

    /// Whether the image's extension speaks for it.
    pub(super) fn has_extension(&self) -> bool {
        Claim::of(self.extension, &self.format) != Claim::None
    }

    pub(super) fn has_usual_arrangement(&self) -> bool {
        self.arrangement == Arrangement::usual(&self.format, self.extension)
    }

    /// Whether the image ends before the disk does.
    pub(super) fn is_short(&self) -> bool {
        matches!(self.findings.fit, Fit::Trimmed | Fit::CutOff)
    }

    pub(super) fn gives_the_same_disk(&self, other: &Self) -> bool {
        let has_same_order =
            self.arrangement.order == other.arrangement.order || self.format.heads.len() == 1;
        has_same_order
            && self.arrangement.extent == other.arrangement.extent
            && self.format.holds_the_same(&other.format)
    }

    /// The likelier of two candidates has the higher score.
    pub(super) fn score(&self) -> i32 {
        self.for_content() + self.for_drive() + self.for_extension() + self.for_size() + self.for_custom()
    }

    fn for_content(&self) -> i32 {
        match self.findings.evidence {
            Evidence::Confirmed if self.findings.fit == Fit::Trimmed => points::CONFIRMED_BUT_TRIMMED,
            Evidence::Confirmed => points::CONFIRMED,
            Evidence::Likely => points::LIKELY,
            Evidence::Hinted => points::HINTED,
            Evidence::None => 0,
        }
    }

    fn for_drive(&self) -> i32 {
        if !self.is_drives_own {
            return 0;
        }
        let is_soft_sectored = self.format.main_shape().is_some_and(|shape| shape.layout.holes().is_none());
        points::DRIVE + if is_soft_sectored { points::SOFT_SECTORED } else { 0 }
    }

    fn for_extension(&self) -> i32 {
        match Claim::of(self.extension, &self.format) {
            Claim::Own => points::OWN_EXTENSION,
            Claim::Related => points::RELATED_EXTENSION,
            Claim::None => 0,
        }
    }

    fn for_size(&self) -> i32 {
        match self.findings.fit {
            Fit::Exact if self.is_extended => points::MORE_CYLINDERS,
            Fit::Exact => points::EXACT,
            Fit::Surplus => points::SURPLUS,
            Fit::Trimmed | Fit::CutOff | Fit::TooLong => 0,
        }
    }

    /// The points for what is common among such files, whatever this one holds.
    fn for_custom(&self) -> i32 {
        let mut sum = 0;
        if self.format.rare && self.findings.of_machine == Evidence::None {
            sum += points::RARE;
        }
        if !self.has_content() && extension::is_shared_by(self.extension, &self.format) {
            sum += points::SHARED_EXTENSION;
        }
        if !self.has_content() && self.format.usual && extension::is_plain(self.extension) {
            sum += points::USUAL;
        }
        if !self.has_usual_arrangement() {
            sum += points::UNUSUAL_ARRANGEMENT;
        }
        sum
    }
}
