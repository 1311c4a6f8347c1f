//! Raw images of disks whose encoding cannot be read or written yet. They have the sizes of disks that
//! can, and would come out scrambled if they were taken for those.

use super::reading::RawImage;

/// A kind of disk in such an encoding.
pub(super) struct Unread {
    /// With its article, to stand in a sentence.
    pub name: &'static str,
    has_size: fn(u64) -> bool,
    extensions: &'static [&'static str],
    has_content: fn(&[u8]) -> bool,
}

/// What speaks for an [`Unread`] disk, beside its size. Ordered from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sign {
    SizeAlone,
    Extension,
    Content,
}

/// The bytes of a cylinder at double density.
const AMIGA_CYLINDER: u64 = 2 * 11 * 512;

const ALL: &[Unread] = &[
    Unread {
        name: "an Amiga disk",
        // Double and high density, with up to 84 cylinders.
        has_size: |len| {
            (80..=84).map(|cylinders| cylinders * AMIGA_CYLINDER).any(|size| len == size || len == 2 * size)
        },
        extensions: &["adf", "adz"],
        has_content: |bytes| matches!(bytes, [b'D', b'O', b'S', 0..=7, ..] | [b'K', b'I', b'C', b'K', ..]),
    },
    Unread {
        name: "an Apple II disk",
        // 35 tracks of 16 or 13 sectors.
        has_size: |len| matches!(len, 143_360 | 116_480),
        extensions: &["dsk", "do", "po", "d13"],
        has_content: |bytes| has_apple_file_system(bytes) || has_apple_boot_sector(bytes),
    },
    Unread {
        name: "an Apple II disk",
        // 40 tracks, or a 3.5-inch disk. Many other `.dsk` files have these sizes.
        has_size: |len| matches!(len, 163_840 | 409_600 | 819_200),
        extensions: &["do", "po"],
        has_content: has_apple_file_system,
    },
    Unread {
        name: "an Apple II disk in nibbles",
        has_size: |len| len == 232_960,
        extensions: &["nib"],
        // Every nibble on the disk has its top bit set.
        has_content: |bytes| bytes.iter().take(4096).all(|&byte| byte >= 0x80),
    },
    Unread {
        name: "a Macintosh disk",
        has_size: |len| matches!(len, 409_600 | 819_200),
        extensions: &["image", "hfv"],
        // The volume header of MFS or HFS, with the size of its allocation blocks.
        has_content: |bytes| {
            matches!(bytes.get(0x400..0x402), Some([0xD2, 0xD7] | b"BD"))
                && matches!(bytes.get(0x414..0x418), Some([0, 0, 2 | 4, 0]))
        },
    },
    Unread {
        name: "a Commodore 1541 or 1571 disk",
        // 35, 40, 42 or 70 tracks, each with or without a byte of status for every sector.
        has_size: |len| {
            [683, 768, 802, 1366].iter().any(|sectors| len == sectors * 256 || len == sectors * 257)
        },
        extensions: &["d64", "d71"],
        // The map on track 18 points to the directory, and has the version `A`.
        has_content: |bytes| bytes.get(0x16500..0x16503) == Some(&[18, 1, b'A']),
    },
    Unread {
        name: "a Commodore 2040, 8050 or 8250 disk",
        has_size: |len| matches!(len, 176_640 | 533_248 | 1_066_496),
        extensions: &["d67", "d80", "d82"],
        has_content: |_| false,
    },
    Unread {
        name: "an Intel M2FM disk",
        has_size: |len| len == 512_512,
        extensions: &["dsk"],
        has_content: has_intel_system,
    },
    Unread {
        name: "an HP M2FM disk",
        has_size: |len| matches!(len, 514_560 | 591_360 | 1_152_000 | 1_182_720),
        extensions: &["hpi"],
        has_content: |_| false,
    },
    Unread {
        name: "a Victor 9000 disk",
        has_size: |len| matches!(len, 626_688 | 1_224_192),
        extensions: &[],
        has_content: |_| false,
    },
    Unread {
        name: "an Agat disk",
        has_size: |len| matches!(len, 860_160 | 860_164),
        extensions: &[],
        has_content: |_| false,
    },
    Unread {
        name: "an E-mu II disk",
        has_size: |len| len == 573_440,
        extensions: &["emuiifd"],
        has_content: |_| false,
    },
];

/// Of the kinds that have the image's size, the one with the strongest sign. Of equals it is the first.
pub(super) fn likeliest(image: &RawImage<'_>) -> Option<(&'static Unread, Sign)> {
    let sign = |unread: &Unread| {
        if (unread.has_content)(image.bytes) {
            Sign::Content
        } else if unread.extensions.contains(&image.extension) {
            Sign::Extension
        } else {
            Sign::SizeAlone
        }
    };
    let of_its_size = ALL.iter().rev().filter(|unread| (unread.has_size)(image.len));
    of_its_size.map(|unread| (unread, sign(unread))).max_by_key(|(_, sign)| *sign)
}

fn has_apple_file_system(bytes: &[u8]) -> bool {
    let at = |offset: usize| bytes.get(offset..).unwrap_or_default();
    // The table of contents of DOS 3.3 gives the pairs in a list of sectors, and the sectors on a track.
    let has_dos = [(0x11000, 16), (0xDD00, 13)].iter().any(|&(table, sectors)| {
        at(table + 0x27).starts_with(&[122]) && at(table + 0x35).starts_with(&[sectors])
    });
    // Block 2 lies at one of two offsets, by the order of the sectors in the file.
    let has_directory = [0x400, 0xB00].iter().any(|&block| {
        let is_prodos = matches!(at(block), [0, 0, 3, 0, 0xF1..=0xFF, ..]);
        let is_pascal = matches!(at(block), [0, 0, 6, 0, 0, 0, 1..=7, b'A'..=b'Z', ..]);
        // UCSD Pascal has the same directory on other machines, whose disks have other sizes.
        is_prodos || is_pascal && bytes.len() == 143_360
    });
    has_dos || has_directory
}

/// The first byte is the number of sectors to load. The boot code of DOS 3.3, ProDOS or Pascal follows.
fn has_apple_boot_sector(bytes: &[u8]) -> bool {
    matches!(bytes, [1, 0xA5, 0x27, ..] | [1, 0x38, 0xB0, ..] | [1, 0xE0, 0x60, ..])
}

/// The directory of ISIS-II, or boot code that hands a command to ports 79 and 7A of Intel's controller.
fn has_intel_system(bytes: &[u8]) -> bool {
    const OUT: u8 = 0xD3;
    let within = |len: usize, wanted: &[u8]| {
        bytes[..len.min(bytes.len())].windows(wanted.len()).any(|run| run == wanted)
    };
    // The directory lies in the first three tracks, which have 52 sectors of 128 bytes each.
    within(3 * 52 * 128, b"ISIS\0\0DIR") || within(128, &[OUT, 0x79]) && within(128, &[OUT, 0x7A])
}
