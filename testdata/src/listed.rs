//! Files of the containers that list sectors, written from their descriptions. A listed sector can have
//! flaws that no decoded one has, such as an ID with a wrong CRC.

use crc::{CRC_16_IBM_3740, CRC_16_TELEDISK, Crc};
use fluxlock_formats::codec::{Place, Sector};

/// What a container says of a sector besides its ID and data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// It is sound.
    None,
    /// Its data has a wrong CRC.
    BadData,
    /// It has a deleted-data mark.
    Deleted,
    /// It is an ID alone.
    NoData,
    /// Its ID has a wrong CRC. Teledisk lists its data as that of no ID.
    BadId,
    /// It is data alone. DSK lists it under a bad ID.
    NoId,
    /// Its bytes 100 to 131 differ from read to read. Only EDSK can say so; elsewhere it is bad.
    Weak,
    /// Teledisk skipped it, since DOS did not use it. Elsewhere it is sound.
    Unused,
}

/// The bytes that [`Flaw::Weak`] affects.
pub const WEAK_BYTES: std::ops::Range<usize> = 100..132;

/// One MFM track. The data of a sector is stored at whatever length it has.
#[derive(Clone, Debug)]
pub struct Listed {
    /// Where it lies.
    pub place: Place,
    /// Its sectors, in order.
    pub sectors: Vec<(Sector, Flaw)>,
}

impl Listed {
    /// Sound sectors of 512 bytes, numbered from 1 to `count`.
    pub fn sound(place: Place, count: u8) -> Self {
        let sectors = crate::sectors(place, 1..=count, 512).into_iter().map(|sector| (sector, Flaw::None));
        Self { place, sectors: sectors.collect() }
    }

    /// So many cylinders of one side, with nine sound sectors each.
    pub fn side(cylinders: u16) -> Vec<Self> {
        (0..cylinders).map(|cylinder| Self::sound(Place::new(cylinder, 0), 9)).collect()
    }
}

fn id_bytes(sector: &Sector) -> [u8; 4] {
    [sector.id.cylinder as u8, sector.id.head, sector.id.sector, sector.id.size_code]
}

/// An extended DSK of one side. With `standard_length`, a standard one whose tracks are that long.
pub fn dsk(tracks: &[Listed], standard_length: Option<usize>) -> Vec<u8> {
    let magic: &[u8] =
        if standard_length.is_some() { b"MV - CPCEMU Disk-File\r\n" } else { b"EXTENDED CPC DSK File\r\n" };
    let mut file = [magic, b"Disk-Info\r\n"].concat();
    file.resize(0x30, 0);
    file.extend([tracks.len() as u8, 1]);
    file.extend((standard_length.unwrap_or(0) as u16).to_le_bytes());
    file.resize(256, 0);
    for (at, track) in tracks.iter().enumerate() {
        let size_code = track.sectors[0].0.id.size_code;
        let mut block = b"Track-Info\r\n\0\0\0\0".to_vec();
        block.extend([track.place.cylinder as u8, 0, 0, 0, size_code, track.sectors.len() as u8, 0x4E, 0xE5]);
        let mut data = Vec::new();
        for (sector, flaw) in &track.sectors {
            let mut stored = if *flaw == Flaw::NoData { Vec::new() } else { sector.data.clone() };
            if *flaw == Flaw::Weak {
                stored.extend(&sector.data);
                stored[sector.data.len()..][WEAK_BYTES].iter_mut().for_each(|byte| *byte ^= 0x5A);
            }
            block.extend(id_bytes(sector));
            block.extend(match flaw {
                Flaw::None | Flaw::Unused => [0, 0],
                Flaw::BadData | Flaw::Weak => [0x20, 0x20],
                Flaw::Deleted => [0, 0x40],
                Flaw::NoData => [1, 1],
                Flaw::BadId | Flaw::NoId => [0x20, 0],
            });
            block.extend((stored.len() as u16).to_le_bytes());
            data.extend(stored);
        }
        block.resize(block.len().next_multiple_of(256), 0);
        block.extend(data);
        block.resize(standard_length.unwrap_or(block.len().next_multiple_of(256)), 0);
        if standard_length.is_none() {
            file[0x34 + at] = (block.len() / 256) as u8;
        }
        file.extend(block);
    }
    file
}

/// A write-protected D88 file called `name`.
pub fn d88(tracks: &[Listed], name: &[u8], media: u8) -> Vec<u8> {
    let mut file = name.to_vec();
    file.resize(0x2B0, 0);
    (file[0x1A], file[0x1B]) = (0x10, media);
    for track in tracks {
        let entry = 0x20 + 4 * (2 * usize::from(track.place.cylinder) + usize::from(track.place.head));
        let offset = file.len() as u32;
        file[entry..][..4].copy_from_slice(&offset.to_le_bytes());
        for (sector, flaw) in &track.sectors {
            let (deleted, status) = match flaw {
                Flaw::None | Flaw::Unused => (0, 0),
                Flaw::BadData | Flaw::Weak => (0, 0xB0),
                Flaw::Deleted => (0x10, 0x10),
                Flaw::NoData => (0, 0xF0),
                Flaw::BadId => (0, 0xA0),
                Flaw::NoId => (0, 0xE0),
            };
            let data = if *flaw == Flaw::NoData { &[] } else { &sector.data[..] };
            file.extend(id_bytes(sector));
            file.extend([track.sectors.len() as u8, 0, 0, deleted, status, 0, 0, 0, 0, 0]);
            file.extend((data.len() as u16).to_le_bytes());
            file.extend(data);
        }
    }
    let size = file.len() as u32;
    file[0x1C..0x20].copy_from_slice(&size.to_le_bytes());
    file
}

/// A Teledisk file without compression.
pub fn td0(tracks: &[Listed]) -> Vec<u8> {
    let crc = |bytes: &[u8]| Crc::<u16>::new(&CRC_16_TELEDISK).checksum(bytes).to_le_bytes();
    let mut file = b"TD\0\0\x15\0\x01\0\0\x01".to_vec();
    file.extend(crc(&file));
    for track in tracks {
        let head = [track.sectors.len() as u8, track.place.cylinder as u8, track.place.head];
        file.extend(head.iter().chain(&crc(&head)[..1]));
        for (sector, flaw) in &track.sectors {
            let flags = match flaw {
                Flaw::None => 0,
                Flaw::BadData | Flaw::Weak => 0x02,
                Flaw::Deleted => 0x04,
                Flaw::Unused => 0x10,
                Flaw::NoData => 0x20,
                Flaw::BadId | Flaw::NoId => 0x40,
            };
            file.extend(id_bytes(sector));
            file.extend([flags, crc(&sector.data)[0]]);
            if flags & 0x30 == 0 {
                file.extend((sector.data.len() as u16 + 1).to_le_bytes());
                file.push(0);
                file.extend(&sector.data);
            }
        }
    }
    file.push(0xFF);
    file
}

/// `field` with its CRC after it. A field that is not `sound` gets a wrong one.
fn with_crc(field: &[&[u8]], sound: bool) -> Vec<u8> {
    let field = field.concat();
    let crc = Crc::<u16>::new(&CRC_16_IBM_3740).checksum(&field);
    [&field[..], &(if sound { crc } else { !crc }).to_be_bytes()].concat()
}

/// A write-protected DMK file of one side, from the IDs' pointers and the bytes of each track.
fn dmk_file(tracks: Vec<(Vec<u16>, Vec<u8>)>, length: u16, flags: u8) -> Vec<u8> {
    let mut file =
        [&[0xFF, tracks.len() as u8][..], &length.to_le_bytes(), &[0x10 | flags], &[0; 11]].concat();
    for (pointers, bytes) in tracks {
        let mut track: Vec<u8> = pointers.iter().flat_map(|pointer| (pointer + 128).to_le_bytes()).collect();
        track.resize(128, 0);
        track.extend(&bytes);
        track.resize(length.into(), bytes[0]);
        file.extend(track);
    }
    file
}

/// A write-protected DMK file of one side.
pub fn dmk(tracks: &[Listed]) -> Vec<u8> {
    let track = |track: &Listed| {
        let (mut pointers, mut bytes) = (Vec::new(), vec![0x4E; 60]);
        for (sector, flaw) in &track.sectors {
            if *flaw != Flaw::NoId {
                bytes.extend([0; 12]);
                pointers.push(0x8000 | (bytes.len() as u16 + 3));
                bytes.extend(with_crc(&[b"\xA1\xA1\xA1\xFE", &id_bytes(sector)], *flaw != Flaw::BadId));
            }
            bytes.extend([0x4E; 22]);
            if *flaw != Flaw::NoData {
                let mark = if *flaw == Flaw::Deleted { 0xF8 } else { 0xFB };
                let sound = !matches!(flaw, Flaw::BadData | Flaw::Weak);
                bytes.extend([0; 12]);
                bytes.extend(with_crc(&[&[0xA1, 0xA1, 0xA1, mark], &sector.data], sound));
            }
            bytes.extend([0x4E; 50]);
        }
        (pointers, bytes)
    };
    dmk_file(tracks.iter().map(track).collect(), 0x1900, 0)
}

/// A DMK file of an RX02 disk, whose tracks have these sectors of 256 bytes. Bytes of FM are stored twice,
/// and those of the double-density data once.
pub fn rx02_dmk(tracks: &[Vec<Sector>]) -> Vec<u8> {
    let twice = |bytes: &[u8]| bytes.iter().flat_map(|&byte| [byte; 2]).collect::<Vec<u8>>();
    let track = |sectors: &Vec<Sector>| {
        let (mut pointers, mut bytes) = (Vec::new(), vec![0xFF; 140]);
        for sector in sectors {
            bytes.extend([0; 12]);
            pointers.push(bytes.len() as u16);
            bytes
                .extend(twice(&with_crc(&[&[0xFE, sector.id.cylinder as u8, 0, sector.id.sector, 0]], true)));
            bytes.extend([0xFF; 22]);
            bytes.extend([0; 12]);
            bytes.push(0xFD);
            bytes.extend(with_crc(&[&[0xFD], &sector.data], true));
            bytes.extend([0xFF; 56]);
        }
        (pointers, bytes)
    };
    dmk_file(tracks.iter().map(track).collect(), 0x2940, 0x20)
}
