use fastrand::Rng;

use super::*;
use crate::{BitReader, BitSink, BitWriter};

fn random_header(random: &mut Rng) -> SbrHeader {
    SbrHeader {
        start_frequency: random.u8(..16),
        stop_frequency: random.u8(..16),
        frequency_scale: random.u8(..4),
        alter_scale: random.bool(),
        noise_bands: random.u8(..4),
        limiter_bands: random.u8(..4),
        limiter_gains: random.u8(..4),
        interpolate_frequency: random.bool(),
        smooth_gains: random.bool(),
    }
}

fn formats() -> [SbrFormat; 5] {
    let all_tools = SbrConfig { harmonic: true, inter_tes: true, pvc: true, ..SbrConfig::default() };
    [
        SbrFormat::aac(22050, 1024, 2),
        SbrFormat::aac(24000, 960, 1),
        SbrFormat::usac(all_tools, SbrRatio::TwoToOne, 32000, 1),
        SbrFormat::usac(all_tools, SbrRatio::EightToThree, 38400, 2),
        SbrFormat::usac(SbrConfig::default(), SbrRatio::FourToOne, 48000, 2),
    ]
}

fn random_grid(random: &mut Rng, steps: usize) -> TimeGrid {
    loop {
        let mut borders =
            vec![random.u8(..4) * random.u8(..2), steps as u8 + random.u8(..4) * random.u8(..2)];
        borders.extend((0..random.usize(..5)).map(|_| random.u8(3..steps as u8)));
        borders.sort_unstable();
        let resolutions: Vec<_> = borders[1..]
            .iter()
            .map(|_| if random.bool() { Resolution::High } else { Resolution::Low })
            .collect();
        let transient = random.bool().then(|| random.usize(1..borders.len()));
        if let Some(grid) = TimeGrid::new(&borders, &resolutions, transient, steps) {
            assert_eq!((grid.borders(), grid.transient()), (&borders[..], transient));
            return grid;
        }
    }
}

/// A frame that usually keeps the header of the one before, and has rows that drift so that both directions occur.
fn random_frame(random: &mut Rng, format: &SbrFormat, before: Option<&SbrFrame>) -> SbrFrame {
    let options = format.options();
    let mut frame = loop {
        let info = SbrInfo {
            amplitude: if random.bool() { AmplitudeStep::Fine } else { AmplitudeStep::Coarse },
            crossover_band: random.u8(..3),
            pre_flattening: format.usac.is_some() && random.bool(),
            pvc_mode: if options.pvc && format.channels == 1 { random.u8(..3) } else { 0 },
        };
        let kept = before.filter(|_| random.u8(..4) > 0).map(|before| (before.header, before.info));
        let (header, info) = kept.unwrap_or((random_header(random), info));
        if let Ok(frame) = SbrFrame::new(format, header, info) {
            break frame;
        }
    };
    frame.coupled = format.channels == 2 && random.bool();
    let overhang = before.map_or(0, |before| before.channels[0].grid.extent().end - format.steps) as u8;
    let noise_bands = frame.tables.noise_bands().len() - 1;
    for channel in &mut frame.channels {
        channel.grid = random_grid(random, format.steps);
        channel.inverse_filtering[..noise_bands].fill_with(|| InverseFiltering::ALL[random.usize(..4)]);
        channel.sines = random.u64(..1 << (frame.tables.bands(Resolution::High).len() - 1)) * random.u64(..2);
        if options.harmonic && random.bool() {
            channel.patching = Patching::Harmonic { oversampling: random.bool(), pitch: random.u8(..2) * 77 };
        }
        if frame.info.pvc_mode > 0 {
            channel.grid = TimeGrid::predicted(overhang, random.u8(..2) * random.u8(4..16), random.u8(..4));
            let mut ids = [0; PVC_STEPS];
            (0..random.usize(..7)).for_each(|_| ids[random.usize(..PVC_STEPS)..].fill(random.u8(..128)));
            let sine_start = if channel.sines == 0 { PvcData::NEXT_FRAME } else { random.u8(..32) };
            channel.pvc = Some(PvcData { ids, short_smoothing: random.bool(), sine_start });
        }
    }
    frame.share();
    fill_rows(random, &mut frame, options.inter_tes);
    SbrWriter::restrict(&mut frame);
    frame
}

fn fill_rows(random: &mut Rng, frame: &mut SbrFrame, has_shapes: bool) {
    let spread = if random.bool() { 2 } else { 100 };
    let mut value = |band: usize| (band % 2 * 10) as u8 + random.u8(..spread);
    for channel in &mut frame.channels {
        for envelope in 0..channel.coded_envelopes() {
            let bands = frame.tables.bands(channel.grid.resolution(envelope)).len() - 1;
            (0..bands).for_each(|band| channel.envelopes[envelope][band] = value(band));
            channel.temporal_shapes[envelope] = if has_shapes { value(0) % 4 } else { 0 };
        }
        for row in &mut channel.noise_floors[..channel.grid.noise_floors()] {
            (0..frame.tables.noise_bands().len() - 1).for_each(|band| row[band] = value(band));
        }
    }
}

fn read(
    sbr: &mut SbrReader,
    format: &SbrFormat,
    reader: &mut BitReader,
    independent: bool,
) -> crate::Result<()> {
    if format.usac.is_some() { sbr.read_usac(reader, independent) } else { sbr.read_aac(reader, false) }
}

#[test]
fn frames_come_back_and_independent_ones_need_no_past() {
    let mut random = Rng::with_seed(1);
    for format in formats() {
        let (mut writer, mut sbr) = (SbrWriter::new(format), SbrReader::new(format));
        let mut before = None;
        for index in 0..300 {
            let (frame, independent) = (random_frame(&mut random, &format, before.as_ref()), index % 7 == 0);
            let (mut sink, bits) = (BitWriter::new(), writer.count(&frame, independent, None));
            writer.write(&mut sink, &frame, independent, None);
            if independent && frame.info.pvc_mode == 0 {
                sbr.reset();
            }
            let mut reader = BitReader::new(sink.finish());
            read(&mut sbr, &format, &mut reader, independent).unwrap();
            assert_eq!((sbr.frame(), reader.position()), (Some(&frame), bits), "frame {index} of {format:?}");
            before = Some(frame);
        }
    }
}

#[test]
fn every_code_is_complete() {
    for is_balance in [false, true] {
        let [fine, coarse] =
            [AmplitudeStep::Fine, AmplitudeStep::Coarse].map(|step| DeltaCodes::envelope(step, is_balance));
        for codes in [fine, coarse, DeltaCodes::noise(is_balance)] {
            assert!(codes.time.is_complete() && codes.frequency.is_complete());
        }
    }
}

#[test]
fn tables_of_any_header_tile_the_high_band() {
    let mut random = Rng::with_seed(2);
    let mut accepted = 0;
    for _ in 0..30_000 {
        let ratio = [SbrRatio::TwoToOne, SbrRatio::EightToThree, SbrRatio::FourToOne][random.usize(..3)];
        let format =
            SbrFormat::usac(SbrConfig::default(), ratio, 1 << random.u32(..24) | random.u32(..50_000), 1);
        let Ok(tables) = FrequencyTables::new(&format, &random_header(&mut random), random.u8(..16) / 4)
        else {
            continue;
        };
        accepted += 1;
        for borders in [tables.bands(Resolution::High), tables.bands(Resolution::Low), tables.noise_bands()] {
            assert!(borders.is_sorted());
            assert_eq!(
                [borders[0], borders[borders.len() - 1]].map(usize::from),
                [tables.crossover(), tables.top()]
            );
        }
        let end = tables.patches().iter().fold(tables.crossover(), |start, patch| {
            assert!(patch.source > 0 && patch.sources().end <= tables.source_bands());
            assert_eq!((patch.targets().start, (patch.target - patch.source) % 2), (start, 0));
            patch.targets().end
        });
        assert!(tables.top() - end < 3 && tables.top() <= 64);
    }
    assert!(accepted > 3000, "{accepted}");
}

#[test]
fn a_damaged_frame_fails_its_crc_and_leaves_the_history() {
    let (format, mut random) = (formats()[0], Rng::with_seed(3));
    let frame = random_frame(&mut random, &format, None);
    let payload = |stated: u32| {
        let mut sink = BitWriter::new();
        sink.put(stated, 10);
        SbrWriter::new(format).write(&mut sink, &frame, true, None);
        sink.into_bytes()
    };
    let unchecked = payload(0);
    let mut covered = BitReader::new(&unchecked);
    covered.skip(10);
    let (mut bytes, mut sbr) = (payload(reader::crc(covered)), SbrReader::new(format));
    sbr.read_aac(&mut BitReader::new(&bytes), true).unwrap();
    assert_eq!(sbr.frame(), Some(&frame));
    bytes[6] ^= 4;
    assert_eq!(
        sbr.read_aac(&mut BitReader::new(&bytes), true).unwrap_err().to_string(),
        "the SBR data fails its CRC"
    );
    assert_eq!(sbr.frame(), None);
    // The catalogued check value of this polynomial (CRC-10/ATM).
    assert_eq!(reader::crc(BitReader::new(b"123456789")), 0x199);
}

#[test]
fn noise_gives_errors_or_sound_grids() {
    let mut random = Rng::with_seed(4);
    for format in formats() {
        let (mut sbr, mut frames) = (SbrReader::new(format), 0);
        for _ in 0..5000 {
            // Mostly zeros, so that many frames get past the range checks.
            let bytes: Vec<u8> = (0..200)
                .map(|at| if at < 6 { random.u8(..) } else { random.u8(..) & random.u8(..) & 0x55 })
                .collect();
            if read(&mut sbr, &format, &mut BitReader::new(&bytes), random.bool()).is_ok() {
                for channel in sbr.frame().into_iter().flat_map(|frame| &frame.channels) {
                    assert!(
                        channel.grid.borders().is_sorted()
                            && channel.grid.extent().end <= format.steps + MAX_OVERHANG
                    );
                    frames += 1;
                }
            }
        }
        assert!(frames > 10, "{frames}");
    }
}
