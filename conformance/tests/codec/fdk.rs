//! The FDK AAC library, which Android uses, as an independent encoder and decoder.

#![allow(unsafe_code, reason = "a C library has no other interface")]

use std::ptr::{null, null_mut};

use aacord::{Container, Format, Profile};
use fdk_aac_sys as c;

/// A configuration and its access units, or frames with their transport headers.
#[derive(Clone, Default)]
pub struct Stream {
    pub config: Vec<u8>,
    pub units: Vec<Vec<u8>>,
}

/// Interleaved samples in WAVE order, with full scale at 1.
pub struct Decoded {
    pub format: Format,
    pub samples: Vec<f32>,
}

impl Decoded {
    /// The samples of a stream with so many channels. FDK doubles mono HE-AAC, in case parametric stereo follows.
    pub fn narrowed(&self, channels: usize) -> Vec<f32> {
        assert!(self.format.channels() == channels || (self.format.channels(), channels) == (2, 1));
        self.samples.iter().copied().step_by(self.format.channels() / channels).collect()
    }
}

struct Decoder(c::HANDLE_AACDECODER);

impl Drop for Decoder {
    fn drop(&mut self) {
        // SAFETY: the handle came from `aacDecoder_Open`, and this is its last use.
        unsafe { c::aacDecoder_Close(self.0) }
    }
}

/// Parameters that turn off the limiter, normalisation, DRC, the downmix and the low-power filter bank.
const BARE_OUTPUT: [(c::AACDEC_PARAM, i32); 6] = [
    (c::AACDEC_PARAM_AAC_PCM_LIMITER_ENABLE, 0),
    (c::AACDEC_PARAM_AAC_DRC_REFERENCE_LEVEL, -1),
    (c::AACDEC_PARAM_AAC_UNIDRC_SET_EFFECT, -1),
    (c::AACDEC_PARAM_AAC_PCM_MAX_OUTPUT_CHANNELS, -1),
    (c::AACDEC_PARAM_AAC_CONCEAL_METHOD, 1),
    (c::AACDEC_PARAM_AAC_QMF_LOWPOWER, 0),
];

/// Decodes raw access units to 16-bit accuracy. It panics if FDK refuses any.
pub fn decode(stream: &Stream) -> Decoded {
    decode_with(stream, &[])
}

/// Like [`decode`], with further parameters for the library.
pub fn decode_with(stream: &Stream, parameters: &[(c::AACDEC_PARAM, i32)]) -> Decoded {
    let (mut pcm, mut samples) = (vec![0i16; 1 << 16], Vec::new());
    // SAFETY: every pointer is to a live buffer whose length goes with it, and FDK keeps none of them.
    unsafe {
        let decoder = Decoder(c::aacDecoder_Open(c::TRANSPORT_TYPE_TT_MP4_RAW, 1));
        let mut config = stream.config.clone();
        let status = c::aacDecoder_ConfigRaw(decoder.0, &mut config.as_mut_ptr(), &(config.len() as u32));
        assert_eq!(status, 0, "FDK refuses the config {config:02x?}: {status:#x}");
        for &(parameter, value) in BARE_OUTPUT.iter().chain(parameters) {
            assert_eq!(c::aacDecoder_SetParam(decoder.0, parameter, value), 0);
        }
        let mut shape = (0, 0);
        for (index, mut unit) in stream.units.iter().cloned().enumerate() {
            let size = unit.len() as u32;
            c::aacDecoder_Fill(decoder.0, &mut unit.as_mut_ptr(), &size, &mut { size });
            let status = c::aacDecoder_DecodeFrame(decoder.0, pcm.as_mut_ptr(), pcm.len() as i32, 0);
            assert_eq!(status, 0, "FDK refuses unit {index}: {status:#x}");
            let info = &*c::aacDecoder_GetStreamInfo(decoder.0);
            shape = (info.sampleRate as u32, info.numChannels as usize);
            samples.extend(
                pcm[..info.frameSize as usize * shape.1].iter().map(|&sample| f32::from(sample) / 32_768.0),
            );
        }
        Decoded { format: Format::new(shape.0, shape.1).unwrap(), samples }
    }
}

struct Encoder(c::HANDLE_AACENCODER);

impl Drop for Encoder {
    fn drop(&mut self) {
        // SAFETY: the handle came from `aacEncOpen`, and this is its last use.
        unsafe { c::aacEncClose(&mut self.0) };
    }
}

impl Encoder {
    /// Takes some samples, or the end of the input if there are none. Gives how many it took and the bytes that
    /// they completed, or `None` after the last frame.
    fn step(&mut self, pcm: &mut [i16]) -> Option<(usize, Vec<u8>)> {
        let mut bytes = vec![0u8; 1 << 14];
        let mut pointers = [pcm.as_mut_ptr().cast(), bytes.as_mut_ptr().cast()];
        let mut kinds = [
            c::AACENC_BufferIdentifier_IN_AUDIO_DATA as i32,
            c::AACENC_BufferIdentifier_OUT_BITSTREAM_DATA as i32,
        ];
        let (mut sizes, mut widths) = ([2 * pcm.len() as i32, bytes.len() as i32], [2, 1]);
        let [input, output] = [0, 1].map(|index| c::AACENC_BufDesc {
            numBufs: 1,
            bufs: &raw mut pointers[index],
            bufferIdentifiers: &raw mut kinds[index],
            bufSizes: &raw mut sizes[index],
            bufElSizes: &raw mut widths[index],
        });
        let given = c::AACENC_InArgs {
            numInSamples: if pcm.is_empty() { -1 } else { pcm.len() as i32 },
            numAncBytes: 0,
        };
        // SAFETY: the descriptions point to buffers that outlive the call, and zeros are valid counters.
        let (status, made) = unsafe {
            let mut made = std::mem::zeroed();
            (c::aacEncEncode(self.0, &input, &output, &given, &mut made), made)
        };
        assert!([0, c::AACENC_ERROR_AACENC_ENCODE_EOF].contains(&status), "FDK fails to encode: {status:#x}");
        bytes.truncate(made.numOutBytes as usize);
        (status == 0).then_some((made.numInSamples as usize, bytes))
    }
}

/// Encodes up to six channels. For MP4 the units are raw; for the others, joined together they are the file.
pub fn encode(
    samples: &[f32],
    format: Format,
    profile: Profile,
    bit_rate: u32,
    container: Container,
) -> Stream {
    encode_with(samples, format, profile, bit_rate, container, &[])
}

/// Like [`encode`], with further parameters for the library.
pub fn encode_with(
    samples: &[f32],
    format: Format,
    profile: Profile,
    bit_rate: u32,
    container: Container,
    parameters: &[(c::AACENC_PARAM, u32)],
) -> Stream {
    let object_type = match profile {
        Profile::He => 5,
        Profile::HeV2 => 29,
        _ => 2,
    };
    // SBR is signalled explicitly (2) where the transport allows it.
    let (transport, signalling) = match container {
        Container::Adts => (c::TRANSPORT_TYPE_TT_MP4_ADTS, 0),
        Container::Adif => (c::TRANSPORT_TYPE_TT_MP4_ADIF, 0),
        Container::Loas => (c::TRANSPORT_TYPE_TT_MP4_LOAS, 2),
        _ => (c::TRANSPORT_TYPE_TT_MP4_RAW, 2),
    };
    let usual = [
        (c::AACENC_PARAM_AACENC_AOT, object_type),
        (c::AACENC_PARAM_AACENC_SAMPLERATE, format.sample_rate()),
        (c::AACENC_PARAM_AACENC_CHANNELMODE, format.channels() as u32),
        (c::AACENC_PARAM_AACENC_CHANNELORDER, 1),
        (c::AACENC_PARAM_AACENC_BITRATE, bit_rate),
        (c::AACENC_PARAM_AACENC_TRANSMUX, transport as u32),
        (c::AACENC_PARAM_AACENC_SIGNALING_MODE, signalling),
    ];
    let mut encoder = Encoder(null_mut());
    // SAFETY: FDK fills in the handle and the plain struct; a call without buffers applies the parameters.
    let info = unsafe {
        assert_eq!(c::aacEncOpen(&mut encoder.0, 0, format.channels() as u32), 0);
        for &(parameter, value) in usual.iter().chain(parameters) {
            assert_eq!(
                c::aacEncoder_SetParam(encoder.0, parameter, value),
                0,
                "FDK refuses {value} for {parameter:#x}"
            );
        }
        assert_eq!(
            c::aacEncEncode(encoder.0, null(), null(), null(), null_mut()),
            0,
            "FDK refuses the settings"
        );
        let mut info = std::mem::zeroed();
        c::aacEncInfo(encoder.0, &mut info);
        info
    };
    let mut stream = Stream { config: info.confBuf[..info.confSize as usize].into(), units: Vec::new() };
    let mut pcm: Vec<i16> = samples.iter().map(|sample| (sample * 32_768.0).round() as i16).collect();
    let mut position = 0;
    while let Some((taken, bytes)) = encoder.step(&mut pcm[position..]) {
        position += taken;
        stream.units.extend(Some(bytes).filter(|bytes| !bytes.is_empty()));
    }
    stream
}
