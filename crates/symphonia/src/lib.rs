//! Gives [Symphonia](https://docs.rs/symphonia) a decoder for AAC-LC, HE-AAC v1 and v2, and xHE-AAC.
//!
//! ```
//! use symphonia::core::codecs::registry::CodecRegistry;
//!
//! let mut codecs = CodecRegistry::new();
//! symphonia::default::register_enabled_codecs(&mut codecs);
//! aacord_symphonia::register(&mut codecs);
//! // Now use `codecs` wherever you used `symphonia::default::get_codecs()`.
//! # assert!(codecs.get_audio_decoder(symphonia::core::codecs::audio::well_known::CODEC_ID_AAC).is_some());
//! ```
//!
//! Take the sample rate and channels from each decoded buffer. Many HE-AAC files state half their real rate, or mono
//! for stereo, and only their frames tell.

use aacord::{DecodeOptions, Decoder, ErrorKind, Format};
use symphonia_core::audio::{
    AsGenericAudioBufferRef, Audio, AudioBuffer, AudioMut, AudioSpec, Channels, GenericAudioBufferRef,
    Position,
};
use symphonia_core::codecs::CodecInfo;
use symphonia_core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia_core::codecs::audio::{
    AudioCodecParameters, AudioDecoder, AudioDecoderOptions, FinalizeResult,
};
use symphonia_core::codecs::registry::{CodecRegistry, RegisterableAudioDecoder, SupportedAudioCodec};
use symphonia_core::common::Tier;
use symphonia_core::errors::{Error, Result};
use symphonia_core::packet::PacketRef;
use symphonia_core::support_audio_codec;

static CODECS: [SupportedAudioCodec; 1] =
    [support_audio_codec!(CODEC_ID_AAC, "aac", "AAC-LC, HE-AAC and USAC (aacord)")];

/// Makes `registry` use aacord for AAC, ahead of any other decoder that it has.
pub fn register(registry: &mut CodecRegistry) {
    registry.register_audio_decoder_at_tier::<AacordDecoder>(Tier::Preferred);
}

/// aacord's packet decoder as a Symphonia [`AudioDecoder`].
///
/// A damaged packet gives [`Error::DecodeError`]. Skip it, and decoding goes on with the next.
pub struct AacordDecoder {
    decoder: Decoder,
    parameters: AudioCodecParameters,
    gapless: bool,
    buffer: AudioBuffer<f32>,
}

impl AacordDecoder {
    /// A decoder with aacord's own `options`, such as a loudness target. One made by a registry has the defaults.
    pub fn new(
        parameters: &AudioCodecParameters,
        common: &AudioDecoderOptions,
        options: &DecodeOptions,
    ) -> Result<Self> {
        if parameters.codec != CODEC_ID_AAC {
            return Err(Error::Unsupported("aacord: the track is not AAC"));
        }
        let decoder = match &parameters.extra_data {
            Some(config) => Decoder::new(config, options),
            None => Decoder::new(&config_of_adts(parameters)?, options),
        }
        .map_err(|error| match error.kind() {
            ErrorKind::Unsupported => Error::Unsupported("aacord: the profile is not AAC-LC, HE-AAC or USAC"),
            ErrorKind::OverLimit => Error::LimitError("aacord: the stream has too many channels or elements"),
            ErrorKind::Setting => Error::Unsupported("aacord: a decoding option is out of range"),
            _ => Error::DecodeError("aacord: the audio config is malformed"),
        })?;
        let buffer = AudioBuffer::new(spec_of(decoder.format()), decoder.frame_length());
        let mut this = Self { decoder, parameters: parameters.clone(), gapless: common.gapless, buffer };
        this.restate_parameters();
        Ok(this)
    }

    /// The decoder inside, which knows the stream's profile, loudness and tools.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    fn restate_parameters(&mut self) {
        let spec = self.buffer.spec();
        self.parameters.with_sample_rate(spec.rate()).with_channels(spec.channels().clone());
        self.parameters.with_max_frames_per_packet(self.buffer.capacity() as u64);
    }
}

/// Symphonia's ADTS reader gives only the rate and channels, so this is the `AudioSpecificConfig` of AAC-LC for them.
fn config_of_adts(parameters: &AudioCodecParameters) -> Result<[u8; 5]> {
    const LOW_COMPLEXITY_AT_ANY_RATE: u64 = 2 << 4 | 15;
    let rate = parameters.sample_rate.ok_or(Error::DecodeError("aacord: the track states no sample rate"))?;
    let configuration = match parameters.channels.as_ref().map(Channels::count) {
        Some(count @ 1..=6) => count as u64,
        Some(8) => 7,
        _ => 0,
    };
    let bits = (LOW_COMPLEXITY_AT_ANY_RATE << 24 | u64::from(rate.min(0xff_ffff))) << 7 | configuration << 3;
    let [_, _, _, config @ ..] = bits.to_be_bytes();
    Ok(config)
}

fn spec_of(format: Format) -> AudioSpec {
    // Symphonia numbers its first positions as WAVE does.
    let positions = Position::from_bits_truncate(format.channel_mask().into());
    let is_complete = positions.bits().count_ones() as usize == format.channels();
    let channels = if is_complete {
        Channels::Positioned(positions)
    } else {
        Channels::Discrete(format.channels() as u16)
    };
    AudioSpec::new(format.sample_rate(), channels)
}

impl AudioDecoder for AacordDecoder {
    fn reset(&mut self) {
        self.decoder.reset();
    }

    fn codec_info(&self) -> &CodecInfo {
        &CODECS[0].info
    }

    fn codec_params(&self) -> &AudioCodecParameters {
        &self.parameters
    }

    fn decode_ref(&mut self, packet: &PacketRef<'_>) -> Result<GenericAudioBufferRef<'_>> {
        self.buffer.clear();
        let frame = match self.decoder.decode(packet.data) {
            Ok(frame) => frame,
            Err(_) => {
                // The made-up frame is dropped, but lets the next one fade in.
                self.decoder.conceal();
                return Err(Error::DecodeError("aacord: the packet is damaged"));
            }
        };
        let spec = spec_of(frame.format());
        if spec != *self.buffer.spec() || frame.length() > self.buffer.capacity() {
            self.buffer = AudioBuffer::new(spec, frame.length());
        }
        self.buffer.render_uninit(Some(frame.length()));
        self.buffer.copy_from_slice_interleaved(&frame.samples());
        self.restate_parameters();
        if self.gapless {
            self.buffer.trim(packet.trim_start.get() as usize, packet.trim_end.get() as usize);
        }
        Ok(self.last_decoded())
    }

    fn finalize(&mut self) -> FinalizeResult {
        FinalizeResult::default()
    }

    fn last_decoded(&self) -> GenericAudioBufferRef<'_> {
        self.buffer.as_generic_audio_buffer_ref()
    }
}

impl RegisterableAudioDecoder for AacordDecoder {
    fn try_registry_new(
        parameters: &AudioCodecParameters,
        common: &AudioDecoderOptions,
    ) -> Result<Box<dyn AudioDecoder>> {
        Ok(Box::new(Self::new(parameters, common, &DecodeOptions::new())?))
    }

    fn supported_codecs() -> &'static [SupportedAudioCodec] {
        &CODECS
    }
}
