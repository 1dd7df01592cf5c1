/* Encodes a tone in each profile, decodes it again, and checks what comes back. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "aacord.h"

#define CHECK(condition)                                                                       \
    do {                                                                                       \
        if (!(condition)) {                                                                    \
            fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #condition, aacord_last_error());  \
            exit(1);                                                                           \
        }                                                                                      \
    } while (0)
#define TRY(call) CHECK((call) == AACORD_STATUS_OK)

enum { RATE = 48000, CHANNELS = 2, LENGTH = 24000 };

static const AacordFormat STEREO = {RATE, CHANNELS, 0};
static float tone[LENGTH * CHANNELS];

static void round_trip(uint32_t profile, uint32_t bit_rate) {
    AacordEncodeOptions options = {.profile = profile, .bit_rate = bit_rate};
    AacordEncoder *encoder;
    TRY(aacord_encoder_new(STEREO, &options, &encoder));
    TRY(aacord_encoder_push(encoder, tone, LENGTH * CHANNELS));
    TRY(aacord_encoder_finish(encoder));
    AacordStream stream;
    TRY(aacord_encoder_stream(encoder, &stream));
    CHECK(stream.profile == profile && stream.format.sample_rate == RATE && stream.length == LENGTH);

    AacordDecoder *decoder;
    TRY(aacord_decoder_new(stream.config, stream.config_size, NULL, &decoder));
    AacordFrame frame;
    size_t position = 0;
    double signal = 0, error = 0;
    for (;;) {
        AacordPacket packet;
        TRY(aacord_encoder_pull(encoder, &packet));
        if (!packet.data) break;
        TRY(aacord_decoder_decode(decoder, packet.data, packet.size, &frame));
        CHECK(frame.length == stream.frame_length && frame.format.channel_mask == 3);
        for (size_t i = 0; i < frame.length; i++, position++) {
            if (position < stream.delay || position >= stream.delay + LENGTH) continue;
            double wanted = tone[(position - stream.delay) * CHANNELS];
            signal += wanted * wanted;
            error += pow(frame.samples[i * CHANNELS] - wanted, 2);
        }
    }
    CHECK(position >= stream.delay + LENGTH && error < signal / 20);

    CHECK(aacord_decoder_decode(decoder, NULL, 0, &frame) == AACORD_STATUS_MALFORMED);
    TRY(aacord_decoder_conceal(decoder, &frame));
    CHECK(frame.length == stream.frame_length);
    TRY(aacord_decoder_reset(decoder));
    aacord_decoder_free(decoder);
    aacord_encoder_free(encoder);
}

static void mistakes_are_named(void) {
    static const uint8_t main_profile[] = {0x09, 0x90};
    AacordDecoder *decoder;
    CHECK(aacord_decoder_new(main_profile, 2, NULL, &decoder) == AACORD_STATUS_UNSUPPORTED);
    CHECK(!decoder && strstr(aacord_last_error(), "AAC Main"));
    CHECK(aacord_decoder_new(NULL, 2, NULL, &decoder) == AACORD_STATUS_SETTING);
    CHECK(aacord_decoder_reset(NULL) == AACORD_STATUS_SETTING);
    aacord_decoder_free(NULL);

    AacordEncodeOptions unknown = {.profile = 99};
    AacordEncoder *encoder;
    CHECK(aacord_encoder_new(STEREO, &unknown, &encoder) == AACORD_STATUS_SETTING);
    CHECK(!encoder && strstr(aacord_last_error(), "99"));
    TRY(aacord_encoder_new(STEREO, NULL, &encoder));
    const float not_finite[CHANNELS] = {0, NAN};
    CHECK(aacord_encoder_push(encoder, not_finite, CHANNELS) != AACORD_STATUS_OK);
    TRY(aacord_encoder_push(encoder, tone, CHANNELS));
    aacord_encoder_free(encoder);
}

int main(void) {
    for (int i = 0; i < LENGTH * CHANNELS; i++) tone[i] = 0.3f * sinf(0.05f * (float)(i / CHANNELS));
    round_trip(AACORD_PROFILE_LC, 128000);
    round_trip(AACORD_PROFILE_HE, 64000);
    round_trip(AACORD_PROFILE_HE_V2, 32000);
    round_trip(AACORD_PROFILE_USAC, 64000);
    mistakes_are_named();
    printf("aacord %s works from C\n", aacord_version());
    return 0;
}
