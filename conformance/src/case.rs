//! The streams in a folder, and what is expected of each.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use aacord::Transposer;
use aacord_cli::{Failure, Result, text};

const MANIFEST: &str = "MANIFEST.tsv";
const STREAM_EXTENSIONS: [&str; 10] =
    ["mp4", "m4a", "m4b", "mov", "3gp", "aac", "adts", "adif", "loas", "latm"];
const REFERENCE_EXTENSIONS: [&str; 4] = ["wav", "flac", "WAV", "FLAC"];
/// A manifest's references come from decoders that start differently, so this many samples are not compared.
const START_UP: usize = 8192;

/// What a stream must do to pass.
#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    /// Meet the RMS/LSB criterion at this many bits.
    Bits(f64),
    /// Keep its band levels within this many dB, where its noise is not normative.
    Envelope(f64),
    Plays,
    /// Be refused with a message that has this word.
    Refusal(String),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub group: String,
    pub file: String,
    pub flags: String,
    pub stream: PathBuf,
    /// `None` if no waveform is stored.
    pub reference: Option<PathBuf>,
    pub rule: Rule,
    pub transposer: Transposer,
    /// Samples at the start that are not compared.
    pub skip: usize,
    pub rate: Option<u32>,
    pub channels: Option<usize>,
    pub samples: Option<usize>,
    /// Samples at the reference's start that a right decoder trims.
    pub lead: Option<isize>,
}

/// What is asked of streams that no manifest describes.
#[derive(Clone, Copy)]
pub struct PairRules {
    pub bits: f64,
    pub skip: usize,
    pub transposer: Transposer,
}

impl Case {
    pub fn is_named(&self, name: &str) -> bool {
        self.group == name || self.file == name
    }
}

pub fn in_folder(folder: &Path, rules: PairRules) -> Result<Vec<Case>> {
    let manifest = folder.join(MANIFEST);
    let (path, cases) = if manifest.exists() {
        let bytes = fs::read(&manifest).map_err(|error| error.to_string());
        (&*manifest, bytes.and_then(|bytes| listed(&text::guess(&bytes), folder)))
    } else {
        (folder, paired(folder, rules).map_err(|error| error.to_string()))
    };
    cases.map_err(|cause| Failure::refused(format!("{}: {cause}", path.display())))
}

fn paired(folder: &Path, rules: PairRules) -> std::io::Result<Vec<Case>> {
    let mut streams =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    streams.retain(|path| {
        STREAM_EXTENSIONS
            .iter()
            .any(|known| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(known)))
    });
    streams.sort();
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let case = |stream: PathBuf| Case {
        group: name(folder),
        file: name(&stream),
        flags: String::new(),
        reference: REFERENCE_EXTENSIONS
            .iter()
            .map(|extension| stream.with_extension(extension))
            .find(|path| path.exists()),
        stream,
        rule: Rule::Bits(rules.bits),
        transposer: rules.transposer,
        skip: rules.skip,
        rate: None,
        channels: None,
        samples: None,
        lead: None,
    };
    Ok(streams.into_iter().map(case).collect())
}

fn listed(text: &str, folder: &Path) -> std::result::Result<Vec<Case>, String> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let names = lines.next().map_or("", |(_, header)| header).split('\t').map(str::trim);
    let case = |(number, line): (usize, &str)| {
        let cells =
            names.clone().zip(line.split('\t').map(str::trim)).filter(|(_, cell)| !["", "-"].contains(cell));
        Row(cells.collect()).case(folder).map_err(|cause| format!("line {number}: {cause}"))
    };
    lines.map(case).collect()
}

/// The cells of one line that are filled in, by column.
struct Row<'a>(HashMap<&'a str, &'a str>);

impl Row<'_> {
    fn text(&self, column: &str) -> &str {
        self.0.get(column).copied().unwrap_or_default()
    }

    fn number<T: FromStr>(&self, column: &str) -> std::result::Result<Option<T>, String> {
        self.0
            .get(column)
            .map(|cell| cell.parse().map_err(|_| format!("{column} is '{cell}', not a number")))
            .transpose()
    }

    fn rule(&self) -> Option<Rule> {
        let limit = |text: &str| text.parse().ok().filter(|limit: &f64| limit.is_finite());
        match self.text("check").split_once(['=', ':']).unwrap_or((self.text("check"), "")) {
            ("bits>", bits) => limit(bits).map(Rule::Bits),
            ("envelope<", decibels) => limit(decibels).map(Rule::Envelope),
            ("refuse", word) => Some(Rule::Refusal(word.to_lowercase())),
            ("plays", _) => Some(Rule::Plays),
            _ => None,
        }
    }

    fn case(&self, folder: &Path) -> std::result::Result<Case, String> {
        let file = self.0.get("file").ok_or("there is no file")?;
        let transposer = match self.text("flags") {
            "" => Transposer::Auto,
            "--transposer qmf" => Transposer::Qmf,
            "--transposer dft" => Transposer::Dft,
            other => {
                return Err(format!("flags is '{other}'; it can be --transposer qmf or --transposer dft"));
            }
        };
        Ok(Case {
            group: self.text("group").into(),
            file: file.to_string(),
            flags: self.text("flags").into(),
            stream: folder.join(file),
            // A word without an extension names a decoder whose output is the reference.
            reference: Some(self.text("reference"))
                .filter(|name| name.contains('.'))
                .map(|name| folder.join(name)),
            rule: self.rule().ok_or("check must be bits>=K, envelope<=DB, plays or refuse:WORD")?,
            transposer,
            skip: START_UP,
            rate: self.number("rate")?,
            channels: self.number("channels")?,
            samples: self.number("samples")?,
            lead: self.number("lead")?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manifest_is_read_by_column_name() {
        let text = "check\tfile\treference\tlead\r\nbits>=15.5\ta.mp4\ta.flac\t3\r\n\r\nrefuse:LTP\tb.mp4\tffmpeg\t-\r\n";
        let [a, b] = &listed(text, Path::new("v")).unwrap()[..] else { panic!("not two cases") };
        assert_eq!(
            (&a.rule, a.reference.as_deref(), a.lead),
            (&Rule::Bits(15.5), Some(Path::new("v/a.flac")), Some(3))
        );
        assert_eq!((&b.rule, &b.reference, b.lead), (&Rule::Refusal("ltp".into()), &None, None));
        assert!(
            listed("file\tcheck\na\tbits>=nan", Path::new("")).unwrap_err().starts_with("line 2: check must")
        );
    }
}
