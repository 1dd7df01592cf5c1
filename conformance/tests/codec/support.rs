//! Signals, shorthand for encoding and decoding, and measures.

use std::f64::consts::TAU;
use std::io::Cursor;

use aacord::{BitRate, DecodeOptions, EncodeOptions, Encoder, Format, Profile, Reader, Writer};

use crate::fdk::Stream;

pub fn format(sample_rate: u32, channels: usize) -> Format {
    Format::new(sample_rate, channels).unwrap()
}

/// Stereo at 48 kHz.
pub fn stereo() -> Format {
    format(48_000, 2)
}

pub fn options(profile: Profile, kbps: u32) -> EncodeOptions {
    EncodeOptions::new().profile(profile).bit_rate(BitRate::Average(1000 * kbps))
}

/// Settings for stereo that between them use each profile, and USAC with and without its low-rate tools.
pub fn profiles() -> [(&'static str, EncodeOptions); 6] {
    [
        ("LC", options(Profile::Lc, 128)),
        ("HE", options(Profile::He, 56)),
        ("HE v2", options(Profile::HeV2, 32)),
        ("USAC 128", options(Profile::Usac, 128)),
        ("USAC 48", options(Profile::Usac, 48)),
        ("USAC 16", options(Profile::Usac, 16)),
    ]
}

/// Plucked notes with a noisy attack, five a second and never the same, with a melody in each channel that the
/// others do not have.
pub fn music(format: Format, length: usize) -> Vec<f32> {
    let (rate, channels) = (f64::from(format.sample_rate()), format.channels());
    let note_length = format.sample_rate() as usize / 5;
    let mut random = fastrand::Rng::with_seed(7);
    let mut pitches = Vec::new();
    let mut samples = Vec::with_capacity(length * channels);
    for index in 0..length {
        if index % note_length == 0 {
            pitches = (0..=channels).map(|_| 110.0 * 2f64.powf(2.0 * random.f64())).collect();
        }
        let time = (index % note_length) as f64 / rate;
        let pluck = |pitch: f64| {
            let overtones =
                [1.0, 2.0, 3.0, 7.0].map(|number: f64| (TAU * number * pitch * time).sin() / number);
            overtones.iter().sum::<f64>() * (-12.0 * time).exp()
        };
        let shared =
            0.2 * pluck(pitches[channels]) + (random.f64() - 0.5) * (0.002 + 0.1 * (-90.0 * time).exp());
        samples.extend(pitches[..channels].iter().map(|&own| (shared + 0.08 * pluck(own)) as f32));
    }
    samples
}

pub fn encode(samples: &[f32], format: Format, options: &EncodeOptions) -> Vec<u8> {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, format, options).unwrap();
    writer.write(samples).unwrap();
    writer.finish().unwrap();
    file
}

/// The raw access units, and the encoder that made them.
pub fn encode_units(samples: &[f32], format: Format, options: &EncodeOptions) -> (Stream, Encoder) {
    let mut encoder = Encoder::new(format, options).unwrap();
    encoder.push(samples).unwrap();
    encoder.finish();
    let units = std::iter::from_fn(|| encoder.pull().map(|packet| packet.data().to_vec())).collect();
    (Stream { config: encoder.config(), units }, encoder)
}

pub fn open(file: &[u8]) -> Reader<'_> {
    Reader::new(Cursor::new(file), &DecodeOptions::new().keep_first_format(true)).unwrap()
}

/// All that a reader has left.
pub fn drain(reader: &mut Reader) -> aacord::Result<Vec<f32>> {
    let mut samples = Vec::new();
    while let Some(frame) = reader.read()? {
        samples.extend_from_slice(frame.samples());
    }
    Ok(samples)
}

/// Decodes a file that must have nothing wrong with it.
pub fn decode(file: &[u8]) -> (Format, Vec<f32>) {
    let mut reader = open(file);
    let samples = drain(&mut reader).unwrap();
    assert_eq!(reader.warnings(), []);
    (reader.format(), samples)
}

/// Decodes raw access units, and gives the decoder too.
pub fn decode_units(stream: &Stream) -> (Vec<f32>, aacord::Decoder) {
    let mut decoder = aacord::Decoder::new(&stream.config, &DecodeOptions::new()).unwrap();
    let samples =
        stream.units.iter().flat_map(|unit| decoder.decode(unit).unwrap().samples().to_vec()).collect();
    (samples, decoder)
}

/// The ratio of `wanted` to its difference from `got` in dB, as far as both go.
pub fn snr(wanted: &[f32], got: &[f32]) -> f64 {
    let add = |(signal, noise): (f64, f64), (&wanted, &got): (&f32, &f32)| {
        (signal + f64::from(wanted).powi(2), noise + f64::from(wanted - got).powi(2))
    };
    let (signal, noise) = wanted.iter().zip(got).fold((0.0, 1e-20), add);
    10.0 * (signal / noise).log10()
}

/// [`snr`] after dropping from `late` the number of frames, up to 4096, at which it matches best.
pub fn aligned_snr(early: &[f32], late: &[f32], channels: usize) -> f64 {
    let (start, stretch) = (early.len() / channels / 2 * channels, 1024 * channels);
    let fit = |shift: &usize| snr(&early[start..][..stretch], &late[start + shift..]);
    let shifts =
        (0..4096).map(|frames| frames * channels).filter(|shift| start + shift + stretch <= late.len());
    let shift = shifts.map(|shift| (fit(&shift), shift)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
    snr(early, &late[shift..])
}

pub fn peak(samples: &[f32]) -> f32 {
    assert!(samples.iter().all(|sample| sample.is_finite()));
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}
