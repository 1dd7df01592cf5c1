use aacord_bitstream::BitReader;
use aacord_bitstream::sbr::{
    PVC_STEPS, PvcData, Resolution, SbrConfig, SbrHeader, SbrInfo, SbrRatio, SbrReader, TimeGrid,
};
use aacord_dsp::hf::mean_energies;
use fastrand::Rng;

use super::envelope::ranges;
use super::*;

const RATIOS: [SbrRatio; 3] = [SbrRatio::TwoToOne, SbrRatio::EightToThree, SbrRatio::FourToOne];

fn usac(ratio: SbrRatio, channels: usize) -> SbrFormat {
    SbrFormat::usac(SbrConfig { inter_tes: true, pvc: true, ..SbrConfig::default() }, ratio, 48000, channels)
}

/// A frame with one envelope of `level` in fine steps, and little noise.
fn flat_frame(format: &SbrFormat, level: u8) -> SbrFrame {
    let header = SbrHeader { start_frequency: 7, stop_frequency: 9, ..SbrHeader::default() };
    let mut frame = SbrFrame::new(format, header, SbrInfo::default()).unwrap();
    for channel in &mut frame.channels {
        channel.envelopes[0].fill(level);
        channel.noise_floors[0].fill(12);
    }
    frame
}

/// Feeds a decoder with white noise.
struct Bench {
    decoder: SbrDecoder,
    random: Rng,
}

impl Bench {
    fn new(format: SbrFormat) -> Self {
        Self { decoder: SbrDecoder::new(format, SbrOptions::default()), random: Rng::with_seed(1) }
    }

    fn run(&mut self, frame: Option<&SbrFrame>, frames: usize, amplitude: impl Fn(usize) -> f32) {
        let format = self.decoder.format;
        for _ in 0..frames {
            let samples = 0..format.slots() * format.ratio.core_bands();
            let core: Vec<f32> = samples.map(|index| (self.random.f32() - 0.5) * amplitude(index)).collect();
            self.decoder.decode(frame, Stereo::None, &[&core, &core][..format.channels]);
        }
    }

    /// The binary logarithm of the mean energy in some bands of the last frame.
    fn octaves(&mut self, channel: usize, bands: std::ops::Range<usize>) -> f32 {
        let energies = mean_energies(self.decoder.subbands(channel), bands.clone());
        (energies[bands.clone()].iter().sum::<f32>() / bands.len() as f32).log2()
    }
}

#[test]
fn without_data_the_core_is_upsampled_and_late_by_962_samples() {
    for (length, downsampled) in [(1024, false), (960, false), (1024, true)] {
        let options = SbrOptions { downsampled, ..SbrOptions::default() };
        let mut decoder = SbrDecoder::new(SbrFormat::aac(24000, length, 1), options);
        let sine = |time: f32| 1000.0 * (0.03 * time).sin();
        let core: Vec<f32> = (0..length).map(|index| sine(2.0 * index as f32)).collect();
        let mut output = vec![0.0; decoder.frame_length()];
        decoder.decode(None, Stereo::None, &[core]);
        decoder.synthesize(0, &mut output);
        let stride = 2 * length / output.len();
        for (index, sample) in output.iter().enumerate().skip(1600 / stride) {
            assert!((sample - sine((index * stride) as f32 - 962.0)).abs() < 2.0, "sample {index}");
        }
    }
}

#[test]
fn the_transposer_adds_a_frame_of_delay_and_an_earlier_upmix_six_slots() {
    for (harmonic, upmixes_first, slots) in [(true, false, 38), (false, true, 12), (true, true, 44)] {
        let format =
            SbrFormat::usac(SbrConfig { harmonic, ..SbrConfig::default() }, SbrRatio::TwoToOne, 48000, 2);
        let mps =
            upmixes_first.then(|| Mps212Config::read(&mut BitReader::new(&[0x20, 0, 0, 0]), 3).unwrap());
        let mut decoder = SbrDecoder::new(format, SbrOptions { mps, ..SbrOptions::default() });
        let (mut core, mut output) = ([[0.0; 1024]; 2], vec![0.0; 4096]);
        core[0][100] = 1000.0;
        for frame in output.chunks_mut(2048) {
            decoder.decode(None, Stereo::Surround(None), &std::mem::replace(&mut core, [[0.0; 1024]; 2]));
            decoder.synthesize(0, frame);
        }
        let peak = (0..output.len()).max_by(|&a, &b| output[a].total_cmp(&output[b]));
        assert_eq!(peak, Some(200 + 578 + 64 * slots));
    }
}

#[test]
fn each_band_gets_its_coded_energy_and_none_lies_above_the_top() {
    for format in RATIOS.map(|ratio| usac(ratio, 1)).into_iter().chain([SbrFormat::aac(24000, 960, 1)]) {
        let (mut frame, mut bench) = (flat_frame(&format, 0), Bench::new(format));
        frame.header.limiter_gains = 3;
        frame.channels[0].envelopes[0] = std::array::from_fn(|band| 30 + band as u8 % 3 * 4);
        bench.run(Some(&frame), 3, |_| 1000.0);
        let patched = frame.tables.patches().last().unwrap().targets().end;
        for (bands, &level) in ranges(frame.tables.bands(Resolution::Low)).zip(frame.envelope(0, 0)) {
            let error = bench.octaves(0, bands.clone()) - (6.0 + f32::from(level) / 2.0);
            assert!(error.abs() < 0.15 || bands.end > patched, "{bands:?} of {format:?}: {error}");
        }
        assert_eq!(bench.octaves(0, frame.tables.top()..QMF_BANDS), f32::NEG_INFINITY);
    }
}

#[test]
fn the_last_envelope_band_sounds_when_its_upper_patch_is_dropped() {
    let format = SbrFormat::aac(24000, 1024, 1);
    let header =
        SbrHeader { start_frequency: 3, stop_frequency: 7, frequency_scale: 0, ..SbrHeader::default() };
    let mut frame =
        SbrFrame::new(&format, header, SbrInfo { crossover_band: 1, ..SbrInfo::default() }).unwrap();
    assert_eq!((frame.tables.patches().last().unwrap().targets().end, frame.tables.top()), (36, 38));
    frame.channels[0].envelopes[0].fill(30);
    let mut bench = Bench::new(format);
    bench.run(Some(&frame), 2, |_| 1000.0);
    // The limiter boosts the patched bands by up to 4 dB to make up for the empty ones.
    let octaves = bench.octaves(0, 34..36);
    assert!((20.9..22.4).contains(&octaves), "{octaves}");
}

#[test]
fn the_limiter_keeps_a_band_within_its_headroom_over_the_mean() {
    let format = SbrFormat::aac(24000, 1024, 1);
    let contrast = |limiter_gains: u8| {
        let (mut frame, mut bench) = (flat_frame(&format, 30), Bench::new(format));
        (frame.header.limiter_bands, frame.header.limiter_gains) = (0, limiter_gains);
        frame.channels[0].envelopes[0][0] = 40;
        bench.run(Some(&frame), 2, |_| 1000.0);
        let borders = frame.tables.bands(Resolution::Low);
        let [first, second] =
            [0, 1].map(|band| bench.octaves(0, borders[band].into()..borders[band + 1].into()));
        first - second
    };
    // Each setting allows one more octave of energy, and the last one all.
    let [tight, middle, loose, free] = [0, 1, 2, 3].map(contrast);
    assert!(
        (middle - tight - 1.0).abs() < 0.1 && (loose - middle - 1.0).abs() < 0.1,
        "{tight}, {middle}, {loose}"
    );
    assert!((free - 5.0).abs() < 0.1, "{free}");
}

#[test]
fn smoothing_spreads_a_step_in_level_over_five_slots() {
    let format = SbrFormat::aac(24000, 1024, 1);
    let [plain, smooth] = [false, true].map(|smooth_gains| {
        let (mut frame, mut bench) = (flat_frame(&format, 0), Bench::new(format));
        frame.header.smooth_gains = smooth_gains;
        bench.run(Some(&frame), 2, |_| 1000.0);
        frame.channels[0].envelopes[0].fill(60);
        bench.run(Some(&frame), 1, |_| 1000.0);
        tes::slot_energies(bench.decoder.subbands(0), frame.tables.crossover()..frame.tables.top())
    });
    for (slot, expected) in [0.3333, 0.6348, 0.8530, 0.9682, 1.0, 1.0].into_iter().enumerate() {
        assert!(((smooth[slot] / plain[slot]).sqrt() - expected).abs() < 1e-3, "slot {slot}");
    }
}

#[test]
fn a_balance_splits_the_mean_between_the_channels() {
    let format = usac(SbrRatio::TwoToOne, 2);
    let (mut frame, mut bench) = (flat_frame(&format, 28), Bench::new(format));
    frame.coupled = true;
    bench.run(Some(&frame), 3, |_| 1000.0);
    // The mean is 2^20, and the left channel has four times the right one's energy.
    for (channel, share) in [1.6_f32, 0.4].into_iter().enumerate() {
        let octaves = bench.octaves(channel, frame.tables.crossover()..frame.tables.top());
        assert!((octaves - 20.0 - share.log2()).abs() < 0.1, "{octaves}");
    }
}

#[test]
fn a_new_sine_waits_for_the_transient() {
    let format = SbrFormat::aac(24000, 1024, 1);
    let (mut frame, mut bench) = (flat_frame(&format, 14), Bench::new(format));
    let channel = &mut frame.channels[0];
    channel.grid = TimeGrid::new(&[0, 8, 16], &[Resolution::High; 2], Some(1), 16).unwrap();
    (channel.envelopes[1], channel.noise_floors, channel.sines) = ([14; 64], [[30; 5]; 2], 1 << 4);
    let band =
        ranges(frame.tables.bands(Resolution::High)).nth(4).map(|bands| bands.start.midpoint(bands.end));
    for start in [16, 0] {
        bench.run(Some(&frame), 1, |_| 0.0);
        for (index, slot) in bench.decoder.subbands(0).iter().enumerate() {
            assert_eq!(slot.energy(band.unwrap()) > 1e6, index >= start, "slot {index}");
        }
    }
}

#[test]
fn temporal_shaping_moves_the_noise_to_where_the_low_band_is_loud() {
    let format = usac(SbrRatio::TwoToOne, 1);
    let contrast = |shape: u8| {
        let (mut frame, mut bench) = (flat_frame(&format, 30), Bench::new(format));
        (frame.channels[0].noise_floors[0], frame.channels[0].temporal_shapes[0]) = ([0; 5], shape);
        bench.run(Some(&frame), 2, |index| if (320..640).contains(&index) { 4000.0 } else { 100.0 });
        let bands = frame.tables.crossover()..frame.tables.top();
        assert!((bench.octaves(0, bands.clone()) - 21.0).abs() < 0.2);
        let energies = tes::slot_energies(bench.decoder.subbands(0), bands);
        energies[22..30].iter().sum::<f32>() / energies[8..16].iter().sum::<f32>()
    };
    assert!(contrast(0) < 1.5 && contrast(1) > 30.0 && contrast(3) > 2.0 * contrast(1));
}

#[test]
fn predicted_envelopes_follow_the_low_bands_level() {
    for (ratio, mode) in RATIOS.into_iter().zip([1, 2, 1]) {
        let format = usac(ratio, 1);
        let (mut frame, mut bench) = (flat_frame(&format, 0), Bench::new(format));
        frame.info.pvc_mode = mode;
        frame.channels[0].pvc = Some(PvcData { ids: [100; PVC_STEPS], ..PvcData::default() });
        let (codebook, crossover) = (pvc::Codebook::of(mode), frame.tables.crossover());
        for amplitude in [100.0, 10000.0] {
            bench.run(Some(&frame), 4, |_| amplitude);
            let expected = codebook.predict(100, &[3.0103 * bench.octaves(0, 1..crossover); 3])[0];
            let bands = codebook.group_bands(0, &(crossover..QMF_BANDS), ratio.slots_per_step());
            let level = 3.0103 * bench.octaves(0, bands);
            assert!((level - expected).abs() < 2.0, "{level} dB, not {expected}");
        }
    }
}

#[test]
fn a_lost_high_band_is_held_then_fades_and_comes_back() {
    let format = SbrFormat::aac(24000, 1024, 1);
    let (frame, mut bench) = (flat_frame(&format, 40), Bench::new(format));
    let mut level = |frame_or_none, frames| {
        bench.run(frame_or_none, frames, |_| 1000.0);
        bench.octaves(0, 32..frame.tables.top())
    };
    for (frame, expected) in [(Some(&frame), 26.0), (None, 26.0), (None, 24.0)] {
        let octaves = level(frame, 1);
        assert!((octaves - expected).abs() < 0.4, "{octaves}, not {expected}");
    }
    assert_eq!(level(None, 8), f32::NEG_INFINITY);
    assert!((level(Some(&frame), 1) - 26.0).abs() < 0.2);
}

#[test]
fn any_frames_that_parse_give_finite_samples() {
    let mut random = Rng::with_seed(2);
    let config = SbrConfig { harmonic: true, inter_tes: true, pvc: true, ..SbrConfig::default() };
    let formats = RATIOS
        .into_iter()
        .zip([1, 2, 1])
        .map(|(ratio, channels)| SbrFormat::usac(config, ratio, 44100, channels));
    for format in formats.chain([SbrFormat::aac(16000, 960, 2)]) {
        let (mut reader, mut bench, mut frames) = (SbrReader::new(format), Bench::new(format), 0);
        while frames < 150 {
            let bytes: Vec<u8> =
                (0..200).map(|at| random.u8(..) & if at < 6 { 0xff } else { random.u8(..) & 0x55 }).collect();
            let mut bits = BitReader::new(&bytes);
            let outcome = match format.usac {
                Some(_) => reader.read_usac(&mut bits, random.bool()),
                None => reader.read_aac(&mut bits, false),
            };
            if outcome.is_ok() || random.u8(..) == 0 {
                let amplitude = [0.0, 1e-20, 3e4, 1e9][random.usize(..4)];
                bench.run(reader.frame(), 1, |_| amplitude);
                let mut output = vec![0.0; bench.decoder.frame_length()];
                bench.decoder.synthesize(0, &mut output);
                assert!(output.iter().all(|sample| sample.is_finite()), "frame {frames} of {format:?}");
                frames += 1;
            }
        }
    }
}
