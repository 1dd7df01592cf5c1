//! The core encoder through the whole codec, on signals made here.

mod extremes;
mod quality;
mod rate;
mod signals;

use aacord_decoder::stream::{Decoder, Options, ToolCounts};
use aacord_encoder::{CoreChoice, Encoder, Plan, Profile, Rate, SbrChoice, Settings};

use self::signals::RATE;

/// The profiles whose whole band is the core's.
const PROFILES: [Profile; 2] = [Profile::Lc, Profile::Usac];

/// Settings that leave the whole band to the frequency-domain core.
fn settings(profile: Profile, channels: usize, rate: Rate) -> Settings {
    Settings {
        profile: Some(profile),
        rate: Some(rate),
        sample_rate: Some(RATE as u32),
        sbr: (profile == Profile::Usac).then_some(SbrChoice::Off),
        core: if profile == Profile::Usac { CoreChoice::Fd } else { CoreChoice::Auto },
        ..Settings::new(RATE as u32, channels)
    }
}

/// A stream, and the encoder that made it.
struct Stream {
    encoder: Encoder,
    units: Vec<Vec<u8>>,
    length: usize,
}

impl Stream {
    fn new(settings: &Settings, channels: &[Vec<f32>]) -> Self {
        let mut encoder = Encoder::new(Plan::new(settings).unwrap()).unwrap();
        let (length, frame_length, mut units) = (channels[0].len(), encoder.frame_length(), Vec::new());
        let padded: Vec<_> =
            channels.iter().map(|channel| [&channel[..], &vec![0.0; frame_length]].concat()).collect();
        let mut drain = |encoder: &mut Encoder| {
            while let Some(unit) = encoder.pull() {
                units.push(unit.data.to_vec());
            }
        };
        for start in (0..length).step_by(frame_length) {
            encoder.push(&padded.iter().map(|channel| &channel[start..][..frame_length]).collect::<Vec<_>>());
            drain(&mut encoder);
        }
        encoder.finish(length as u64);
        drain(&mut encoder);
        Self { encoder, units, length }
    }

    fn bits_per_second(&self) -> f32 {
        let bytes: usize = self.units.iter().map(Vec::len).sum();
        (8 * bytes * RATE) as f32 / (self.units.len() * self.encoder.frame_length()) as f32
    }

    /// The decoded channels, in line with the source, and the tools that they took.
    fn decode(&self) -> (Vec<Vec<f32>>, ToolCounts) {
        let mut decoder = Decoder::new(self.encoder.config(), &Options::default()).unwrap();
        let mut channels = vec![Vec::new(); decoder.format().channels];
        for unit in &self.units {
            let pcm = decoder.decode(unit).unwrap();
            channels.iter_mut().enumerate().for_each(|(index, channel)| channel.extend(pcm.channel(index)));
        }
        let trimmed = |channel: &Vec<f32>| channel[self.encoder.delay()..][..self.length].to_vec();
        (channels.iter().map(trimmed).collect(), decoder.tool_counts().clone())
    }
}

/// What a listener gets of some channels at so many kb/s.
fn heard(profile: Profile, kbps: u32, channels: &[Vec<f32>]) -> Vec<Vec<f32>> {
    Stream::new(&settings(profile, channels.len(), Rate::Average(1000 * kbps)), channels).decode().0
}

fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() as f32
}

fn error_energy(source: &[f32], decoded: &[f32]) -> f32 {
    energy(&signals::mix(source, 1.0, decoded, -1.0))
}

fn db(ratio: f32) -> f32 {
    10.0 * ratio.log10()
}

fn snr_db(source: &[f32], decoded: &[f32]) -> f32 {
    db(energy(source) / error_energy(source, decoded))
}
