//! Any settings and any signal: what the encoder accepts must decode without a flaw, to the exact length.

#![no_main]

use std::io::Cursor;

use aacord::*;
use aacord_fuzz::check_samples;
use libfuzzer_sys::arbitrary::{self, Unstructured};

/// Samples of all channels together.
const MAX_SAMPLES: usize = 12_000;
const RATES: [u32; 12] = [48000, 44100, 32000, 24000, 22050, 16000, 11025, 8000, 64000, 96000, 7350, 37800];

fn options(data: &mut Unstructured, channels: usize) -> arbitrary::Result<EncodeOptions> {
    let rate = 1000 * channels as u32 * *data.choose(&[24, 4, 6, 8, 12, 16, 32, 48, 64, 96, 160, 280])?;
    let quality = BitRate::Quality(data.int_in_range(1..=9)?);
    let profile = *data.choose(&[Profile::Lc, Profile::He, Profile::HeV2, Profile::Usac])?;
    let mut options = EncodeOptions::new()
        .profile(profile)
        .bit_rate(*data.choose(&[BitRate::Average(rate), BitRate::Constant(rate), quality])?)
        .container(*data.choose(&[
            Container::Mp4,
            Container::FragmentedMp4,
            Container::Adts,
            Container::Loas,
        ])?)
        .effort(*data.choose(&[Effort::Fast, Effort::Normal, Effort::Best])?);
    if let Some(hertz) = data.arbitrary::<Option<u16>>()? {
        options = options.bandwidth(u32::from(hertz) / 2);
    }
    if profile == Profile::Usac {
        options = options
            .core(*data.choose(&[Core::Auto, Core::Fd, Core::Lpd])?)
            .sbr(*data.choose(&[Sbr::Auto, Sbr::Off, Sbr::TwoToOne, Sbr::EightToThree, Sbr::FourToOne])?)
            .patching(*data.choose(&[Patching::Auto, Patching::Harmonic, Patching::Copy])?)
            .pvc(data.arbitrary()?)
            .inter_tes(data.arbitrary()?)
            .complex_prediction(data.arbitrary()?)
            .time_warp(data.arbitrary()?);
    }
    Ok(options)
}

/// Stretches of tone, square wave, noise, DC or a lone pulse, from far below hearing to twice full scale.
fn signal(data: &mut Unstructured, channels: usize) -> arbitrary::Result<Vec<f32>> {
    let (mut samples, mut noise) = (Vec::new(), 1u32);
    while !data.is_empty() && samples.len() < MAX_SAMPLES {
        let [kind, length, level, pitch, spread] = data.arbitrary::<[u8; 5]>()?;
        let amplitude = 2.0 * (-f32::from(level).powi(2) / 400.0).exp2();
        for index in 0..(usize::from(length) * 37 + 1).min(MAX_SAMPLES) {
            let phase = (index / channels) as f32 * f32::from(pitch).powi(2) / 20_000.0;
            let tone = (phase + (index % channels) as f32 * f32::from(spread) / 40.0).sin();
            noise = noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let shapes =
                [tone, tone.signum(), noise as i32 as f32 / i32::MAX as f32, 1.0, f32::from(index == 0)];
            samples.push(amplitude * shapes[usize::from(kind) % shapes.len()]);
        }
    }
    samples.truncate(samples.len().min(MAX_SAMPLES) / channels * channels);
    Ok(samples)
}

fn round_trip(mut data: Unstructured) -> arbitrary::Result<()> {
    let channels = *data.choose(&[2, 1, 2, 1, 2, 3, 6, 8])?;
    let format = Format::new(*data.choose(&RATES)?, channels).unwrap();
    let (options, mut file) = (options(&mut data, channels)?, Vec::new());
    let samples = signal(&mut data, channels)?;
    let mut writer = match Writer::new(&mut file, format, &options) {
        Ok(writer) => writer,
        Err(error) => {
            return Ok(assert!(matches!(error.kind(), ErrorKind::Setting | ErrorKind::Unsupported)));
        }
    };
    writer.write(&samples).unwrap();
    writer.finish().unwrap();

    // A sound that starts over full scale can be as loud as damage, which the decoder then holds back.
    let is_within_full_scale = samples.iter().all(|sample| sample.abs() <= 1.0);
    let decoding = DecodeOptions::new().strict(is_within_full_scale);
    let mut reader = Reader::new(Cursor::new(&file), &decoding).unwrap();
    let mut length = 0;
    while let Some(frame) = reader.read().unwrap() {
        check_samples(frame.samples());
        assert_eq!(frame.format().channels(), channels);
        length += frame.length();
    }
    let is_excused =
        |warning: &Warning| !is_within_full_scale && matches!(warning, Warning::Concealed { .. });
    assert!(reader.warnings().iter().all(is_excused), "{:?}", reader.warnings());
    let expected = (samples.len() / channels) as f64 * f64::from(reader.format().sample_rate())
        / f64::from(format.sample_rate());
    let excess = length as f64 - expected;
    assert!(
        excess > -1.0 && (excess < 1.0 || reader.container() != Container::Mp4),
        "{excess} samples too many"
    );
    Ok(())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    _ = round_trip(Unstructured::new(data));
});
