//! Chapter lists in text files.

use aacord::Chapter;
use aacord_cli::{MAX_CHAPTERS, parse_time};

/// Reads lines of a time and a title, or the `CHAPTER01=` and `CHAPTER01NAME=` pairs of Matroska's tools.
pub fn parse_chapters(text: &str) -> Result<Vec<Chapter>, String> {
    let mut chapters: Vec<Chapter> = Vec::new();
    let lines = text.lines().flat_map(|line| line.split('\r')).map(str::trim);
    for (number, line) in (1..).zip(lines).filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
        let (time, title) =
            match (line.strip_prefix("CHAPTER").and_then(|pair| pair.split_once('=')), chapters.last_mut()) {
                (Some((key, title)), Some(last)) if key.ends_with("NAME") => {
                    *last = Chapter::new(last.start(), title);
                    continue;
                }
                (Some((_, time)), _) => (time, ""),
                (None, _) => line.split_once(char::is_whitespace).unwrap_or((line, "")),
            };
        let start = parse_time(time).map_err(|cause| format!("line {number}: {cause}"))?;
        if chapters.last().is_some_and(|last| last.start() >= start) {
            return Err(format!("line {number}: each chapter must start after the one before"));
        }
        if chapters.len() == MAX_CHAPTERS {
            return Err(format!("line {number}: there can be {MAX_CHAPTERS} chapters at most"));
        }
        let title = title.trim_start();
        chapters.push(Chapter::new(start, title.strip_prefix("- ").unwrap_or(title)));
    }
    if chapters.is_empty() {
        Err("there are no chapters; write a line such as '0:00 Opening' for each".into())
    } else {
        Ok(chapters)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn chapter_lists_are_read_as_people_write_them() {
        let expected =
            [Chapter::new(Duration::ZERO, "Start"), Chapter::new(Duration::from_millis(90_500), "Née 2")];
        for text in [
            "0:00 Start\n1:30.5 Née 2",
            "# book\r\n\r\n00:00:00.000\tStart\r\n 0:01:30,5 - Née 2 \r\n",
            "0 Start\r90.5  Née 2\r",
            "CHAPTER01=00:00:00.000\nCHAPTER01NAME=Start\nCHAPTER02=00:01:30.500\nCHAPTER02NAME=Née 2\n",
        ] {
            assert_eq!(parse_chapters(text).unwrap(), expected);
        }
        assert!(
            parse_chapters("0 One\r\n\r\nTwo 1:00").unwrap_err().starts_with("line 3: 'Two' is not a time")
        );
        assert!(parse_chapters("5 One\n4 Two").unwrap_err().starts_with("line 2"));
        assert!(parse_chapters("\n").is_err());
    }
}
