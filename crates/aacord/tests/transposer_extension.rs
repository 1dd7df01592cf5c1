//! The oversampling factor and the order travel from the encoder's options to the decoder's transposer.
#![cfg(feature = "encoder")]

use aacord::{BitRate, DecodeOptions, Decoder, EncodeOptions, Encoder, Format, Patching, Transposer};
use aacord_bitstream::transposer::TransposerConfig;

/// The configuration, and then the access units.
#[derive(Clone, PartialEq)]
struct Stream(Vec<Vec<u8>>);

impl Stream {
    /// Half a second of a buzz, with every frame patched harmonically.
    fn encode(sample_rate: u32, oversampling: f32, order: u8) -> Self {
        let options = EncodeOptions::new().bit_rate(BitRate::Average(24_000)).patching(Patching::Harmonic);
        let options = options.oversampling(oversampling).transposition_order(order);
        let mut encoder = Encoder::new(Format::new(sample_rate, 1).unwrap(), &options).unwrap();
        encoder
            .push(&(0..sample_rate / 2).map(|n| (n % 109) as f32 / 218.0 - 0.25).collect::<Vec<_>>())
            .unwrap();
        encoder.finish();
        let mut parts = vec![encoder.config()];
        parts.extend(std::iter::from_fn(|| encoder.pull().map(|packet| packet.data().to_vec())));
        Self(parts)
    }

    /// Writes `new` over the start of the element `old`, in the configuration and in the playout frames' copies.
    fn overwrite(&self, old: &[u8], new: &[u8]) -> Self {
        let bits = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:08b}")).collect::<String>();
        let byte = |digits: &[u8]| digits.iter().fold(0, |byte, digit| byte << 1 | digit & 1);
        let (old, new) = (bits(old), bits(&[new, &old[new.len()..]].concat()));
        let changed = Self(
            self.0
                .iter()
                .map(|part| bits(part).replace(&old, &new).as_bytes().chunks(8).map(byte).collect())
                .collect(),
        );
        assert!(changed.0[0] != self.0[0], "the configuration lacks the element");
        changed
    }

    fn decode(&self, transposer: Transposer) -> Vec<f32> {
        let mut decoder = Decoder::new(&self.0[0], &DecodeOptions::new().transposer(transposer)).unwrap();
        self.0[1..].iter().flat_map(|unit| decoder.decode(unit).unwrap().samples().to_vec()).collect()
    }
}

fn element(oversampling: f32, order: u8) -> Vec<u8> {
    TransposerConfig::new(oversampling, order).unwrap().to_bytes()
}

#[test]
fn the_stream_drives_the_transposer_with_its_own_values() {
    let stream = Stream::encode(48_000, 2.5, 4);
    let (own, qmf) = (stream.decode(Transposer::Auto), stream.decode(Transposer::Qmf));
    assert!(own == stream.decode(Transposer::Dft) && own != qmf);
    let with = |bytes: &[u8]| stream.overwrite(&element(2.5, 4), bytes).decode(Transposer::Auto);
    // The nearest other values each give other sound.
    for (oversampling, order) in [(2.4375, 4), (2.5625, 4), (2.5, 3)] {
        assert!(with(&element(oversampling, order)) != own, "F = {oversampling}, T = {order}");
    }
    // A decoder that does not know the element plays the stream with its standard transposer.
    assert!(with(b"else") == qmf);
}

#[test]
fn the_order_that_was_asked_for_has_bands_to_fill() {
    for (sample_rate, order) in [(48_000, 3), (44_100, 4), (32_000, 3), (24_000, 4)] {
        let stream = Stream::encode(sample_rate, 2.0, order);
        let lower = stream.overwrite(&element(2.0, order), &element(2.0, order - 1));
        assert!(
            lower.decode(Transposer::Auto) != stream.decode(Transposer::Auto),
            "T = {order} at {sample_rate} Hz"
        );
    }
}
