//! Numbers with decimal points or decimal commas.

/// How one file writes its numbers.
#[derive(Clone, Copy, Debug)]
pub struct Numbers {
    /// The decimal mark, if the file shows which it uses.
    mark: Option<char>,
}

impl Numbers {
    /// Learns the decimal mark from the first cell that leaves no doubt, or else from the delimiter.
    pub fn new(delimiter: u8, mut cells: impl Iterator<Item = String>) -> Self {
        let usual = match delimiter {
            b',' => Some('.'),
            b';' => Some(','),
            _ => None,
        };
        Self { mark: cells.find_map(|cell| last_mark(&cell).filter(|_| !may_be_thousands(&cell))).or(usual) }
    }

    /// Reads a cell, which may end in `unit`. The error continues a sentence that starts with the column's name.
    pub fn read(self, cell: &str, unit: &str) -> Result<f64, String> {
        let lower = cell.to_lowercase().replace(['\u{2212}', '\u{2013}'], "-").replace('∞', "inf");
        let mut text = lower
            .strip_suffix(unit)
            .unwrap_or(&lower)
            .replace(|c: char| c.is_whitespace() || "'’".contains(c), "");
        if let Some(mark) = last_mark(&text) {
            if may_be_thousands(&text) && self.mark != Some(mark) {
                return Err(format!(
                    "'{cell}' may be a fraction or thousands; write it without a thousands separator"
                ));
            }
            // Where both marks occur, the last is the decimal one.
            text = text.replace(if mark == ',' { '.' } else { ',' }, "").replace(',', ".");
        }
        text.parse()
            .ok()
            .filter(|number: &f64| !number.is_nan())
            .ok_or_else(|| format!("'{cell}' is not a number"))
    }
}

fn last_mark(text: &str) -> Option<char> {
    text.chars().rfind(|&letter| letter == '.' || letter == ',')
}

/// Whether a number looks like 1,500 or 12.000.
fn may_be_thousands(text: &str) -> bool {
    let digits = text.trim_matches(|letter: char| !letter.is_ascii_digit());
    digits.split_once(['.', ',']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit())
    })
}
