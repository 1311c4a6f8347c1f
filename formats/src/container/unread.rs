//! Containers that can be recognised but not read. Naming one saves its user from trying it as a raw
//! image, where its header would shift every sector.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Probe;

/// Those that start with a signature, each with what a sentence calls it.
const MAGICS: &[(&[u8], &str)] = &[
    (b"2IMG", "an Apple 2MG image"),
    (b"86BF", "an 86Box 86F image"),
    (b"ACT Apricot disk image", "an ApriDisk image"),
    (b"Aley's disk backup", "a SAM Coupé SAD image"),
    (b"AT8X", "an Atari ATX image"),
    (b"CAPS\0\0\0\x0C", "an IPF or CT Raw image"),
    (b"CQ\x14", "a CopyQM image"),
    (b"DFE2", "a DiscFerret DFI capture"),
    (b"DFER", "a DiscFerret DFI capture"),
    (b"DMS!", "an Amiga DMS archive"),
    (b"Formatted Disk Image", "an FDI 2 image"),
    (b"GCR-1541", "a Commodore G64 image"),
    (b"GCR-1571", "a Commodore G71 image"),
    (b"H17D", "a Heath H17Disk image"),
    (b"HXCMFM\0", "an HxC MFM image"),
    (b"MAMEFLOPPYIMAGE", "a MAME MFI image"),
    (b"MESSFLOPPYIMAGE", "a MAME MFI image"),
    (b"MFM_DISK", "an Oric MFM image"),
    (b"MNIB-1541-RAW", "a Commodore NIB image"),
    (b"MOOF\xFF\n\r\n", "a Macintosh MOOF image"),
    (b"ORICDISK", "an Oric image"),
    (b"PFI \0\0\0", "a PCE PFI capture"),
    (b"PRI \0\0\0", "a PCE PRI image"),
    (b"PSI \0\0\0", "a PCE PSI image"),
    (b"RSY\0", "an Atari ST Pasti STX image"),
    (b"T98FDDIMAGE", "a PC-98 NFD image"),
    (b"UAE--ADF", "an Amiga extended ADF image"),
    (b"UAE-1ADF", "an Amiga extended ADF image"),
    (b"UDI!", "a Spectrum UDI image"),
    (b"VFD1.0", "a PC-98 FDD image"),
    (b"WOZ1\xFF\n\r\n", "an Apple WOZ image"),
    (b"WOZ2\xFF\n\r\n", "an Apple WOZ image"),
];

/// A container whose signature is short or absent, so that more of the file must agree.
struct Unsigned {
    /// What a sentence calls it.
    name: &'static str,
    matches: fn(&Probe<'_>) -> bool,
}

const UNSIGNED: &[Unsigned] = &[
    Unsigned { name: "an Atari ATR image", matches: is_atr },
    Unsigned { name: "an Atari ST MSA image", matches: is_msa },
    Unsigned { name: "a Spectrum FDI image", matches: is_spectrum_fdi },
    Unsigned { name: "a Spectrum SCL archive", matches: is_scl },
    Unsigned { name: "a Dragon VDK image", matches: is_vdk },
    Unsigned { name: "a DiskCopy 4.2 image", matches: is_diskcopy },
    Unsigned { name: "a PC-98 FDI image", matches: is_pc98_fdi },
    Unsigned { name: "an X68000 DIM image", matches: is_dim },
    Unsigned { name: "a TRS-80 JV3 image", matches: is_jv3 },
    Unsigned { name: "a Color Computer JVC image with a header", matches: is_jvc },
];

/// What the file is, if it is one of these.
pub(super) fn name(probe: &Probe<'_>) -> Option<&'static str> {
    if let Some((_, name)) = MAGICS.iter().find(|(magic, _)| probe.head.starts_with(magic)) {
        return Some(name);
    }
    UNSIGNED.iter().find(|container| (container.matches)(probe)).map(|container| container.name)
}

/// The size of a sector follows the magic and the length.
fn is_atr(probe: &Probe<'_>) -> bool {
    probe.head.starts_with(&[0x96, 0x02]) && matches!(little_endian(probe, 4..6), 128 | 256 | 512)
}

/// The magic is followed by the sectors on a track, the sides less one, and the first and last cylinder.
fn is_msa(probe: &Probe<'_>) -> bool {
    matches!(probe.head, [0x0E, 0x0F, 0, 1..=36, 0, 0 | 1, 0, _, 0, ..])
}

/// The magic is followed by the write protection, the cylinders and the heads.
fn is_spectrum_fdi(probe: &Probe<'_>) -> bool {
    matches!(probe.head, [b'F', b'D', b'I', _, _, 0, 1 | 2, 0, ..])
}

/// A raw TR-DOS image starts in the same way if its first file is called SINCLAIR.
fn is_scl(probe: &Probe<'_>) -> bool {
    probe.head.starts_with(b"SINCLAIR") && probe.extension != "trd"
}

/// The magic is followed by the length of the header, and the header by whole sectors.
fn is_vdk(probe: &Probe<'_>) -> bool {
    let data_bytes = probe.len.saturating_sub(little_endian(probe, 2..4));
    probe.head.starts_with(b"dk") && data_bytes > 0 && data_bytes.is_multiple_of(256)
}

/// The header gives the lengths of the data and of the tags, and ends in a fixed word.
fn is_diskcopy(probe: &Probe<'_>) -> bool {
    const HEADER_BYTES: u64 = 84;
    let stated_len = HEADER_BYTES + big_endian(probe, 64..68) + big_endian(probe, 68..72);
    probe.head.get(82..84) == Some(&[1, 0]) && stated_len == probe.len
}

/// The header gives its own length and that of the data. Then come the sector size, sectors, heads and
/// cylinders, whose product is the length of the data again.
fn is_pc98_fdi(probe: &Probe<'_>) -> bool {
    let word = |offset: usize| little_endian(probe, offset..offset + 4);
    let product = [16, 20, 24, 28].map(word).into_iter().fold(1, u64::saturating_mul);
    product > 0 && product == word(12) && word(8) + product == probe.len
}

fn is_dim(probe: &Probe<'_>) -> bool {
    probe.head.get(0xAB..0xB6) == Some(b"DIFC HEADER")
}

/// JV3 starts with a table of cylinder, sector and flags. Its first entries lie on the first few
/// cylinders, in order, and name no sector twice.
fn is_jv3(probe: &Probe<'_>) -> bool {
    const TABLE_BYTES: u64 = 8704;
    const ENTRIES_EXAMINED: usize = 64;
    const SIDE_FLAG: u8 = 0x10;
    let Some(entries) = probe.head.as_chunks::<3>().0.get(..ENTRIES_EXAMINED) else { return false };
    let ids: BTreeSet<[u8; 3]> =
        entries.iter().map(|&[cylinder, sector, flags]| [cylinder, sector, flags & SIDE_FLAG]).collect();
    probe.len > TABLE_BYTES
        && probe.len.is_multiple_of(128)
        && ids.len() == ENTRIES_EXAMINED
        && entries[0][0] == 0
        && entries.is_sorted_by_key(|&[cylinder, ..]| cylinder)
        && entries.iter().all(|&[cylinder, sector, _]| cylinder < 16 && sector < 64)
}

/// A header of up to five bytes goes before the sectors, and starts with the number on a track.
fn is_jvc(probe: &Probe<'_>) -> bool {
    matches!(probe.extension.as_str(), "dsk" | "jvc")
        && (1..=5).contains(&(probe.len % 256))
        && probe.head.starts_with(&[18])
}

/// The number in some bytes of the file; 0 if it is too short to have them.
fn big_endian(probe: &Probe<'_>, range: Range<usize>) -> u64 {
    let bytes = probe.head.get(range).unwrap_or_default();
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn little_endian(probe: &Probe<'_>, range: Range<usize>) -> u64 {
    let bytes = probe.head.get(range).unwrap_or_default();
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
