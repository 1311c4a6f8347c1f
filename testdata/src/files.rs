//! Files written straight from the descriptions of their containers, without the product's writers.

use std::io::Write;

use fluxlock_formats::codec::{Flux, Place, Track};

/// The times of the transitions of `flux`, and those of its pulses, in ticks of `nanos`.
fn recount(flux: &Flux, nanos: f64) -> (Vec<u32>, Vec<u32>) {
    let scale = |time: &u32| (f64::from(*time) * flux.tick().0 / nanos).round() as u32;
    (flux.times().iter().map(scale).collect(), flux.pulses().iter().map(scale).collect())
}

fn intervals(times: &[u32]) -> impl Iterator<Item = u32> {
    [0].iter().chain(times).zip(times).map(|(before, time)| time - before)
}

/// An SCP file with one entry from each pulse to the next. The first pulse must be at 0.
pub fn scp(tracks: impl IntoIterator<Item = (Place, Flux)>) -> Vec<u8> {
    let mut file = [&b"SCP\x19\x80\0\0\0\x01\0\0\0\0\0\0\0"[..], &[0; 4 * 168]].concat();
    for (place, flux) in tracks {
        let (times, pulses) = recount(&flux, 25.0);
        let (entry, offset) = (usize::from(place.cylinder) * 2 + usize::from(place.head), file.len());
        file[16 + 4 * entry..][..4].copy_from_slice(&(offset as u32).to_le_bytes());
        (file[5], file[7]) = (pulses.len() as u8 - 1, entry as u8);
        file.extend([b'T', b'R', b'K', entry as u8]);
        file.resize(file.len() + 12 * (pulses.len() - 1), 0);
        let mut rest = times.iter().zip(intervals(&times)).peekable();
        for (turn, pair) in pulses.windows(2).enumerate() {
            let start = file.len();
            while let Some((_, ticks)) = rest.next_if(|(time, _)| **time <= pair[1]) {
                file.resize(file.len() + 2 * (ticks >> 16) as usize, 0);
                file.extend((ticks as u16).max(1).to_be_bytes());
            }
            let fields = [pair[1] - pair[0], (file.len() - start) as u32 / 2, (start - offset) as u32];
            file[offset + 4 + 12 * turn..][..12].copy_from_slice(fields.map(u32::to_le_bytes).as_flattened());
        }
    }
    let sum = file[16..].iter().fold(0u32, |sum, &byte| sum.wrapping_add(byte.into()));
    file[12..16].copy_from_slice(&sum.to_le_bytes());
    file
}

/// An A2R file of `version` 2 or 3, from a 5.25-inch or 3.5-inch drive.
pub fn a2r(version: u8, tracks: &[(Place, Flux)]) -> Vec<u8> {
    let chunk = |id: &[u8], body: Vec<u8>| [id, &(body.len() as u32).to_le_bytes(), &body].concat();
    let info =
        [&[1][..], &[b' '; 32], &[if version == 2 { 2 } else { 3 }, 0, 0], &[0][..usize::from(version - 2)]]
            .concat();
    let mut body =
        if version == 2 { Vec::new() } else { [&[1][..], &125_000u32.to_le_bytes(), &[0; 11]].concat() };
    for (place, flux) in tracks {
        let (times, pulses) = recount(flux, 125.0);
        let data: Vec<u8> = intervals(&times)
            .flat_map(|ticks| std::iter::repeat_n(255, ticks as usize / 255).chain([(ticks % 255) as u8]))
            .collect();
        let (location, len, index) = (
            place.cylinder as u8 * 2 + place.head,
            (data.len() as u32).to_le_bytes(),
            pulses[1].to_le_bytes(),
        );
        body.extend(if version == 2 {
            [&[location, 1][..], &len, &index].concat()
        } else {
            [&[b'C', 1, location, 0, 1][..], &index, &len].concat()
        });
        body.extend(data);
    }
    body.push(if version == 2 { 0xFF } else { b'X' });
    [
        &[b'A', b'2', b'R', b'0' + version, 0xFF, 0x0A, 0x0D, 0x0A][..],
        &chunk(b"INFO", info),
        &chunk(if version == 2 { b"STRM" } else { b"RWCP" }, body),
    ]
    .concat()
}

/// A FluxEngine file of version 2.
pub fn fluxengine(tracks: &[(Place, Flux)]) -> Vec<u8> {
    let field = |key: u8, body: Vec<u8>| {
        let len = [0, 7, 14].map(|shift| (body.len() >> shift) as u8 | 0x80);
        [&[key][..], &len, &[(body.len() >> 21) as u8], &body].concat()
    };
    let mut file = b"\x08\xF8\xEA\xB1\xB3\x04\x10\x02".to_vec();
    for (place, flux) in tracks {
        let (times, pulses) = recount(flux, 1000.0 / 12.0);
        let mut events: Vec<(u32, u8)> = times
            .into_iter()
            .map(|time| (time, 0x80))
            .chain(pulses.into_iter().map(|time| (time, 0x40)))
            .collect();
        events.sort_unstable();
        let times: Vec<u32> = events.iter().map(|event| event.0).collect();
        let code = intervals(&times).zip(&events).flat_map(|(ticks, event)| {
            std::iter::repeat_n(63, ticks as usize / 63).chain([(ticks % 63) as u8 | event.1])
        });
        file.extend(field(
            0x1A,
            [vec![0x08, place.cylinder as u8, 0x10, place.head], field(0x1A, code.collect())].concat(),
        ));
    }
    file
}

/// A Teledisk file of double-density MFM tracks. With `packed`, it has the earlier compression, in
/// codes that are all single bytes.
pub fn td0(tracks: &[Track], packed: bool) -> Vec<u8> {
    let body = td0_body(tracks);
    if packed { td0_file(b"td", 11, &lzw_of_single_bytes(&body)) } else { td0_file(b"TD", 21, &body) }
}

/// A Teledisk 2.1 file of double-density MFM tracks, in the later compression, LZHUF.
pub fn td0_lzhuf(tracks: &[Track]) -> Vec<u8> {
    td0_file(b"td", 21, &crate::lzhuf::pack(&td0_body(tracks)))
}

fn td0_crc(bytes: &[u8]) -> [u8; 2] {
    crc::Crc::<u16>::new(&crc::CRC_16_TELEDISK).checksum(bytes).to_le_bytes()
}

fn td0_file(magic: &[u8; 2], version: u8, body: &[u8]) -> Vec<u8> {
    // The first volume, from a 360K drive at 250 kbit/s, with two sides and no comment.
    let header = [magic[0], magic[1], 0, 0, version, 0, 1, 0, 0, 2];
    [&header[..], &td0_crc(&header), body].concat()
}

/// The records of `tracks`, with the data of each sector stored as it is.
fn td0_body(tracks: &[Track]) -> Vec<u8> {
    let mut body = Vec::new();
    for track in tracks {
        let head = [track.sectors.len() as u8, track.place.cylinder as u8, track.place.head];
        body.extend(head);
        body.push(td0_crc(&head)[0]);
        for sector in &track.sectors {
            let (id, flags, method) = (sector.id, 0, 0);
            body.extend([
                id.cylinder as u8,
                id.head,
                id.sector,
                id.size_code,
                flags,
                td0_crc(&sector.data)[0],
            ]);
            body.extend((sector.size as u16 + 1).to_le_bytes());
            body.push(method);
            body.extend(&sector.data);
        }
    }
    body.extend([0xFF, 0]);
    body
}

/// Blocks of 12-bit LZW codes that never use the dictionary. Each block starts with its length in nibbles.
fn lzw_of_single_bytes(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    for block in bytes.chunks(4096) {
        packed.extend((block.len().div_ceil(2) as u16 * 6).to_le_bytes());
        for pair in block.chunks(2) {
            let (first, second) = (pair[0], pair[pair.len() - 1]);
            packed.extend([first, second << 4, second >> 4]);
        }
    }
    packed
}

/// `bytes` as a gzip file.
pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("memory can be written")
}
