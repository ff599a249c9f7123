#include "sampler.h"

#include "wire.h"

static const struct pg_channel *find_integrator(const struct pg_profile *profile)
{
    for (size_t i = 0; i < profile->channel_count; i++) {
        if (profile->channels[i].input == PG_INPUT_INTEGRATOR) {
            return &profile->channels[i];
        }
    }
    return NULL;
}

void pg_sampler_rewind(struct pg_sampler *sampler)
{
    sampler->tick = 0;
    sampler->position = 0;
    pg_piezo_reset(&sampler->piezo);
}

/* False while the integrator's delay line fills. The raw channel is delayed with its integral. */
static bool integrate(struct pg_sampler *sampler, int32_t *codes)
{
    const struct pg_channel *channels = sampler->profile->channels;
    const struct pg_channel *integrator = find_integrator(sampler->profile);
    if (integrator == NULL) {
        return true;
    }
    int32_t *raw = &codes[integrator->index];
    int32_t zero = channels[integrator->index].zero;
    struct pg_piezo_output output;
    if (!pg_piezo_step(&sampler->piezo, (int16_t)(*raw - zero), &output)) {
        return false;
    }
    *raw = output.raw + zero;
    codes[integrator - channels] = output.integral;
    return true;
}

static int32_t sawtooth_code(const struct pg_channel *channel, uint32_t place, uint32_t number)
{
    uint32_t step = (1u << (channel->bits - 8)) + 1;
    return channel->lowest + (int32_t)((number + 32 * place) * step % (1u << channel->bits));
}

static void pack(const struct pg_profile *profile, struct pg_slot *slot, uint32_t position,
                 const int32_t *codes)
{
    bool interleaved = profile->wire == PG_WIRE_FIXED;
    uint32_t start = interleaved ? position * profile->payload_bytes / profile->ticks_per_frame : 0;
    for (uint32_t i = 0; i < profile->channel_count; i++) {
        const struct pg_channel *channel = &profile->channels[i];
        uint32_t words = interleaved ? 1 : (uint32_t)profile->ticks_per_frame / channel->every;
        if (position % channel->every == 0) {
            uint32_t word = interleaved ? 0 : position / channel->every;
            uint32_t number = slot->tick / channel->every + word;
            int32_t code = slot->sawtooth ? sawtooth_code(channel, i, number) : codes[i];
            pg_put_le(&slot->payload[start + word * channel->word_bytes], (uint32_t)code,
                      channel->word_bytes);
        }
        start += words * channel->word_bytes;
    }
}

static void open_frame(struct pg_sampler *sampler)
{
    sampler->filling = pg_ring_vacant(&sampler->ring);
    if (sampler->filling != NULL) {
        sampler->filling->tick = sampler->tick;
        sampler->filling->sawtooth = sampler->sawtooth;
    }
}

static void close_frame(struct pg_sampler *sampler)
{
    if (sampler->filling != NULL) {
        pg_ring_commit(&sampler->ring);
    } else {
        sampler->overruns = sampler->overruns + 1;
    }
    pg_battery_update(&sampler->battery, &sampler->profile->battery);
    sampler->position = 0;
}

void pg_sampler_tick(struct pg_sampler *sampler, const int32_t *codes, bool valid)
{
    const struct pg_profile *profile = sampler->profile;
    int32_t row[PG_MAX_CHANNELS] = {0};
    for (size_t i = 0; i < profile->channel_count; i++) {
        row[i] = codes[i];
    }
    if (!integrate(sampler, row)) {
        return;
    }
    if (profile->battery.nv_per_code != 0) {
        pg_battery_add(&sampler->battery, row[profile->battery.channel]);
    }

    if (sampler->position == 0) {
        open_frame(sampler);
    }
    if (sampler->filling != NULL && (valid || sampler->filling->sawtooth)) {
        pack(profile, sampler->filling, sampler->position, row);
    } else {
        sampler->filling = NULL;
    }
    sampler->tick = sampler->tick + 1;
    if (++sampler->position == profile->ticks_per_frame) {
        close_frame(sampler);
    }
}
