//! Unpacking gzip files, which may be several streams in a row.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use super::source::SourceReader;
use super::unpack::unpack;
use super::{Contents, ENFORCE_CHECKSUMS, Source};
use crate::Result;
use crate::limits::Budget;

/// What a gzip file starts with: two bytes of magic, and the code of the deflate method.
pub(crate) const GZIP_MAGIC: &[u8] = &[0x1F, 0x8B, 0x08];

/// What tapes, XMODEM and flash memory fill the last block of a file with.
const PADDING: [u8; 3] = [0x00, 0x1A, 0xFF];

const BUFFER_BYTES: usize = 1 << 16;

type Packed = BufReader<SourceReader>;

pub(crate) fn gunzip(source: &Source, budget: &Budget) -> Result<Contents> {
    let packed = BufReader::with_capacity(BUFFER_BYTES, source.reader());
    let mut streams = GzipStreams { current: Some(GzDecoder::new(packed)), has_junk: false };
    let mut contents = unpack(&mut streams, budget)?;
    // This is a fault because the junk may be a further stream whose header is damaged.
    if streams.has_junk && contents.fault.is_none() {
        contents.fault = Some("other bytes follow the packed data, and are left out".into());
    }
    Ok(contents)
}

/// The streams of a gzip file, one after another, with any padding between and after them passed over.
struct GzipStreams {
    current: Option<GzDecoder<Packed>>,
    /// The last stream is followed by something other than padding.
    has_junk: bool,
}

impl Read for GzipStreams {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut stream) = self.current.take() {
            let count = match stream.read(buffer) {
                Err(error) if !ENFORCE_CHECKSUMS && is_wrong_checksum(&error) => 0,
                outcome => outcome?,
            };
            if count > 0 || buffer.is_empty() {
                self.current = Some(stream);
                return Ok(count);
            }
            let mut rest = stream.into_inner();
            skip_padding(&mut rest)?;
            // A further stream starts with 1F 8B, and the buffer may end between the two.
            match *rest.fill_buf()? {
                [] => {}
                [0x1F] | [0x1F, 0x8B, ..] => self.current = Some(GzDecoder::new(rest)),
                _ => self.has_junk = true,
            }
        }
        Ok(0)
    }
}

/// flate2 has no switch for its checksum, and only the message tells this error from others.
fn is_wrong_checksum(error: &io::Error) -> bool {
    error.to_string().ends_with("matching checksum")
}

fn skip_padding(packed: &mut Packed) -> io::Result<()> {
    loop {
        let padding = packed.fill_buf()?.iter().take_while(|byte| PADDING.contains(byte)).count();
        if padding == 0 {
            return Ok(());
        }
        packed.consume(padding);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::write::GzEncoder;

    use super::*;

    #[test]
    fn a_wrong_checksum_is_told_from_other_errors() {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(b"sectors").unwrap();
        let sound = encoder.finish().unwrap();
        let error_with_wrong_byte = |offset: usize| {
            let mut file = sound.clone();
            file[offset] ^= 0xFF;
            GzDecoder::new(&file[..]).read_to_end(&mut Vec::new()).unwrap_err()
        };
        assert!(is_wrong_checksum(&error_with_wrong_byte(sound.len() - 8)));
        assert!(!is_wrong_checksum(&error_with_wrong_byte(0)));
    }
}
