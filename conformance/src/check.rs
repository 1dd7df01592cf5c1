//! Decodes one stream and judges it.

use std::fmt::{self, Debug, Display};
use std::path::Path;

use aacord::{DecodeOptions, Format, Reader};
use aacord_cli::{Failure, Input, Result};
use serde::Serialize;

use crate::case::{Case, Rule};
use crate::measure;

/// Samples of the reference that the decoded audio may leave uncovered: priming and padding.
const MAX_UNCOVERED: usize = 16_384;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    Fail,
    Skip,
}

impl Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Pass => "ok",
            Self::Fail => "FAIL",
            Self::Skip => "skip",
        })
    }
}

pub struct Outcome {
    pub verdict: Verdict,
    pub bits: Option<f64>,
    pub detail: String,
}

impl Outcome {
    fn judged(passes: bool, detail: impl Into<String>) -> Self {
        Self {
            verdict: if passes { Verdict::Pass } else { Verdict::Fail },
            bits: None,
            detail: detail.into(),
        }
    }
}

struct Audio {
    format: Format,
    channels: Vec<Vec<f32>>,
}

impl Audio {
    fn new(format: Format) -> Self {
        Self { format, channels: vec![Vec::new(); format.channels()] }
    }

    fn append(&mut self, samples: &[f32]) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.extend(samples.iter().skip(index).step_by(self.format.channels()));
        }
    }

    fn length(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    fn decode(case: &Case) -> aacord::Result<Self> {
        let options = DecodeOptions::new().transposer(case.transposer).keep_first_format(true);
        let mut reader = Reader::open(&case.stream, &options)?;
        let mut audio = Self::new(reader.format());
        while let Some(frame) = reader.read()? {
            audio.append(frame.samples());
        }
        Ok(audio)
    }

    fn load(path: &Path) -> Result<Self> {
        let mut input = Input::open(path)?;
        let mut audio = Self::new(input.format());
        while let Some(samples) = input.read()? {
            audio.append(samples);
        }
        Ok(audio)
    }
}

pub fn check(case: &Case) -> Outcome {
    if case.reference.is_none() && matches!(case.rule, Rule::Bits(_) | Rule::Envelope(_)) {
        return Outcome { verdict: Verdict::Skip, bits: None, detail: "no stored reference".into() };
    }
    match (Audio::decode(case), &case.rule) {
        (Ok(_), Rule::Refusal(word)) => Outcome::judged(false, format!("should be refused, naming '{word}'")),
        (Err(error), Rule::Refusal(word)) => {
            let names_cause = error
                .to_string()
                .split(|c: char| !c.is_alphanumeric())
                .any(|said| said.eq_ignore_ascii_case(word));
            Outcome::judged(names_cause, format!("refused: {error}"))
        }
        (Err(error), _) => Outcome::judged(false, error.to_string()),
        (Ok(decoded), _) => {
            compare(case, &decoded).unwrap_or_else(|failure| Outcome::judged(false, failure.to_string()))
        }
    }
}

fn expect<T: PartialEq + Debug>(what: &str, found: T, expected: Option<T>) -> Result<()> {
    match expected {
        Some(expected) if found != expected => {
            Err(Failure::refused(format!("{found:?} {what}, not {expected:?}")))
        }
        _ => Ok(()),
    }
}

fn compare(case: &Case, decoded: &Audio) -> Result<Outcome> {
    expect("Hz", decoded.format.sample_rate(), case.rate)?;
    expect("channels", decoded.format.channels(), case.channels)?;
    expect("samples", decoded.length(), case.samples)?;
    if decoded.length() == 0 || !decoded.channels.iter().flatten().all(|sample| sample.is_finite()) {
        return Err(Failure::refused("no samples, or samples that are not finite"));
    }
    let (Some(path), Rule::Bits(limit) | Rule::Envelope(limit)) = (&case.reference, &case.rule) else {
        return Ok(Outcome::judged(true, "plays"));
    };
    let mut reference =
        Audio::load(path).map_err(|error| Failure::refused(format!("{}: {error}", path.display())))?;
    // Some decoders write mono twice, which a manifest's channel count undoes.
    reference.channels.truncate(case.channels.unwrap_or(usize::MAX));
    expect("Hz", decoded.format.sample_rate(), Some(reference.format.sample_rate()))?;
    expect("channels", decoded.channels.len(), Some(reference.channels.len()))?;

    let late = measure::lag(&reference.channels, &decoded.channels);
    if let Some(error) = case.lead.map(|lead| late + lead).filter(|error| error.abs() > 1) {
        return Err(Failure::refused(format!("starts {error} samples late")));
    }
    let (from_reference, from_decoded) = ((-late).max(0) as usize, late.max(0) as usize);
    let length = (reference.length() - from_reference).min(decoded.length() - from_decoded);
    if length == 0 || length + MAX_UNCOVERED < reference.length() {
        return Err(Failure::refused(format!("covers {length} of {} samples", reference.length())));
    }
    let skip = case.skip.min(length / 2);
    let pairs: Vec<_> = (reference.channels.iter().zip(&decoded.channels))
        .map(|(wanted, got)| [&wanted[from_reference..][skip..length], &got[from_decoded..][skip..length]])
        .collect();
    if let Rule::Envelope(_) = case.rule {
        let error = measure::envelope_error(&pairs);
        return Ok(Outcome::judged(
            error <= *limit,
            format!("envelope off by {error:.2} dB (at most {limit})"),
        ));
    }
    let bits = measure::accuracy_bits(&pairs);
    Ok(Outcome {
        bits: Some(bits),
        ..Outcome::judged(bits >= *limit, format!("{bits:.1} bits (at least {limit})"))
    })
}
