//! Writes a first corpus for each target into `corpus/`, with aacord's own encoder.

// The tests' own makers of files, and of streams with DRC.
#[path = "../../tools/cli/src/input/examples.rs"]
mod examples;
#[path = "../../conformance/tests/codec/dynamics/gains.rs"]
mod gains;

use std::path::Path;
use std::time::Duration;

use aacord::*;
use aacord_bitstream::aac::ProgramConfig;
use aacord_bitstream::drc::Version;
use aacord_bitstream::{BitSink, BitWriter};
use aacord_fuzz::SEPARATOR;

const LENGTH: usize = 6000;
/// The first byte of a `packets` input that turns on loudness normalisation and DRC for the night.
const AT_NIGHT: u8 = 0b1_0010;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A configuration and its access units.
#[derive(Clone)]
pub struct Stream {
    config: Vec<u8>,
    units: Vec<Vec<u8>>,
}

fn save(target: &str, name: &str, bytes: &[u8]) -> Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    std::fs::create_dir_all(&folder)?;
    Ok(std::fs::write(folder.join(format!("seed-{name}")), bytes)?)
}

/// A buzz that starts afresh now and then, so that there are attacks as well as tones.
fn signal(channels: usize) -> Vec<f32> {
    let sample = |time: usize, channel: usize| {
        ((time % (150 + 31 * channel)) as f32 / 300.0 - 0.25) / (1.0 + (time % 2500) as f32 / 400.0)
    };
    (0..LENGTH * channels).map(|index| sample(index / channels, index % channels)).collect()
}

fn at(profile: Profile, kbps: u32) -> EncodeOptions {
    let options = EncodeOptions::new().profile(profile).bit_rate(BitRate::Average(1000 * kbps));
    options.loudness(Loudness::new(gains::LOUDNESS, -6.0))
}

/// Channels and options that between them use every profile and tool of the encoder.
fn settings() -> Vec<(usize, EncodeOptions)> {
    let usac = |kbps| at(Profile::Usac, kbps);
    vec![
        (2, at(Profile::Lc, 48)),
        (6, at(Profile::Lc, 160)),
        (1, at(Profile::He, 24)),
        (2, at(Profile::He, 40)),
        (2, at(Profile::HeV2, 24)),
        (2, usac(64).sbr(Sbr::Off).complex_prediction(true)),
        (1, usac(32).sbr(Sbr::Off).time_warp(true)),
        (1, usac(12).core(Core::Lpd)),
        (1, usac(12).sbr(Sbr::FourToOne).pvc(true)),
        (2, usac(16)),
        (2, usac(20)),
        (2, usac(32).core(Core::Lpd)),
        (6, usac(128)),
        (2, usac(32).sbr(Sbr::EightToThree).inter_tes(true)),
        (2, usac(40).patching(Patching::Harmonic)),
        (1, usac(24).oversampling(2.0)),
    ]
}

fn stream(channels: usize, options: &EncodeOptions) -> Result<Stream> {
    let mut encoder = Encoder::new(Format::new(48_000, channels)?, options)?;
    encoder.push(&signal(channels))?;
    encoder.finish();
    let units = std::iter::from_fn(|| encoder.pull().map(|packet| packet.data().to_vec())).collect();
    Ok(Stream { config: encoder.config(), units })
}

fn file(channels: usize, options: &EncodeOptions) -> Result<Vec<u8>> {
    let mut metadata = Metadata::default();
    for (key, value) in [("title", "Title"), ("track", "1/2"), ("bpm", "90"), ("mood", "calm")] {
        metadata.set_tag(key, value);
    }
    metadata.set_cover(Cover::new(b"\x89PNG".into()));
    metadata.set_chapters(vec![
        Chapter::new(Duration::ZERO, "One"),
        Chapter::new(Duration::from_millis(50), "Two"),
    ]);
    let mut file = Vec::new();
    let mut writer = Writer::with_metadata(&mut file, Format::new(48_000, channels)?, options, metadata)?;
    writer.write(&signal(channels))?;
    writer.finish()?;
    Ok(file)
}

/// Stereo AAC-LC at 48 kHz in ADIF, which the encoder does not write.
fn adif(stream: &Stream) -> Vec<u8> {
    let mut header = BitWriter::new();
    header.bytes(b"ADIF");
    header.put(1 << 27, 31); // A variable rate, and one program.
    ProgramConfig { rate_index: 3, ..ProgramConfig::standard(2).unwrap() }.write(&mut header, 0);
    [header.into_bytes(), stream.units.concat()].concat()
}

fn seed_packets() -> Result<()> {
    let save = |name: &str, choices: u8, stream: Stream| {
        let parts = [vec![stream.config], stream.units].concat();
        save("packets", name, &[vec![choices], parts.join(&SEPARATOR[..])].concat())
    };
    for (index, (channels, options)) in (0..).zip(settings()) {
        save(&index.to_string(), index, stream(channels, &options)?)?;
    }
    for (name, profile) in [("lc-drc", Profile::Lc), ("he-drc", Profile::He)] {
        let bands = |_| vec![(32, -30), (1024, 12)];
        save(name, AT_NIGHT, gains::with_aac_gains(stream(2, &at(profile, 48))?, bands))?;
    }
    for (name, version, kbps) in [("usac-drc-0", Version::Zero, 64), ("usac-drc-1", Version::One, 32)] {
        let plain = stream(2, &at(Profile::Usac, kbps))?;
        save(name, AT_NIGHT, gains::with_usac_gains(plain, &gains::two_sets(version), version))?;
    }
    Ok(())
}

fn seed_files() -> Result<()> {
    // The last two bytes are the target's choices: the defaults, and a seek a little way in.
    let save = |name: &str, parts: &[&[u8]]| save("file", name, &[&parts.concat()[..], &[0, 40]].concat());
    let containers = [Container::Loas, Container::Mp4, Container::FragmentedMp4].into_iter().cycle();
    for (index, ((channels, options), container)) in settings().into_iter().zip(containers).enumerate() {
        save(&index.to_string(), &[&file(channels, &options.container(container))?])?;
    }
    let adts = |channels, profile, kbps| file(channels, &at(profile, kbps).container(Container::Adts));
    let ape_footer = [&b"APETAGEX\xd0\x07\0\0\x20"[..], &[0; 19]].concat();
    save("adts-tagged", &[&examples::id3(), &adts(2, Profile::Lc, 48)?, &ape_footer, b"TAG", &[b' '; 123]])?;
    save("adts-changing", &[&adts(1, Profile::Lc, 16)?, &adts(2, Profile::HeV2, 24)?])?;
    save("adts-program", &[&adts(7, Profile::Lc, 180)?])?;
    save("adif", &[&adif(&stream(2, &at(Profile::Lc, 48).sample_rate(48_000))?)])
}

fn seed_inputs() -> Result<()> {
    for (name, bytes) in examples::variants() {
        save("input", &name.replace(' ', "-"), &bytes)?;
    }
    save("input", "layout", &examples::caf(6, 124))?;
    save("input", "chapters", b"0:00 One\n5.0\t6.0\tTwo\nCHAPTER03=00:01:30.500\nCHAPTER03NAME=Three\n")?;
    save("input", "curve", b"time,gain_db,low_hz,high_hz\n0,-3.5,100,2000\n1:00,2,,\n")
}

fn main() -> Result<()> {
    seed_packets()?;
    seed_files()?;
    seed_inputs()
}
