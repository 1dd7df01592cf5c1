//! Streams that are given DRC gains and a loudness afterwards sound the same in aacord and in FDK.

mod gains;

use aacord::{DecodeOptions, Decoder, Drc, EncodeOptions, Loudness, Profile, Sbr};
use aacord_bitstream::drc::Version;
use fdk_aac_sys as c;

pub use self::gains::*;
use crate::fdk::{self, Stream};
use crate::support::*;

const LENGTH: usize = 30_000;
/// The loudness that the streams are brought to, in LKFS.
const TARGET: f32 = -23.0;

fn plain(options: EncodeOptions) -> Stream {
    let options = options.sample_rate(48_000).loudness(Loudness::new(LOUDNESS, -6.0));
    encode_units(&music(stereo(), LENGTH), stereo(), &options).0
}

fn play(stream: &Stream, options: DecodeOptions) -> Vec<f32> {
    let mut decoder = Decoder::new(&stream.config, &options).unwrap();
    stream.units.iter().flat_map(|unit| decoder.decode(unit).unwrap().samples().to_vec()).collect()
}

/// How closely FDK agrees on the night effect, in dB, after making sure that the effect does something.
fn agreement(stream: &Stream, parameters: &[(c::AACDEC_PARAM, i32)]) -> f64 {
    let normalised = DecodeOptions::new().loudness(TARGET);
    let ours = play(stream, normalised.clone().drc(Drc::Night));
    let change = snr(&ours, &play(stream, normalised));
    assert!(change < 12.0, "the gains change the sound by only -{change:.1} dB");
    let level = [(c::AACDEC_PARAM_AAC_DRC_REFERENCE_LEVEL, (-4.0 * TARGET) as i32)];
    let theirs = fdk::decode_with(stream, &[&level, parameters].concat()).samples;
    // The decoders reach their first gains differently.
    let settled = 2 * 6144;
    aligned_snr(&ours[settled..], &theirs[settled..], 2)
}

#[test]
fn aac_gains_by_band_agree_with_fdk() {
    let whole =
        [(c::AACDEC_PARAM_AAC_DRC_ATTENUATION_FACTOR, 127), (c::AACDEC_PARAM_AAC_DRC_BOOST_FACTOR, 127)];
    let steady = |_| vec![(32, -30), (64, 10), (1024, -12)];
    let moving = |frame: usize| vec![(32, -20 - (frame % 3 * 6) as i8), (1024, -(frame as i8))];
    let (lc, he) = (plain(options(Profile::Lc, 256)), plain(options(Profile::He, 96)));
    // Where the gains of LC move, FDK leaves in the aliasing that aacord cancels.
    let cases = [
        ("steady LC", with_aac_gains(lc.clone(), steady), 50.0),
        ("moving LC", with_aac_gains(lc, moving), 20.0),
        ("moving HE", with_aac_gains(he, moving), 45.0),
    ];
    for (name, stream, least) in cases {
        let found = agreement(&stream, &whole);
        assert!(found > least, "{name}: {found:.1} dB");
    }
}

#[test]
fn usac_gains_agree_with_fdk() {
    for (sbr, kbps) in [(Sbr::Off, 128), (Sbr::TwoToOne, 80)] {
        let stream = plain(options(Profile::Usac, kbps).sbr(sbr));
        for version in [Version::Zero, Version::One] {
            let stream = with_usac_gains(stream.clone(), &two_sets(version), version);
            let found = agreement(&stream, &[(c::AACDEC_PARAM_AAC_UNIDRC_SET_EFFECT, 1)]);
            assert!(found > 50.0, "SBR {sbr:?}, version {version:?}: {found:.1} dB");
        }
    }
}
