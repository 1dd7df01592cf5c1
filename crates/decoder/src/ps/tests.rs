use aacord_bitstream::ps::{COHERENCES, Envelope, MAX_BANDS, Mode};

use super::*;
use crate::test_image::{MeasuredImage, noise};

const SLOTS: usize = 30;

fn frame(resolution: Resolution, alternative: bool, level: i8, coherence: i8) -> PsFrame {
    let mode = Mode { enabled: true, resolution, alternative };
    let header = Some(Header { level: mode, coherence: mode, extension: true });
    let image = Image { level: [level; MAX_BANDS], coherence: [coherence; MAX_BANDS], ..Image::default() };
    PsFrame { header, envelopes: [Envelope { end: 20, image }].into_iter().collect(), ..PsFrame::default() }
}

fn upmix(decoder: &mut PsDecoder, frame: Option<&PsFrame>, mono: &[Slot]) -> [Vec<Slot>; 2] {
    let frames = (mono.len() - hybrid::REACH) / SLOTS;
    let (mut left, mut right) = (mono[..frames * SLOTS].to_vec(), vec![Slot::ZERO; frames * SLOTS]);
    for (number, (left, right)) in (1..).zip(left.chunks_mut(SLOTS).zip(right.chunks_mut(SLOTS))) {
        decoder.process(frame, left, &mono[number * SLOTS..][..hybrid::REACH], right, 64);
    }
    [left, right]
}

#[test]
fn every_mode_gives_the_sent_level_and_coherence() {
    let mut decoder = PsDecoder::new();
    for resolution in [Resolution::Low, Resolution::High, Resolution::Medium] {
        for (alternative, level, level_db, coherence) in
            [(false, 3, 7.0, 3), (false, -1, -2.0, 5), (true, -6, -13.0, 2)]
        {
            let output =
                upmix(&mut decoder, Some(&frame(resolution, alternative, level, coherence)), &noise(300));
            let image = MeasuredImage::of(&output, SLOTS.., 12..64);
            assert!((image.level_db - level_db).abs() < 0.3, "{resolution:?}: {image:?}");
            assert!(
                (image.correlation.re - COHERENCES[coherence as usize]).abs() < 0.06,
                "{resolution:?}: {image:?}"
            );
        }
    }
}

#[test]
fn phases_turn_the_low_bands_only() {
    let mut frame = frame(Resolution::Medium, false, 0, 0);
    frame.has_phases = true;
    frame.envelopes[0].image.phase[..11].fill(2);
    let output = upmix(&mut PsDecoder::new(), Some(&frame), &noise(200));
    assert!(MeasuredImage::of(&output, 2 * SLOTS.., 1..6).correlation.im > 0.999);
    assert!(MeasuredImage::of(&output, 2 * SLOTS.., 6..64).correlation.re > 0.999);
}

#[test]
fn a_missing_frame_holds_the_image_which_starts_as_mono() {
    let (mut decoder, mono) = (PsDecoder::new(), noise(100));
    let [left, right] = upmix(&mut decoder, None, &mono);
    assert!(left == right && left.iter().zip(&mono).all(|(left, mono)| left.re[3..] == mono.re[3..]));
    upmix(&mut decoder, Some(&frame(Resolution::High, false, 4, 0)), &mono);
    assert!((MeasuredImage::of(&upmix(&mut decoder, None, &mono), 0.., 0..64).level_db - 10.0).abs() < 0.01);
}

#[test]
fn silence_ends_in_zeros() {
    let (mut decoder, frame) = (PsDecoder::new(), frame(Resolution::Medium, false, 0, 5));
    upmix(&mut decoder, Some(&frame), &noise(100));
    let [left, _] = upmix(&mut decoder, Some(&frame), &vec![Slot::ZERO; 600]);
    assert!(left[0] != Slot::ZERO && left.last() == Some(&Slot::ZERO));
}

#[test]
fn an_overflow_passes() {
    let mut mono = noise(200);
    mono[20].re.fill(1e30);
    let output = upmix(&mut PsDecoder::new(), Some(&frame(Resolution::Medium, false, 4, 0)), &mono);
    assert!((MeasuredImage::of(&output, 3 * SLOTS.., 0..64).level_db - 10.0).abs() < 0.01);
}
