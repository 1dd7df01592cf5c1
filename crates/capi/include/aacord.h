/* aacord: AAC-LC, HE-AAC and USAC, packet by packet. MIT OR Apache-2.0.
 *
 * Samples are floats with full scale at 1, interleaved in WAVE order. One thread at a time may use an encoder or a
 * decoder. Any pointer may be null, which gives AACORD_STATUS_SETTING unless a function says otherwise.
 *
 * Generated from the Rust source: run the crate's tests with AACORD_WRITE_HEADER=1. */

#ifndef AACORD_H
#define AACORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The full dynamic range.
#define AACORD_DRC_OFF 0

// For not waking anyone.
#define AACORD_DRC_NIGHT 1

// For noisy surroundings.
#define AACORD_DRC_NOISY 2

// For small loudspeakers.
#define AACORD_DRC_LIMITED 3

// For a low volume.
#define AACORD_DRC_LOW_LEVEL 4

// For clearer dialogue.
#define AACORD_DRC_DIALOG 5

// Compression for no one purpose.
#define AACORD_DRC_GENERAL 6

// AAC-LC from 48 kb/s a channel up, and USAC or HE-AAC below.
#define AACORD_PROFILE_AUTO 0

// AAC-LC.
#define AACORD_PROFILE_LC 1

// HE-AAC.
#define AACORD_PROFILE_HE 2

// HE-AAC v2.
#define AACORD_PROFILE_HE_V2 3

// USAC (xHE-AAC).
#define AACORD_PROFILE_USAC 4

// The outcome of a call. `aacord_last_error` gives the cause of a failure.
typedef enum AacordStatus {
  // Success.
  AACORD_STATUS_OK = 0,
  // The stream breaks the standard.
  AACORD_STATUS_MALFORMED = 1,
  // The stream needs a tool that aacord lacks.
  AACORD_STATUS_UNSUPPORTED = 2,
  // The stream is larger than aacord allows.
  AACORD_STATUS_OVER_LIMIT = 3,
  // An argument is null or out of range.
  AACORD_STATUS_SETTING = 4,
  // A fault in aacord. The encoder or decoder can now only be freed.
  AACORD_STATUS_INTERNAL = 5,
} AacordStatus;

// A decoder for one stream.
typedef struct AacordDecoder AacordDecoder;

// An encoder for one stream.
typedef struct AacordEncoder AacordEncoder;

// Choices for a decoder. All zeros leave the stream as it is.
typedef struct AacordDecodeOptions {
  // The loudness to bring the stream to, from -63 to -5 LKFS, or 0.
  float loudness;
  // One of `AACORD_DRC_*`.
  uint32_t drc;
} AacordDecodeOptions;

// The shape of some audio.
typedef struct AacordFormat {
  // In Hz.
  uint32_t sample_rate;
  // The number of channels.
  uint32_t channels;
  // Their loudspeakers as a WAVE channel mask. In an encoder's input, 0 means the usual ones.
  uint32_t channel_mask;
} AacordFormat;

// Decoded audio. It lasts until the next call on its decoder.
typedef struct AacordFrame {
  // `length * format.channels` samples.
  const float *samples;
  // Samples in each channel.
  size_t length;
  // It may change from one frame to the next.
  struct AacordFormat format;
} AacordFrame;

// Choices for an encoder. All zeros give AAC-LC of high quality.
typedef struct AacordEncodeOptions {
  // One of `AACORD_PROFILE_*`.
  uint32_t profile;
  // The average bits a second of all channels together, or 0.
  uint32_t bit_rate;
  // Instead of a bit rate, a constant quality from 1 to 9, or 0.
  uint8_t quality;
  // Whether the bit rate also holds within the decoder's buffer.
  bool constant;
} AacordEncodeOptions;

// What a muxer must know about an encoder's stream.
typedef struct AacordStream {
  // The AudioSpecificConfig. It lasts as long as the encoder.
  const uint8_t *config;
  // Its size in bytes.
  size_t config_size;
  // What a decoder gives. The input is resampled if its rate is another.
  struct AacordFormat format;
  // One of `AACORD_PROFILE_*`, other than the automatic one.
  uint32_t profile;
  // The samples of each channel that an access unit decodes to.
  size_t frame_length;
  // The decoded samples of each channel that come before the recording.
  size_t delay;
  // The recording's samples in each channel so far; exact after `aacord_encoder_finish`.
  uint64_t length;
} AacordStream;

// An access unit. It lasts until the next call on its encoder.
typedef struct AacordPacket {
  // Null when more samples are needed, or after the last unit.
  const uint8_t *data;
  // The size in bytes.
  size_t size;
  // Whether playback can start here.
  bool is_sync;
} AacordPacket;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *aacord_version(void);

// The cause of this thread's latest failure, in UTF-8. It lasts until the next.
const char *aacord_last_error(void);

// Makes a decoder from an AudioSpecificConfig. `options` may be null. On failure `*decoder` is null.
//
// # Safety
//
// `config` must point to `size` bytes.
enum AacordStatus aacord_decoder_new(const uint8_t *config,
                                     size_t size,
                                     const struct AacordDecodeOptions *options,
                                     struct AacordDecoder **decoder);

// Decodes one access unit. If the unit is at fault, `aacord_decoder_conceal` fills the gap and decoding goes on.
//
// # Safety
//
// `unit` must point to `size` bytes.
enum AacordStatus aacord_decoder_decode(struct AacordDecoder *decoder,
                                        const uint8_t *unit,
                                        size_t size,
                                        struct AacordFrame *frame);

// Makes up a frame in place of a unit that is lost or damaged. A run of them fades out.
enum AacordStatus aacord_decoder_conceal(struct AacordDecoder *decoder, struct AacordFrame *frame);

// Forgets the signal so far, before a jump to another place in the stream.
enum AacordStatus aacord_decoder_reset(struct AacordDecoder *decoder);

// Frees a decoder. Null is ignored.
void aacord_decoder_free(struct AacordDecoder *decoder);

// Makes an encoder for audio of the format `source`. `options` may be null. On failure `*encoder` is null.
enum AacordStatus aacord_encoder_new(struct AacordFormat source,
                                     const struct AacordEncodeOptions *options,
                                     struct AacordEncoder **encoder);

// Describes the encoder's stream.
enum AacordStatus aacord_encoder_stream(struct AacordEncoder *encoder, struct AacordStream *stream);

// Takes `count` samples, the same number for each channel. They wait in memory until their units are pulled.
//
// # Safety
//
// `samples` must point to `count` floats.
enum AacordStatus aacord_encoder_push(struct AacordEncoder *encoder, const float *samples, size_t count);

// Ends the input, so that all the remaining units can be pulled.
enum AacordStatus aacord_encoder_finish(struct AacordEncoder *encoder);

// Gives the next access unit, if one is ready.
enum AacordStatus aacord_encoder_pull(struct AacordEncoder *encoder, struct AacordPacket *packet);

// Frees an encoder. Null is ignored.
void aacord_encoder_free(struct AacordEncoder *encoder);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* AACORD_H */
