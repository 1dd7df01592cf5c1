//! Synthesises a short tune, encodes it in each profile and decodes it again.
//!
//!     cargo run --release --example demo [FOLDER]

use std::error::Error;
use std::f32::consts::TAU;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use aacord::{BitRate, DecodeOptions, EncodeOptions, Format, Profile, Reader, Writer};

const RATE: u32 = 48_000;
/// In semitones above A3.
const TUNE: [i8; 12] = [3, 7, 10, 15, 12, 10, 8, 7, 5, 10, 2, 3];

/// Plucked strings in stereo, three notes a second, each ringing on under the next.
fn synthesise() -> Vec<f32> {
    let step = RATE as usize / 3;
    let mut frames = vec![[0.0; 2]; (TUNE.len() + 3) * step];
    for (index, &semitones) in TUNE.iter().enumerate() {
        let (pitch, right) = (220.0 * (f32::from(semitones) / 12.0).exp2(), [0.3, 0.7][index % 2]);
        for (age, frame) in frames[index * step..][..4 * step].iter_mut().enumerate() {
            let time = age as f32 / RATE as f32;
            let overtone = |number: f32| {
                (TAU * number * pitch * time).sin() * (-(5.0 + 0.3 * number) * time).exp() / number
            };
            let sample = 0.3 * (1..=30u8).map(f32::from).map(overtone).sum::<f32>();
            *frame = [frame[0] + (1.0 - right) * sample, frame[1] + right * sample];
        }
    }
    frames.into_flattened()
}

fn save_wav(path: &Path, format: Format, samples: &[f32]) -> hound::Result<()> {
    let (channels, sample_rate) = (format.channels() as u16, format.sample_rate());
    let spec = hound::WavSpec {
        channels,
        sample_rate,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut wav = hound::WavWriter::create(path, spec)?;
    samples.iter().try_for_each(|sample| wav.write_sample((sample * 32_768.0).round() as i16))?;
    wav.finalize()
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os().nth(1).map_or("target/demo".into(), PathBuf::from);
    fs::create_dir_all(&folder)?;
    let (format, tune) = (Format::new(RATE, 2)?, synthesise());
    save_wav(&folder.join("tune.wav"), format, &tune)?;
    println!("{}: {} samples of {format}", folder.join("tune.wav").display(), tune.len() / 2);

    let encodings = [
        ("lc", Profile::Lc, 128),
        ("he", Profile::He, 56),
        ("hev2", Profile::HeV2, 32),
        ("usac", Profile::Usac, 32),
    ];
    for (name, profile, kbps) in encodings {
        let path = folder.join(name).with_extension("m4a");
        let options = EncodeOptions::new().profile(profile).bit_rate(BitRate::Average(1000 * kbps));
        let mut writer = Writer::new(File::create(&path)?, format, &options)?;
        writer.write(&tune)?;
        let kbps = writer.finish()?.bit_rate() / 1000.0;

        let (mut reader, mut decoded) = (Reader::open(&path, &DecodeOptions::new())?, Vec::new());
        while let Some(frame) = reader.read()? {
            decoded.extend_from_slice(frame.samples());
        }
        save_wav(&path.with_extension("wav"), reader.format(), &decoded)?;
        println!(
            "{}: {profile} at {kbps:.1} kb/s, decoded to {} samples in {name}.wav",
            path.display(),
            decoded.len() / 2
        );
    }
    Ok(())
}
