//! One way to read a raw image: a format, an arrangement, and how the file's length fits them.

use std::cmp::Ordering;

use super::fat;
use super::signature::{Evidence, System};
use super::view::View;
use crate::geometry::arrangement::{Arrangement, Extent};
use crate::{Format, Selection};

/// Emulators and transfer programs add up to this many bytes after the last sector.
pub(super) const MOST_SURPLUS: u64 = 1024;

/// No larger disk has a signature beyond its first tracks.
const LARGEST_WITH_LATE_SIGNATURE: u64 = 1 << 20;

/// A file that is taken for a raw image.
pub(crate) struct RawImage<'a> {
    pub len: u64,
    /// Its bytes; of a long file, perhaps only the first.
    pub bytes: &'a [u8],
    /// In lower case.
    pub extension: &'a str,
}

impl RawImage<'_> {
    /// The bytes that are worth looking at, which is more than any floppy holds.
    pub(crate) const EXAMINED: u64 = 4 << 20;

    /// Enough bytes for the first tracks of any floppy.
    pub(crate) const GLANCE: u64 = 64 << 10;

    /// How much of a file of `len` bytes must be read to tell it among `formats`. A large image that
    /// is complete needs only a glance, since only a short one is searched for the last sector in use.
    pub(crate) fn worth_reading(len: u64, formats: &[Format]) -> u64 {
        let is_large_and_whole =
            len > LARGEST_WITH_LATE_SIGNATURE && formats.iter().any(|format| format.raw_bytes() == len);
        if is_large_and_whole { Self::GLANCE } else { Self::EXAMINED }
    }
}

/// How the length of a file compares with that of its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fit {
    Exact,
    /// The file stops early, as its kind may. The rest of the disk is unused, and reads as zeros.
    Trimmed,
    /// The file stops early, and the sectors after its end are missing.
    CutOff,
    /// A few bytes follow the last sector, and the content shows that they are no header.
    Surplus,
    /// The file is too long, and may not be of this format at all.
    TooLong,
}

/// A way to read a raw image.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    pub format: Format,
    pub arrangement: Arrangement,
    pub fit: Fit,
    /// The tracks that the file holds, if it was written with only those.
    pub slice: Option<Format>,
    /// What was assumed.
    pub notes: Vec<String>,
}

/// What the content and length of an image say about one format and arrangement.
#[derive(Clone, Copy, Debug)]
pub(super) struct Findings {
    /// For the geometry.
    pub evidence: Evidence,
    /// For the machine that the format is named after.
    pub of_machine: Evidence,
    pub fit: Fit,
}

impl Findings {
    pub(super) fn of(image: &RawImage<'_>, format: &Format, arrangement: Arrangement) -> Self {
        let view = View::of_image(format, arrangement, image.bytes);
        let of_machine = System::of(format).evidence(&view);
        let of_fat = fat::evidence(&view);
        let evidence = of_machine.max(of_fat);
        let needs = arrangement.bytes(format);
        let fit = match image.len.cmp(&needs) {
            Ordering::Equal => Fit::Exact,
            Ordering::Greater if image.len - needs <= MOST_SURPLUS && evidence > Evidence::None => {
                Fit::Surplus
            }
            Ordering::Greater => Fit::TooLong,
            Ordering::Less if is_trimmed(image, &view, of_fat, needs) => Fit::Trimmed,
            Ordering::Less => Fit::CutOff,
        };
        Self { evidence, of_machine, fit }
    }
}

/// Whether an `image` that has less than the bytes which its format `needs` lacks only unused sectors.
fn is_trimmed(image: &RawImage<'_>, view: &View<'_>, of_fat: Evidence, needs: u64) -> bool {
    let (format, system) = (view.format, System::of(view.format));
    let holds_all_in_use = if of_fat == Evidence::Confirmed {
        // Half of a FAT disk may as well be one side of it.
        fat::holds_all_in_use(image.bytes).map(|holds_all| holds_all && image.len * 2 != needs)
    } else {
        (system.holds_all_in_use)(view)
    };
    holds_all_in_use.unwrap_or_else(|| {
        let has_own_extension =
            format.has_extension(image.extension) || format.order_fixed_by(image.extension).is_some();
        has_own_extension && system.is_usually_trimmed
    })
}

impl Reading {
    /// `image` as the `format` that the caller gave, with its sides in the order of `usual`. A file with
    /// the length of just the chosen `tracks` is taken to hold just those, since it was written so.
    pub(crate) fn given(
        image: &RawImage<'_>,
        format: Format,
        usual: Arrangement,
        tracks: &Selection,
    ) -> Self {
        let mut slice = format.clone();
        slice.cylinders.retain(|&cylinder| tracks.has_cylinder(cylinder));
        slice.heads.retain(|&head| tracks.has_head(head));
        if image.len < format.raw_bytes() && image.len == slice.raw_bytes() && !tracks.moves() {
            return Self {
                format,
                arrangement: usual,
                fit: Fit::Exact,
                slice: Some(slice),
                notes: Vec::new(),
            };
        }
        let with_extent = |&extent: &Extent| {
            let arrangement = Arrangement { extent, ..usual };
            (arrangement, Findings::of(image, &format, arrangement))
        };
        // Of equals the last wins, so the usual extent is tried last.
        let (arrangement, findings) = System::of(&format)
            .extents
            .iter()
            .rev()
            .map(with_extent)
            .max_by_key(|(_, findings)| (findings.evidence, findings.fit == Fit::Exact))
            .unwrap_or_else(|| with_extent(&Extent::Whole));
        Self { format, arrangement, fit: findings.fit, slice: None, notes: Vec::new() }
    }
}
