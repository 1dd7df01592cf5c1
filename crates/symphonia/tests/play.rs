//! Files that aacord writes, played through Symphonia's MP4 reader and the adapter.

use std::io::Cursor;

use aacord::{BitRate, Container, DecodeOptions, EncodeOptions, Encoder, Format, Profile, Reader, Writer};
use symphonia::core::audio::{Channels, Position};
use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::codecs::registry::CodecRegistry;
use symphonia::core::errors::Error;
use symphonia::core::formats::TrackType;
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

fn tones() -> Vec<f32> {
    (0..12_000).flat_map(|n| [0.05, 0.08].map(|pitch| 0.3 * (pitch * n as f32).sin())).collect()
}

fn stereo() -> Format {
    Format::new(48_000, 2).unwrap()
}

fn options(profile: Profile, kbps: u32) -> EncodeOptions {
    EncodeOptions::new().profile(profile).bit_rate(BitRate::Average(1000 * kbps))
}

fn decoder_for(parameters: &AudioCodecParameters) -> Result<Box<dyn AudioDecoder>, Error> {
    let mut codecs = CodecRegistry::new();
    aacord_symphonia::register(&mut codecs);
    codecs.make_audio_decoder(parameters, &Default::default())
}

#[test]
fn every_profile_sounds_as_it_does_in_aacords_own_reader() {
    for (profile, kbps) in [(Profile::Lc, 128), (Profile::He, 56), (Profile::HeV2, 32), (Profile::Usac, 32)] {
        let mut file = Vec::new();
        let mut writer = Writer::new(&mut file, stereo(), &options(profile, kbps)).unwrap();
        writer.write(&tones()).unwrap();
        writer.finish().unwrap();
        let mut reader = Reader::new(Cursor::new(file.clone()), &DecodeOptions::new().trim(false)).unwrap();
        let mut expected = Vec::new();
        while let Some(frame) = reader.read().unwrap() {
            expected.extend_from_slice(frame.samples());
        }

        let source = MediaSourceStream::new(Box::new(Cursor::new(file)), Default::default());
        let probe = symphonia::default::get_probe();
        let mut mp4 =
            probe.probe(&Default::default(), source, Default::default(), Default::default()).unwrap();
        let track = mp4.default_track(TrackType::Audio).unwrap();
        let mut decoder = decoder_for(track.codec_params.as_ref().unwrap().audio().unwrap()).unwrap();
        let (mut played, mut block) = (Vec::new(), Vec::<f32>::new());
        while let Some(packet) = mp4.next_packet().unwrap() {
            let buffer = decoder.decode(&packet).unwrap();
            assert_eq!(buffer.spec().rate(), reader.format().sample_rate());
            assert_eq!(
                *buffer.spec().channels(),
                Channels::Positioned(Position::FRONT_LEFT | Position::FRONT_RIGHT)
            );
            buffer.copy_to_vec_interleaved(&mut block);
            played.append(&mut block);
        }
        assert!(played == expected && played.iter().any(|&sample| sample > 0.2), "{profile:?}");
    }
}

#[test]
fn bare_packets_reveal_he_aac_v2_and_survive_damage() {
    let options = options(Profile::HeV2, 32).container(Container::Adts).sample_rate(48_000);
    let mut encoder = Encoder::new(stereo(), &options).unwrap();
    encoder.push(&tones()).unwrap();
    encoder.finish();
    let mut parameters = AudioCodecParameters::new();
    parameters.for_codec(CODEC_ID_AAC).with_sample_rate(24_000).with_channels(Channels::Discrete(1));
    let mut decoder = decoder_for(&parameters).unwrap();
    let packet = |data: &[u8]| Packet::new(0, Timestamp::ZERO, Duration::new(1024), data.to_vec());
    while let Some(unit) = encoder.pull() {
        let buffer = decoder.decode(&packet(unit.data())).unwrap();
        assert_eq!(
            (buffer.spec().rate(), buffer.spec().channels().count(), buffer.frames()),
            (48_000, 2, 2048)
        );
        assert!(matches!(decoder.decode(&packet(&[0xff])), Err(Error::DecodeError(_))));
        assert_eq!(decoder.last_decoded().frames(), 0);
    }
    assert_eq!(decoder.codec_params().sample_rate, Some(48_000));
}

#[test]
fn another_profile_is_refused() {
    let main_profile = [0x09, 0x90];
    let mut parameters = AudioCodecParameters::new();
    parameters.for_codec(CODEC_ID_AAC).with_extra_data(main_profile.into());
    assert!(matches!(decoder_for(&parameters), Err(Error::Unsupported(_))));
}
