//! Chapter lists in text files.

use std::time::Duration;

use aacord::Chapter;
use aacord_cli::{MAX_CHAPTERS, parse_time};

const NUMBERED: &str = "the lines are numbered; start each with its time, as in '0:00 Opening'";

/// What one line of a list says.
enum Line<'a> {
    Chapter {
        time: &'a str,
        title: &'a str,
    },
    /// The title of the chapter before.
    Name(&'a str),
}

impl<'a> Line<'a> {
    /// Reads a time and a title, a label of Audacity's, or half of a pair of Matroska's tools.
    fn new(line: &'a str) -> Self {
        if let Some((key, value)) = line.trim().strip_prefix("CHAPTER").and_then(|pair| pair.split_once('='))
        {
            return if key.ends_with("NAME") {
                Self::Name(value)
            } else {
                Self::Chapter { time: value, title: "" }
            };
        }
        if let [time, end, title] = line.splitn(3, '\t').collect::<Vec<_>>()[..]
            && [time, end].into_iter().all(|cell| parse_time(cell).is_ok())
        {
            return Self::Chapter { time, title: title.trim() };
        }
        let (time, title) = split_range(line.trim()).unwrap_or_else(|| split_word(line.trim()));
        // A plain number in such marks counts the lines.
        let bare = time.trim_start_matches(['[', '(']).trim_end_matches([']', ')', ':']);
        Self::Chapter {
            time: if bare.contains(':') { bare } else { time },
            title: ["- ", "– ", "— ", "| "].iter().find_map(|mark| title.strip_prefix(mark)).unwrap_or(title),
        }
    }
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

/// The start and the title of a line that gives the chapter's end too, as in `1:30 - 4:10 Title`.
fn split_range(line: &str) -> Option<(&str, &str)> {
    let (start, rest) = line.split_once(['-', '–', '—'])?;
    let (end, title) = split_word(rest.trim_start());
    let clock_time = |text: &str| {
        parse_time(text.trim_matches(['[', ']', '(', ')', ':'])).ok().filter(|_| text.contains(':'))
    };
    (clock_time(start)? < clock_time(end)? && !title.is_empty()).then_some((start.trim_end(), title))
}

/// Reads a list in any of the forms that [`Line`] knows.
pub fn parse_chapters(text: &str) -> Result<Vec<Chapter>, String> {
    let mut chapters: Vec<Chapter> = Vec::new();
    let lines = (1..).zip(text.lines().flat_map(|line| line.split('\r')));
    for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty() && !line.trim().starts_with('#')) {
        add(Line::new(line), &mut chapters).map_err(|cause| format!("line {number}: {cause}"))?;
    }
    if chapters.is_empty() {
        return Err("there are no chapters; write a line such as '0:00 Opening' for each".into());
    }
    if is_numbered(&chapters) {
        return Err(NUMBERED.into());
    }
    Ok(chapters)
}

fn add(line: Line, chapters: &mut Vec<Chapter>) -> Result<(), String> {
    match line {
        Line::Name(title) => {
            let last = chapters.last_mut().ok_or("a chapter's name comes before its time")?;
            *last = Chapter::new(last.start(), title);
        }
        Line::Chapter { time, title } => {
            if time
                .strip_suffix(['.', ')', ':'])
                .is_some_and(|count| count.parse::<u32>().is_ok_and(|count| count > 0))
            {
                return Err(NUMBERED.into());
            }
            let start = parse_time(time)?;
            if chapters.last().is_some_and(|last| last.start() >= start) {
                return Err("each chapter must start after the one before".into());
            }
            if chapters.len() == MAX_CHAPTERS {
                return Err(format!("there can be {MAX_CHAPTERS} chapters at most"));
            }
            chapters.push(Chapter::new(start, title));
        }
    }
    Ok(())
}

/// Whether what was read as seconds only counts the lines, as in `2. Finale 12:30`.
fn is_numbered(chapters: &[Chapter]) -> bool {
    let is_clock_time = |word: &str| word.contains(':') && parse_time(word).is_ok();
    (1..).zip(chapters).all(|(number, chapter)| {
        let mut words = chapter.title().split(|c: char| c.is_whitespace() || "()[]".contains(c));
        chapter.start() == Duration::from_secs(number) && words.any(is_clock_time)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chapter_lists_are_read_as_people_write_them() {
        let expected =
            [Chapter::new(Duration::ZERO, "Start"), Chapter::new(Duration::from_millis(90_500), "Née 2")];
        for text in [
            "0:00 Start\n1:30.5 Née 2",
            "# book\r\n\r\n00:00:00.000\tStart\r\n 0:01:30,5 - Née 2 \r\n",
            "0.000000\t90.500000\tStart\n90.500000\t90.500000\tNée 2\n",
            "0:00 – Start\n1:30.5 — Née 2",
            "[0:00] Start\n(1:30.5) | Née 2",
            "0:00: Start\n1:30.5: Née 2",
            "0:00 - 1:30.5 Start\n1:30.5-4:10 - Née 2",
            "[0:00 – 1:30.5] Start\n1:30.5 — 1:04:10: Née 2",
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
        for numbered in [
            "1. One\n2. Two",
            "1) One\n2) Two",
            "1: One\n2: Two",
            "1. 0:00 One\n2. 4:10 Two",
            "01 One (0:00)\n02 Two (4:10)",
        ] {
            assert!(parse_chapters(numbered).unwrap_err().contains("numbered"));
        }
        assert_eq!(parse_chapters("1 One\n2 Psalm 23:1").unwrap()[1].title(), "Psalm 23:1");
    }

    #[test]
    fn a_title_that_only_looks_like_an_end_is_kept() {
        for title in ["4:33", "3:10 to Yuma", "1984 and after"] {
            assert_eq!(parse_chapters(&format!("4:00 - {title}")).unwrap()[0].title(), title);
        }
    }
}
