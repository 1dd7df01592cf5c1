use super::*;
use crate::Error;

#[test]
fn each_way_to_signal_aac_is_read_and_written_back() {
    // Bytes, object type, core rate, output rate, frame length, channels.
    let cases: [(&[u8], _, _, _, _, _); 7] = [
        (&[0x12, 0x10], 2, 44100, 44100, 1024, 2),
        (&[0x11, 0xb4], 2, 48000, 48000, 960, 6),
        (&[0x12, 0x10, 0x56, 0xe5, 0x00], 2, 44100, 44100, 1024, 2),
        (&[0x2b, 0x92, 0x08, 0x00], 5, 22050, 44100, 2048, 2),
        (&[0xeb, 0x8a, 0x08, 0x00], 29, 22050, 44100, 2048, 2),
        (&[0x13, 0x88, 0x56, 0xe5, 0xa5, 0x48, 0x80], 29, 22050, 44100, 2048, 2),
        (&[0x13, 0x88, 0x56, 0xe5, 0xa5, 0x48, 0x00], 5, 22050, 44100, 2048, 1),
    ];
    for (bytes, kind, core_rate, rate, length, channels) in cases {
        let config = AudioSpecificConfig::from_bytes(bytes).unwrap();
        assert_eq!((config.object_type(), config.core_rate(), config.sample_rate()), (kind, core_rate, rate));
        assert_eq!((config.frame_length(), config.channel_count()), (length, channels));
        assert_eq!(config.to_bytes(), bytes);
    }
}

#[test]
fn other_profiles_are_refused_by_name() {
    for (bytes, name) in [(&[0x0a, 0x10][..], "AAC Main"), (&[0xf8, 0xe8, 0x50, 0x00], "AAC-ELD")] {
        let refusal = AudioSpecificConfig::from_bytes(bytes).unwrap_err();
        assert!(matches!(&refusal, Error::Unsupported(cause) if cause.contains(name)), "{refusal}");
    }
}

#[test]
fn whatever_usac_config_is_accepted_comes_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let mut writer = BitWriter::new();
        writer.put(random.u32(..32), 5);
        writer.put(random.u32(..5), 3);
        writer.put(random.u32(..4), 5);
        writer.put(random.u32(..3), 4);
        (0..40).for_each(|_| writer.put(random.u32(..) & random.u32(..), 32));
        if let Ok(config) = UsacConfig::read(&mut BitReader::new(writer.finish())) {
            let config = AudioSpecificConfig::Usac(UsacConfig { stream_id: Some(random.u16(..)), ..config });
            assert_eq!(AudioSpecificConfig::from_bytes(&config.to_bytes()), Ok(config));
            accepted += 1;
        }
    }
    assert!(accepted > 500, "{accepted}");
}

#[test]
fn the_stream_id_comes_before_the_loudness() {
    let config = UsacConfig {
        sample_rate: 48000,
        layout: FrameLayout::Plain1024,
        channels: UsacChannels::Configuration(1),
        elements: vec![ElementConfig::Single { core: CoreConfig::default(), sbr: None }],
        loudness: Some(crate::drc::LoudnessInfoSet::measured(-40.0, -20.0)),
        stream_id: Some(0xabcd),
    };
    let bytes = config.to_bytes();
    let mut reader = BitReader::new(&bytes);
    // Rate, layout, channels, element count, the element, and the count of extensions.
    reader.skip(5 + 3 + 5 + 4 + 4 + 3);
    assert_eq!([4, 4, 16, 4].map(|width| reader.read(width)), [7, 2, 0xabcd, 2]);
}
