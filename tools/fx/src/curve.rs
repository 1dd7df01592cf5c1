//! Reads a gain curve from CSV, as editors and spreadsheets of any country save it.

mod number;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use aacord::fx::Gain;
use aacord_cli::{Failure, Result, parse_time, text};
use number::Numbers;

/// About a million rows.
const MOST_BYTES: u64 = 32 << 20;
const DELIMITERS: [u8; 4] = *b",;\t|";

/// The names of each column, in lower case and without spaces or punctuation.
const NAMES: [&[&str]; 4] =
    [&["time", "times", "timeseconds"], &["gaindb", "gain"], &["lowhz", "low"], &["highhz", "high"]];
const TIME: usize = 0;
const GAIN: usize = 1;
const LOW: usize = 2;
const HIGH: usize = 3;

/// A row that has something in it.
struct Row {
    line: usize,
    cells: csv::StringRecord,
}

/// What the header row says.
struct Header {
    line: usize,
    delimiter: u8,
    /// The cell of each of [`NAMES`].
    columns: [Option<usize>; 4],
    width: usize,
}

pub fn read(path: &Path) -> Result<Gain> {
    let refuse = |cause: String| Failure::refused(format!("{}: {cause}", path.display()));
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(error.to_string()))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(refuse(format!("a curve may have at most {} MB", MOST_BYTES >> 20)));
    }
    parse(&text::guess(&bytes)).map_err(refuse)
}

fn parse(text: &str) -> std::result::Result<Gain, String> {
    let text =
        text.replace("\r\n", "\n").replace('\r', "\n").replace(['\u{feff}', '\u{200b}', '\u{1a}', '\0'], "");
    let header = DELIMITERS
        .into_iter()
        .find_map(|delimiter| rows(&text, delimiter).find_map(|row| Header::new(&row, delimiter)));
    let header = header
        .ok_or("there is no header row; it must name time and gain_db, and may name low_hz and high_hz")??;
    let body = || rows(&text, header.delimiter).filter(|row| row.line > header.line);
    let numbers = Numbers::new(
        header.delimiter,
        body().flat_map(|row| [TIME, GAIN, LOW, HIGH].map(|column| header.cell(&row, column).to_owned())),
    );
    let (mut gain, mut is_empty) = (Gain::new(), true);
    for row in body() {
        header.add(&row, numbers, &mut gain).map_err(|cause| format!("line {}: {cause}", row.line))?;
        is_empty = false;
    }
    if is_empty {
        return Err(format!("there are no rows under the header on line {}", header.line));
    }
    Ok(gain)
}

/// The rows of a text whose lines end in line feeds, without blank ones and comments.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let row = |cells: csv::StringRecord| {
        // A record's position lies before the empty lines that the reader skipped to reach it.
        let position = cells.position()?;
        let skipped =
            text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let line = position.line() as usize + skipped;
        let first = cells.iter().find(|cell| !cell.is_empty())?;
        // A spreadsheet's #N/A is no comment.
        (first.split_whitespace().next() != Some("#")).then_some(Row { line, cells })
    };
    reader.into_records().map_while(std::result::Result::ok).filter_map(row)
}

impl Header {
    /// `None` for a row that is no header, such as a title.
    fn new(row: &Row, delimiter: u8) -> Option<std::result::Result<Self, String>> {
        let plain = |cell: &str| cell.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        let names: Vec<String> = row.cells.iter().map(plain).collect();
        let cells_of = |column: usize| {
            (0..names.len()).filter(|&cell| NAMES[column].contains(&names[cell].as_str())).collect::<Vec<_>>()
        };
        let found = [TIME, GAIN, LOW, HIGH].map(cells_of);
        let (line, columns) = (row.line, found.each_ref().map(|cells| cells.first().copied()));
        columns[TIME].and(columns[GAIN])?;
        // A band edge under another name would silently widen its band.
        let is_stray = |&cell: &usize| names[cell].contains("hz") && !columns.contains(&Some(cell));
        Some(match (found.iter().find(|cells| cells.len() > 1), (0..names.len()).find(is_stray)) {
            (Some(twice), _) => {
                Err(format!("line {line}: the column '{}' appears twice", &row.cells[twice[1]]))
            }
            (_, Some(stray)) => Err(format!(
                "line {line}: the column '{}' is unknown; bands have low_hz and high_hz",
                &row.cells[stray]
            )),
            _ => Ok(Self { line, delimiter, columns, width: names.len() }),
        })
    }

    fn cell<'a>(&self, row: &'a Row, column: usize) -> &'a str {
        self.columns[column].and_then(|cell| row.cells.get(cell)).unwrap_or_default().trim_matches('"')
    }

    fn add(&self, row: &Row, numbers: Numbers, gain: &mut Gain) -> std::result::Result<(), String> {
        if row.cells.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            return Err(
                "there are more cells than the header has; with decimal commas, separate cells by semicolons"
                    .into(),
            );
        }
        let value = |column: usize, name: &str, unit: &str, default: Option<f64>| match self.cell(row, column)
        {
            "" => default.ok_or_else(|| format!("{name} is missing")),
            cell => numbers.read(cell, unit).map_err(|cause| format!("{name} {cause}")),
        };
        let time = match self.cell(row, TIME) {
            clock if clock.contains(':') => parse_time(clock)?,
            _ => parse_time(&value(TIME, "time", "s", None)?.to_string())?,
        };
        let band = value(LOW, "low_hz", "hz", Some(0.0))? as f32
            ..value(HIGH, "high_hz", "hz", Some(f64::INFINITY))? as f32;
        gain.set(time, value(GAIN, "gain_db", "db", None)? as f32, band).map_err(|error| error.to_string())
    }
}

#[cfg(test)]
mod tests;
