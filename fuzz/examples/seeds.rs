//! Writes a first corpus for each target into `corpus/`, with aacord's own encoder.

use std::error::Error;
use std::path::Path;
use std::time::Duration;

use aacord::*;
use aacord_fuzz::SEPARATOR;

const LENGTH: usize = 6000;

fn save(target: &str, name: &str, bytes: &[u8]) -> std::io::Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    std::fs::create_dir_all(&folder)?;
    std::fs::write(folder.join(name), bytes)
}

/// A buzz that starts afresh now and then, so that there are attacks as well as tones.
fn signal(channels: usize) -> Vec<f32> {
    let sample = |time: usize, channel: usize| {
        ((time % (150 + 31 * channel)) as f32 / 300.0 - 0.25) / (1.0 + (time % 2500) as f32 / 400.0)
    };
    (0..LENGTH * channels).map(|index| sample(index / channels, index % channels)).collect()
}

fn settings() -> Vec<(usize, EncodeOptions)> {
    let at =
        |profile, kbps: u32| EncodeOptions::new().profile(profile).bit_rate(BitRate::Average(1000 * kbps));
    let usac = |kbps| at(Profile::Usac, kbps).loudness(Loudness::new(-20.0, -6.0));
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
        (2, usac(32).sbr(Sbr::EightToThree).inter_tes(true)),
        (2, usac(40).patching(Patching::Harmonic)),
        (1, usac(24).oversampling(2.0)),
    ]
}

fn wave() -> Vec<u8> {
    let chunk = |name: &[u8], content: &[u8]| [name, &(content.len() as u32).to_le_bytes(), content].concat();
    let format = [1u16, 2, 8000, 0, 32000, 0, 4, 16].map(u16::to_le_bytes).concat();
    let tags = [&b"INFO"[..], &chunk(b"INAM", b"Title\0")].concat();
    chunk(
        b"RIFF",
        &[b"WAVE".to_vec(), chunk(b"fmt ", &format), chunk(b"LIST", &tags), chunk(b"data", &[7; 64])]
            .concat(),
    )
}

fn main() -> std::result::Result<(), Box<dyn Error>> {
    let mut metadata = Metadata::default();
    [("title", "Title"), ("track", "1/2"), ("mood", "calm")]
        .into_iter()
        .for_each(|(key, value)| metadata.set_tag(key, value));
    metadata.set_cover(Cover::new(b"\x89PNG".into()));
    metadata.set_chapters(vec![
        Chapter::new(Duration::ZERO, "One"),
        Chapter::new(Duration::from_millis(50), "Two"),
    ]);
    for (index, (channels, options)) in settings().into_iter().enumerate() {
        let (format, samples) = (Format::new(48_000, channels)?, signal(channels));
        let mut encoder = Encoder::new(format, &options)?;
        encoder.push(&samples)?;
        encoder.finish();
        let mut packets = [vec![index as u8], encoder.config()].concat();
        while let Some(packet) = encoder.pull() {
            packets.extend(SEPARATOR.iter().chain(packet.data()));
        }
        save("packets", &format!("seed-{index}"), &packets)?;

        let container =
            [Container::Adts, Container::Loas, Container::Mp4, Container::FragmentedMp4][index % 4];
        let container =
            if encoder.profile() == Profile::Usac && index % 4 == 0 { Container::Mp4 } else { container };
        let is_mp4 = matches!(container, Container::Mp4 | Container::FragmentedMp4);
        let (mut file, metadata) = (Vec::new(), if is_mp4 { metadata.clone() } else { Metadata::default() });
        let mut writer = Writer::with_metadata(&mut file, format, &options.container(container), metadata)?;
        writer.write(&samples)?;
        writer.finish()?;
        save("file", &format!("seed-{index}"), &file)?;
    }
    save("input", "seed-chapters", b"0:00 One\nCHAPTER02=00:01:30.500\nCHAPTER02NAME=Two\n")?;
    save("input", "seed-curve", b"time,gain_db,low_hz,high_hz\n0,-3.5,100,2000\n1:00,2,,\n")?;
    Ok(save("input", "seed-wave", &wave())?)
}
