//! Containers that can be recognised but not read. Naming one saves its user from trying it as a raw
//! image, where its header would shift every sector.

use super::Probe;

/// What a file is, with its article, and how to know it.
struct Unread(&'static str, fn(&Probe<'_>) -> bool);

/// Those that start with a text of their own.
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

/// Those whose magic is short or absent, so that more must agree.
const OTHERS: &[Unread] = &[
    // The size of a sector follows the magic and the length.
    Unread("an Atari ATR image", |probe| {
        matches!(probe.head, [0x96, 0x02, _, _, 0x80, 0, ..] | [0x96, 0x02, _, _, 0, 1 | 2, ..])
    }),
    // Sectors on a track, sides less one, and the first and last cylinder.
    Unread("an Atari ST MSA image", |probe| {
        matches!(probe.head, [0x0E, 0x0F, 0, 1..=36, 0, 0 | 1, 0, _, 0, ..])
    }),
    // Write protection, cylinders and heads.
    Unread("a Spectrum FDI image", |probe| matches!(probe.head, [b'F', b'D', b'I', _, _, 0, 1 | 2, 0, ..])),
    // A TR-DOS disk may start with a file of this name.
    Unread("a Spectrum SCL archive", |probe| probe.head.starts_with(b"SINCLAIR") && probe.extension != "trd"),
    Unread("a Dragon VDK image", |probe| {
        matches!(probe.head, [b'd', b'k', ..])
            && probe
                .len
                .checked_sub(little(probe, 2..4))
                .is_some_and(|rest| rest > 0 && rest.is_multiple_of(256))
    }),
    Unread("a DiskCopy 4.2 image", |probe| {
        probe.head.get(82..84) == Some(&[1, 0]) && 84 + big(probe, 64..68) + big(probe, 68..72) == probe.len
    }),
    // The lengths of the header and of the data, and then the geometry.
    Unread("a PC-98 FDI image", |probe| {
        let geometry = [16, 20, 24, 28]
            .iter()
            .fold(1, |bytes: u64, &at| bytes.saturating_mul(little(probe, at..at + 4)));
        geometry > 0 && geometry == little(probe, 12..16) && little(probe, 8..12) + geometry == probe.len
    }),
    Unread("an X68000 DIM image", |probe| probe.head.get(0xAB..0xB6) == Some(b"DIFC HEADER")),
    Unread("a TRS-80 JV3 image", is_jv3),
    // A header of a few bytes gives sectors on a track, and sides.
    Unread("a Color Computer JVC image with a header", |probe| {
        matches!(probe.extension, "dsk" | "jvc")
            && (1..=5).contains(&(probe.len % 256))
            && probe.head.starts_with(&[18])
    }),
];

/// What the file is, if it is one of these.
pub(super) fn name(probe: &Probe<'_>) -> Option<&'static str> {
    let by_magic = MAGICS.iter().find(|(magic, _)| probe.head.starts_with(magic)).map(|(_, name)| *name);
    by_magic.or_else(|| OTHERS.iter().find(|other| other.1(probe)).map(|other| other.0))
}

fn big(probe: &Probe<'_>, range: std::ops::Range<usize>) -> u64 {
    probe.head.get(range).unwrap_or_default().iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn little(probe: &Probe<'_>, range: std::ops::Range<usize>) -> u64 {
    probe
        .head
        .get(range)
        .unwrap_or_default()
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// JV3 starts with a table of cylinder, sector and flags. Its first entries lie on the first few
/// cylinders, in order, and name no sector twice.
fn is_jv3(probe: &Probe<'_>) -> bool {
    const TABLE_BYTES: u64 = 8704;
    const ENTRIES_EXAMINED: usize = 64;
    const SIDE_FLAG: u8 = 0x10;
    let entries: Vec<&[u8]> = probe.head.chunks_exact(3).take(ENTRIES_EXAMINED).collect();
    let ids: std::collections::BTreeSet<_> =
        entries.iter().map(|entry| (entry[0], entry[1], entry[2] & SIDE_FLAG)).collect();
    probe.len > TABLE_BYTES
        && probe.len.is_multiple_of(128)
        && ids.len() == ENTRIES_EXAMINED
        && entries.is_sorted_by_key(|entry| entry[0])
        && entries.iter().all(|entry| entry[0] < 16 && entry[1] < 64)
        && entries[0][0] == 0
}
