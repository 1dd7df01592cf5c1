//! Messages and progress on standard error.

use std::cell::OnceCell;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::standard::is_standard_stream;

/// Work that takes less shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
/// Steps in a bar.
const STEPS: u64 = 1000;

/// All bars, so that a message can be printed without tearing them.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Whether a terminal would obey this rather than show it: control characters and overrides of writing direction.
fn is_command(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One line of JSON that is safe to show on a terminal.
pub fn json_line(value: &impl serde::Serialize) -> String {
    let json = serde_json::to_string(value).expect("reports have only text keys");
    let escape = |c: char| if is_command(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
    json.chars().map(escape).chain(["\n".into()]).collect()
}

/// Escapes what a terminal would obey rather than show.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_command(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

pub(crate) fn say(line: &str) {
    // If standard error is closed there is nobody to tell.
    let _ = BARS.suspend(|| writeln!(io::stderr(), "{}", printable(line)));
}

/// What the user is told about the work on one file.
pub struct Report {
    name: String,
    quiet: bool,
    /// When a bar is due, if there is a terminal to show it on.
    bar_due: Option<Instant>,
    bar: OnceCell<ProgressBar>,
}

impl Report {
    /// Reports on the file at `path`. With `quiet`, only errors and warnings are shown.
    pub fn new(path: &Path, quiet: bool) -> Self {
        let name =
            if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() };
        let bar_due = (!quiet && io::stderr().is_terminal()).then(|| Instant::now() + PATIENCE);
        Self { name, quiet, bar_due, bar: OnceCell::new() }
    }

    /// Says why the work failed.
    pub fn error(&self, cause: impl Display) {
        say(&format!("{}: error: {cause}", self.name));
    }

    /// Says that the result may not be what the user expects.
    pub fn warn(&self, message: impl Display) {
        say(&format!("{}: warning: {message}", self.name));
    }

    /// Says what was done.
    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            say(&format!("{}: {message}", self.name));
        }
    }

    /// Takes the bar off the screen.
    pub fn end_progress(&self) {
        self.bar.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }

    /// Shows how much is done, from 0 to 1, or only that work goes on if that is not known.
    pub fn progress(&self, done: Option<f64>) {
        if self.bar_due.is_none_or(|due| Instant::now() < due) {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let template = if done.is_some() {
                "{bar:30} {percent:>3}% {eta:>4} {wide_msg}"
            } else {
                "{spinner} {elapsed} {wide_msg}"
            };
            let style =
                ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
            let bar = BARS.add(bar);
            bar.set_message(printable(&self.name));
            bar
        });
        bar.set_position((done.unwrap_or(0.0) * STEPS as f64) as u64);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn terminal_commands_are_shown_not_obeyed() {
        assert_eq!(super::printable("é\x1b[2J\n\u{9b}\u{202e}\"音"), r#"é\u{1b}[2J\n\u{9b}\u{202e}"音"#);
        assert_eq!(super::json_line(&"é\x1b\u{9b}\u{202e}\""), "\"é\\u001b\\u009b\\u202e\\\"\"\n");
    }
}
