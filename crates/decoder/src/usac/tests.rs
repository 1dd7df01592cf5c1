pub(crate) mod streams;

use aacord_bitstream::config::{CoreConfig, ElementConfig, FrameLayout};
use aacord_bitstream::fd::PerBand;
use aacord_bitstream::usac::{CoreCoder, CoreData};
use aacord_bitstream::{BitSink, BitWriter};

use self::streams::{PERIOD, Stream, config, pair};
use crate::stream::{Decoder, Pcm, Tool};

const PLAIN: CoreConfig = CoreConfig { time_warp: false, noise_filling: false };

fn stereo(layout: FrameLayout, core: CoreConfig, seed: usize) -> Stream {
    Stream::new(config(layout, 2, &[pair(core)]), &[seed], 4 * PERIOD)
}

fn play(decoder: &mut Decoder, units: &[Vec<u8>]) -> Vec<Pcm> {
    units.iter().map(|unit| decoder.decode(unit).unwrap().clone()).collect()
}

fn peak(pcm: &Pcm) -> f32 {
    assert!(pcm.channels().flatten().all(|sample| sample.is_finite()));
    pcm.channels().flatten().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// The samples are aacord's own, from a version whose whole output agreed with the MPEG reference decoder's.
#[test]
fn every_tool_gives_the_known_samples_with_both_filter_banks() {
    #[rustfmt::skip]
    let cases: [(_, _, [f32; 8]); 4] = [
        (FrameLayout::Plain1024, false, [-1142.62, -1610.93, 803.67, 185.07, -136.33, 791.21, 2493.29, 1217.53]),
        (FrameLayout::Plain768, false, [-3648.37, 108.39, 1855.54, 2686.81, -794.74, -1740.28, -2727.13, 3216.14]),
        (FrameLayout::Plain1024, true, [-589.81, 1791.65, 1170.41, -629.20, 380.67, -4030.20, 876.41, -2772.96]),
        (FrameLayout::Plain768, true, [24.64, -2627.51, -850.90, 606.58, -201.13, 3976.15, 847.61, -27.29]),
    ];
    for (layout, time_warp, known) in cases {
        let stream = stereo(layout, CoreConfig { time_warp, noise_filling: true }, 1);
        let frames = play(&mut stream.decoder(), &stream.units);
        // Sums over a period, so that every kind of window counts in each.
        let sum =
            |at: usize| frames[at / 2 * PERIOD..][..PERIOD].iter().map(|pcm| pcm.channel(at % 2)[500]).sum();
        let sums: [f32; 8] = std::array::from_fn(sum);
        assert!(
            sums.iter().zip(known).all(|(a, b)| (a - b).abs() < 0.1),
            "{layout:?}, {time_warp}: {sums:?}"
        );
    }
}

#[test]
fn a_jump_to_a_playout_frame_loses_nothing() {
    let stream = stereo(FrameLayout::Plain1024, PLAIN, 1);
    let mut decoder = stream.decoder();
    let whole = play(&mut decoder, &stream.units);
    decoder.reset();
    assert!(play(&mut decoder, &stream.units[PERIOD..]) == whole[PERIOD..]);
    assert_eq!(decoder.tool_counts().of(Tool::PreRoll), 7);
}

#[test]
fn a_jump_elsewhere_is_silent_up_to_the_next_independent_frame() {
    let stream = stereo(FrameLayout::Plain1024, PLAIN, 1);
    let whole = play(&mut stream.decoder(), &stream.units);
    let rest = play(&mut stream.decoder(), &stream.units[3..]);
    assert!(rest[..PERIOD - 4].iter().all(|pcm| peak(pcm) == 0.0));
    assert!(rest[PERIOD - 3..] == whole[PERIOD..]);
}

#[test]
fn a_loss_is_concealed_up_to_the_next_independent_frame_and_then_heals() {
    for time_warp in [false, true] {
        let stream = stereo(FrameLayout::Plain1024, CoreConfig { time_warp, ..PLAIN }, 1);
        let whole = play(&mut stream.decoder(), &stream.units);
        let mut decoder = stream.decoder();
        play(&mut decoder, &stream.units[..6]);
        assert!(decoder.decode(&stream.units[6][..20]).is_err());
        assert!((0.3..2.0).contains(&(peak(decoder.conceal()) / peak(&whole[5]))));
        let rest = play(&mut decoder, &stream.units[7..]);
        assert_eq!(decoder.tool_counts().of(Tool::Concealment), 3);
        assert!(rest[PERIOD..] == whole[PERIOD + 7..]);
    }
}

#[test]
fn a_change_of_config_fades_from_the_old_stream_to_the_new() {
    let old = stereo(FrameLayout::Plain1024, PLAIN, 1);
    let mut new = old.config.clone();
    new.stream_id = Some(2);
    let new = Stream::new(new, &[2], 3 * PERIOD);
    let [old_frames, new_frames] = [&old, &new].map(|stream| play(&mut stream.decoder(), &stream.units));
    let mut decoder = old.decoder();
    play(&mut decoder, &old.units[..PERIOD]);
    let switched = play(&mut decoder, &new.units[PERIOD..]);
    assert_eq!(decoder.tool_counts().of(Tool::ConfigChange), 1);
    assert!(switched[1..] == new_frames[PERIOD + 1..]);

    let [faded, old, new] =
        [&switched[0], &old_frames[PERIOD], &new_frames[PERIOD]].map(|pcm| pcm.channel(1));
    assert_eq!(faded[128..], new[128..]);
    // The old stream lacks its next frame, whose window has hardly opened here.
    let expected = |at: usize| old[at] + (new[at] - old[at]) * at as f32 / 128.0;
    let error =
        |other: &dyn Fn(usize) -> f32| (0..128).map(|at| (faded[at] - other(at)).powi(2)).sum::<f32>();
    assert!(error(&expected) < 0.01 * error(&|at| new[at]));
}

#[test]
fn a_change_of_config_may_change_the_format() {
    let old = stereo(FrameLayout::Plain1024, PLAIN, 1);
    let mono = [ElementConfig::Single { core: PLAIN, sbr: None }];
    let new = Stream::new(config(FrameLayout::Plain768, 1, &mono), &[2], 2 * PERIOD);
    let mut decoder = old.decoder();
    play(&mut decoder, &old.units[..PERIOD]);
    assert!(play(&mut decoder, &new.units[PERIOD..]) == play(&mut new.decoder(), &new.units)[PERIOD..]);
    assert_eq!((decoder.format().channels, decoder.format().frame_length), (1, 768));
}

#[test]
fn each_element_of_five_point_one_comes_out_in_its_wave_place() {
    let elements =
        [ElementConfig::Single { core: PLAIN, sbr: None }, pair(PLAIN), pair(PLAIN), ElementConfig::Lfe];
    let last_frame = |configuration, elements: &[ElementConfig], seeds: &[usize]| {
        let stream = Stream::new(config(FrameLayout::Plain1024, configuration, elements), seeds, 2);
        play(&mut stream.decoder(), &stream.units).remove(1)
    };
    let all = last_frame(6, &elements, &[0, 1, 2, 3]);
    for (index, places) in [&[2][..], &[0, 1], &[4, 5], &[3]].into_iter().enumerate() {
        let alone = last_frame(places.len() as u8, &elements[index..=index], &[index]);
        assert!(alone.channels().eq(places.iter().map(|&place| all.channel(place))), "element {index}");
    }
}

#[test]
fn zeros_after_a_frame_are_padding_and_anything_else_is_damage() {
    let stream = stereo(FrameLayout::Plain1024, PLAIN, 1);
    let padded = |byte| stream.decoder().decode(&[&stream.units[0][..], &[0, byte]].concat()).map(drop);
    assert_eq!(padded(0), Ok(()));
    assert_eq!(padded(1).unwrap_err().to_string(), "the frame has 2 bytes after its last element");
}

#[test]
fn damaged_frames_are_mostly_noticed_and_never_give_a_wild_sample() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut damaged, mut noticed) = (0, 0);
    for round in 0..40 {
        let stream = stereo(
            FrameLayout::Plain1024,
            CoreConfig { time_warp: round % 8 == 0, noise_filling: true },
            round,
        );
        let mut decoder = stream.decoder();
        for (frame, mut unit) in stream.units.into_iter().enumerate() {
            if frame % PERIOD == 9 {
                let at = random.usize(..unit.len());
                unit[at] ^= random.u8(1..);
                damaged += 1;
            }
            if decoder.decode(&unit).is_err() {
                decoder.conceal();
                noticed += 1;
            }
            assert!(peak(decoder.pcm()) <= 16.0 * 32768.0);
        }
    }
    assert!(2 * noticed > damaged, "{noticed} of {damaged}");
}

#[test]
fn a_frame_that_parses_but_is_far_too_loud_is_an_error() {
    // A single line of this step is a sine far above full scale; a flat spectrum is a click of modest mean level.
    for (lines, scale_factor, cause) in [(1, 220, "mean level"), (1024, 188, "has samples")] {
        let config = config(FrameLayout::Plain1024, 1, &[ElementConfig::Single { core: PLAIN, sbr: None }]);
        let (mut data, mut unit) = (CoreData::default(), BitWriter::new());
        let quantised = &mut data.channels[0].fd.quantised;
        (quantised.window.coded_bands, quantised.scale_factors) = (51, PerBand::splat(scale_factor));
        quantised.lines[..lines]
            .iter_mut()
            .zip([1, -1].iter().cycle())
            .for_each(|(line, sign)| *line = *sign);
        unit.put(0b10, 2);
        CoreCoder::new(config.core_rate(), 1024, &config.elements[1]).write(&mut unit, true, &data);
        let mut decoder = Stream { config, units: Vec::new() }.decoder();
        let error = decoder.decode(unit.finish()).unwrap_err().to_string();
        assert!(error.contains(cause) && peak(decoder.conceal()) == 0.0, "{error}");
    }
}
