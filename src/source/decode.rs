//! Bytes to text, and back again for `--fix`.

use std::io::{self, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const MAX_FILE_BYTES: u64 = 64 << 20;

/// How a text was stored. A mark is a byte-order mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf8WithMark,
    Utf16 { big_endian: bool, mark: bool },
    Windows1252,
}

impl Encoding {
    /// The inverse of [`decode`].
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.as_bytes().to_vec(),
            Self::Utf8WithMark => ["\u{feff}", text].concat().into_bytes(),
            Self::Windows1252 => WINDOWS_1252.encode(text).0.into_owned(),
            Self::Utf16 { big_endian, mark } => {
                let units = mark.then_some(0xFEFF).into_iter().chain(text.encode_utf16());
                units.flat_map(if big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
            }
        }
    }
}

/// Why a file gave no text.
#[derive(Debug)]
pub enum ReadError {
    Io(io::Error),
    NotAFile { folder: bool },
    TooLarge,
    NotText,
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// Reads to the end, but no further than the limit. `size` is that of a regular file, and 0 for a stream.
pub fn read_limited(mut reader: impl Read, size: u64) -> Result<Vec<u8>, ReadError> {
    if size > MAX_FILE_BYTES {
        return Err(ReadError::TooLarge);
    }

    let mut bytes = vec![0; size as usize + 1];
    let first_read = match reader.read(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::Interrupted => None,
        read => Some(read?),
    };
    bytes.truncate(first_read.unwrap_or(0));

    // A file that gives its size and no more, with room to spare, has ended. That saves a call for each file.
    if first_read != Some(size as usize) {
        reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    }
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(ReadError::TooLarge) } else { Ok(bytes) }
}

/// Tells the encoding by the first bytes. Text that is not UTF-8 and has no mark is taken for Windows-1252.
pub fn decode(mut bytes: Vec<u8>) -> Result<(String, Encoding), ReadError> {
    let (text, encoding) = match bytes.as_slice() {
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, false, true)?,
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, true, true)?,
        // Without a mark, UTF-16 shows in the zeros beside its first two ASCII characters.
        [1..=0x7F, 0, 1..=0x7F, 0, ..] => decode_utf16(&bytes, false, false)?,
        [0, 1..=0x7F, 0, 1..=0x7F, ..] => decode_utf16(&bytes, true, false)?,
        [0xEF, 0xBB, 0xBF, ..] => {
            bytes.drain(..3);
            (String::from_utf8(bytes).map_err(|_| ReadError::NotText)?, Encoding::Utf8WithMark)
        }
        _ => decode_unmarked(bytes),
    };

    let is_binary = memchr::memchr(0, text.as_bytes()).is_some();
    if is_binary { Err(ReadError::NotText) } else { Ok((text, encoding)) }
}

fn decode_utf16(bytes: &[u8], big_endian: bool, mark: bool) -> Result<(String, Encoding), ReadError> {
    let decoder = if big_endian { UTF_16BE } else { UTF_16LE };
    let text = decoder.decode_without_bom_handling_and_without_replacement(bytes).ok_or(ReadError::NotText)?;
    Ok((text.into_owned(), Encoding::Utf16 { big_endian, mark }))
}

fn decode_unmarked(bytes: Vec<u8>) -> (String, Encoding) {
    match String::from_utf8(bytes) {
        Ok(text) => (text, Encoding::Utf8),
        Err(error) => {
            let (text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(error.as_bytes());
            (text.into_owned(), Encoding::Windows1252)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_is_read_whatever_size_was_told() {
        for (first, rest) in [("abcdef", ""), ("ab", "cdef")] {
            for size in [0, 1, 5, 6, 7, 100] {
                let read = read_limited(first.as_bytes().chain(rest.as_bytes()), size).unwrap();
                assert_eq!(read, b"abcdef", "{first} of {size}");
            }
        }
    }

    #[test]
    fn every_encoding_round_trips() {
        let utf16 = |big_endian, mark| Encoding::Utf16 { big_endian, mark };
        let all = [Encoding::Utf8, Encoding::Utf8WithMark, Encoding::Windows1252];
        for encoding in
            all.into_iter().chain([utf16(true, true), utf16(false, true), utf16(true, false), utf16(false, false)])
        {
            assert_eq!(decode(encoding.encode("city: Málaga")).unwrap(), ("city: Málaga".to_owned(), encoding));
        }
    }
}
