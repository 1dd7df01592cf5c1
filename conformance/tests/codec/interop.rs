//! FDK plays what we encode, and we play what it encodes.

use aacord::{Container, Core, DecodeOptions, EncodeOptions, Format, Patching, Profile, Reader, Sbr};

use crate::fdk;
use crate::support::*;

/// FDK computes in fixed point and gives 16 bits, so this is close agreement, in dB.
const SAME_WAVEFORM: f64 = 50.0;
/// Where a decoder may pick its own noise or lacks precision, only the tones agree.
const SAME_TONES: f64 = 25.0;

fn fdk_plays(format: Format, options: EncodeOptions, agreement: f64) -> aacord::Decoder {
    let source = music(format, format.sample_rate() as usize * 5 / 2);
    let (stream, encoder) = encode_units(&source, format, &options);
    let ((ours, decoder), theirs) = (decode_units(&stream), fdk::decode(&stream));
    assert_eq!(theirs.format.sample_rate(), encoder.format().sample_rate(), "{options:?}");
    let found = aligned_snr(&ours, &theirs.narrowed(format.channels()), format.channels());
    assert!(found > agreement, "FDK agrees to {found:.1} dB on {options:?}");
    if encoder.format().sample_rate() == format.sample_rate() {
        let likeness = snr(&source, &ours[encoder.delay() * format.channels()..]);
        assert!(likeness > 4.0, "the sound is within {likeness:.1} dB of the source with {options:?}");
    }
    decoder
}

fn uses(decoder: &aacord::Decoder, tool: &str) -> bool {
    decoder.tool_use().any(|(name, _)| name == tool)
}

#[test]
fn fdk_plays_our_lc() {
    for (rate, channels, kbps) in [(44_100, 2, 128), (8000, 1, 16), (96_000, 2, 256), (48_000, 6, 320)] {
        fdk_plays(format(rate, channels), options(Profile::Lc, kbps), SAME_TONES);
    }
}

#[test]
fn fdk_plays_our_he_and_he_v2() {
    assert!(uses(&fdk_plays(stereo(), options(Profile::He, 56), SAME_TONES), "sbr"));
    assert!(uses(&fdk_plays(format(32_000, 1), options(Profile::He, 24), SAME_TONES), "sbr"));
    assert!(uses(&fdk_plays(format(44_100, 2), options(Profile::HeV2, 32), SAME_TONES), "ps"));
}

#[test]
fn fdk_plays_our_usac_with_each_sbr_ratio_and_patching() {
    let usac = |kbps| options(Profile::Usac, kbps).core(Core::Fd);
    fdk_plays(stereo(), usac(96).sbr(Sbr::Off), SAME_WAVEFORM);
    fdk_plays(stereo(), usac(48).sbr(Sbr::TwoToOne).patching(Patching::Copy), SAME_WAVEFORM);
    fdk_plays(stereo(), usac(32).sbr(Sbr::EightToThree), SAME_TONES);
    fdk_plays(format(48_000, 1), usac(12).sbr(Sbr::FourToOne), SAME_TONES);
    let harmonic = usac(24).sbr(Sbr::TwoToOne).patching(Patching::Harmonic);
    assert!(uses(&fdk_plays(format(48_000, 1), harmonic.clone(), SAME_TONES), "harmonic-patching"));
    fdk_plays(format(48_000, 1), harmonic.oversampling(2.5).transposition_order(4), SAME_TONES);
}

#[test]
fn fdk_plays_our_usac_at_low_rates() {
    assert!(uses(
        &fdk_plays(format(32_000, 1), options(Profile::Usac, 12).core(Core::Lpd), SAME_TONES),
        "lpd"
    ));
    assert!(uses(&fdk_plays(stereo(), options(Profile::Usac, 16), SAME_TONES), "mps"));
}

#[test]
fn we_play_each_profile_of_fdk_in_each_transport() {
    let streams = [
        (Profile::Lc, 2, 192),
        (Profile::Lc, 6, 576),
        (Profile::He, 1, 32),
        (Profile::He, 2, 64),
        (Profile::HeV2, 2, 32),
    ];
    for (profile, channels, kbps) in streams {
        let format = format(44_100, channels);
        let source = music(format, 30_000);
        let raw = fdk::encode(&source, format, profile, 1000 * kbps, Container::Mp4);
        let (ours, decoder) = decode_units(&raw);
        assert_eq!((decoder.profile(), decoder.format()), (profile, format));
        let found = aligned_snr(&ours, &fdk::decode(&raw).narrowed(channels), channels);
        assert!(found > SAME_WAVEFORM, "{profile} in {format}: {found:.1} dB");

        for container in [Container::Adts, Container::Adif, Container::Loas] {
            let file = fdk::encode(&source, format, profile, 1000 * kbps, container).units.concat();
            let mut reader = Reader::from_pipe(&file[..], &DecodeOptions::new().strict(true)).unwrap();
            let found = (reader.container(), reader.decoder().profile(), reader.format().channels());
            assert_eq!((found, reader.format().sample_rate()), ((container, profile, channels), 44_100));
            let likeness = snr(&ours, &drain(&mut reader).unwrap());
            assert!(likeness > 10.0, "{profile} in {container}: {likeness:.1} dB");
        }
    }
}

#[test]
fn a_capture_of_he_v2_is_stereo_wherever_it_starts() {
    let frames =
        fdk::encode(&music(stereo(), 72_000), stereo(), Profile::HeV2, 32_000, Container::Adts).units;
    for start in 0..12 {
        let capture = frames[start..].concat();
        let mut reader = open(&capture[17..]);
        assert_eq!((reader.format(), reader.decoder().profile()), (stereo(), Profile::HeV2));
        assert_eq!(drain(&mut reader).unwrap().len(), (frames.len() - start - 1) * 2 * 2048);
    }
}
