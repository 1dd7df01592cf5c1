//! The choices of inter-TES and PVC: given what the decoder made of a frame, they find that frame again.

use aacord_bitstream::sbr::{
    PVC_STEPS, PvcData, SbrConfig, SbrFormat, SbrFrame, SbrHeader, SbrInfo, SbrRatio, SbrWriter,
};
use aacord_decoder::sbr::{SbrDecoder, SbrOptions, Stereo};
use aacord_dsp::subband::Slot;

use crate::sbr::levels::{BandMap, Levels};
use crate::sbr::pvc::PvcChooser;
use crate::sbr::{Channel, LOOK_BACK, tes};
use crate::{Plan, Profile, Rate, Settings};

const PRICE: f32 = 1.0;

fn format() -> SbrFormat {
    SbrFormat::usac(
        SbrConfig { inter_tes: true, pvc: true, ..SbrConfig::default() },
        SbrRatio::TwoToOne,
        32000,
        1,
    )
}

fn coded_frame() -> SbrFrame {
    let header =
        SbrHeader { start_frequency: 4, stop_frequency: 11, limiter_gains: 3, ..SbrHeader::default() };
    let mut frame = SbrFrame::new(&format(), header, SbrInfo::default()).unwrap();
    frame.channels[0].envelopes[0] = std::array::from_fn(|band| 40 + band as u8 % 2 * 6);
    frame
}

/// A source that is the decoder's output for a frame, over noise that swells and fades.
fn source_of(frame: &SbrFrame) -> (Channel, BandMap) {
    let mut decoder = SbrDecoder::new(format(), SbrOptions::default());
    let (mut random, mut history) = (fastrand::Rng::with_seed(1), vec![Slot::ZERO; LOOK_BACK]);
    for index in 0..3 {
        let sample = |time: usize| (random.f32() - 0.5) * (8000.0 + 2000.0 * (time as f32 / 81.5).sin());
        decoder.decode(Some(frame), Stereo::None, &[(0..1024).map(sample).collect::<Vec<_>>()]);
        history.extend(decoder.subbands(0).iter().filter(|_| index > 0));
    }
    let (bands, mut levels) = (BandMap::new(&frame.tables, 250.0, 2), Levels::default());
    levels.measure_source(&history[LOOK_BACK..], &bands);
    (Channel { history, levels, tonality: Default::default(), noise: Default::default() }, bands)
}

fn proposal(source: &SbrFrame) -> Option<SbrFrame> {
    let (channel, bands) = source_of(source);
    let bits = |frame: &SbrFrame| SbrWriter::new(format()).count(frame, true, None);
    PvcChooser::new(&format())?.propose(&coded_frame(), &channel, &bands, PRICE, bits)
}

#[test]
fn each_temporal_shape_is_found_again() {
    for shape in [0, 2, 3] {
        let mut frame = coded_frame();
        frame.channels[0].temporal_shapes[0] = shape;
        let (channel, bands) = source_of(&frame);
        frame.channels[0].temporal_shapes[0] = 1;
        tes::choose(&mut frame, &[channel], &bands, PRICE);
        assert_eq!(frame.channels[0].temporal_shapes[0], shape);
    }
}

#[test]
fn predictors_are_found_again() {
    for mode in [1, 2] {
        let (mut frame, mut ids) = (coded_frame(), [120; PVC_STEPS]);
        ids[8..].fill(60);
        frame.info.pvc_mode = mode;
        frame.channels[0].noise_floors[0].fill(20);
        frame.channels[0].pvc = Some(PvcData { ids, short_smoothing: true, sine_start: 0 });
        let found = proposal(&frame).unwrap();
        let found_ids = found.channels[0].pvc.unwrap().ids;
        assert_eq!((found.info.pvc_mode, found_ids[3], found_ids[12]), (mode, 120, 60));
    }
}

#[test]
fn an_envelope_that_no_predictor_has_stays_coded() {
    assert_eq!(proposal(&coded_frame()), None);
}

#[test]
fn pvc_is_refused_where_each_channel_has_its_own_envelopes() {
    let rate = Some(Rate::Average(64000));
    let error =
        Plan::new(&Settings { pvc: true, profile: Some(Profile::Usac), rate, ..Settings::new(48000, 2) })
            .unwrap_err();
    assert!(error.to_string().starts_with("PVC needs"), "{error}");
}
