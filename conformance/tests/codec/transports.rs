//! The rarer forms of ADTS and LATM, as FDK writes them.

use aacord::{Container, Profile, Warning};
use fdk_aac_sys as c;

use crate::fdk;
use crate::support::*;

fn frames(container: Container, parameters: &[(c::AACENC_PARAM, u32)]) -> Vec<Vec<u8>> {
    fdk::encode_with(&music(stereo(), 40_000), stereo(), Profile::Lc, 256_000, container, parameters).units
}

#[test]
fn checksums_several_blocks_and_later_versions_play_alike() {
    let (protected, blocks) =
        ((c::AACENC_PARAM_AACENC_PROTECTION, 1), (c::AACENC_PARAM_AACENC_TPSUBFRAMES, 3));
    let cases: [(_, &[_]); 5] = [
        (Container::Adts, &[protected]),
        (Container::Adts, &[blocks]),
        (Container::Adts, &[protected, blocks]),
        (Container::Loas, &[(c::AACENC_PARAM_AACENC_TPSUBFRAMES, 2)]),
        (Container::Loas, &[(c::AACENC_PARAM_AACENC_AUDIOMUXVER, 1)]),
    ];
    let (_, plain) = decode(&frames(Container::Adts, &[]).concat());
    for (container, parameters) in cases {
        let (_, samples) = decode(&frames(container, parameters).concat());
        assert!(
            samples.len() >= 2 * 40_000 && snr(&plain, &samples) > 25.0,
            "{container} with {parameters:?}"
        );
    }
}

#[test]
fn a_failed_checksum_costs_one_block() {
    for blocks in [1, 3] {
        let parameters =
            [(c::AACENC_PARAM_AACENC_PROTECTION, 1), (c::AACENC_PARAM_AACENC_TPSUBFRAMES, blocks)];
        let mut frames = frames(Container::Adts, &parameters);
        let (_, whole) = decode(&frames.concat());
        // The first element's tag, whose change nothing but the checksum would notice.
        frames[5][7 + 2 * blocks as usize] ^= 0b10;
        let file = frames.concat();
        let mut reader = open(&file);
        assert_eq!(drain(&mut reader).unwrap().len(), whole.len());
        assert!(matches!(reader.warnings()[..], [Warning::Concealed { frames: 1, .. }]), "{blocks} blocks");
    }
}

#[test]
fn checksums_that_are_all_wrong_are_soon_ignored() {
    let mut frames = frames(Container::Adts, &[(c::AACENC_PARAM_AACENC_PROTECTION, 1)]);
    let (_, whole) = decode(&frames.concat());
    frames.iter_mut().for_each(|frame| frame[7] ^= 1);
    let samples = drain(&mut open(&frames.concat())).unwrap();
    assert!(samples[2 * 8192..] == whole[2 * 8192..]);
}
