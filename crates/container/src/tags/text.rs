//! The text encodings that tags come in.

/// Decodes text whose encoding is not stated or not to be trusted: UTF-16 after a byte order mark, else UTF-8 if
/// it is valid, else Windows-1252, which extends Latin-1. Terminating zeros are dropped.
pub fn guess(bytes: &[u8]) -> String {
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] = bytes {
        return utf16(bytes);
    }
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let text =
        str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(western).collect(), String::from);
    text.trim_end_matches('\0').into()
}

fn western(byte: u8) -> char {
    /// From 0x80 on, where Latin-1 has control codes.
    const WINDOWS_EXTRAS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let extra = (0x80..0xa0).contains(&byte).then(|| WINDOWS_EXTRAS.chars().nth(usize::from(byte - 0x80)));
    extra.flatten().unwrap_or(byte.into())
}

/// Whether [`guess`] is sure of these bytes' encoding.
pub fn is_unicode(bytes: &[u8]) -> bool {
    matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) || str::from_utf8(bytes).is_ok()
}

/// Decodes UTF-16, which is big-endian unless a byte order mark says otherwise.
pub fn utf16(bytes: &[u8]) -> String {
    let read = if bytes.starts_with(&[0xff, 0xfe]) { u16::from_le_bytes } else { u16::from_be_bytes };
    let units: Vec<u16> =
        bytes.as_chunks().0.iter().copied().map(read).filter(|&unit| unit != 0xfeff).collect();
    String::from_utf16_lossy(&units).trim_end_matches('\0').into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_encoding_gives_the_same_text() {
        for bytes in [
            &b"n\xc3\xa9\0"[..],
            b"n\xe9",
            b"\xef\xbb\xbfn\xc3\xa9",
            b"\xff\xfen\0\xe9\0\0\0",
            b"\xfe\xff\0n\0\xe9",
        ] {
            assert_eq!(super::guess(bytes), "né");
        }
        assert_eq!(super::guess(b"\x80 It\x92s \x9f\xa0"), "€ It’s Ÿ\u{a0}");
    }
}
