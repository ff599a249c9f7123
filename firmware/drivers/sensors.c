#include "sensors.h"

#include "ads1299.h"
#include "lps35hw.h"

uint16_t pg_channels_on(const struct pg_profile *profile, enum pg_input input)
{
    uint16_t mask = 0;
    for (size_t i = 0; i < profile->channel_count; i++) {
        mask |= (uint16_t)((profile->channels[i].input == input) << i);
    }
    return mask;
}

bool pg_sensors_start(struct pg_sensors *sensors, struct pg_sampler *sampler)
{
    const struct pg_profile *profile = sampler->profile;
    uint8_t ads1299_inputs = 0;
    sensors->sampler = sampler;
    sensors->lag = sensors->phase = 0;
    sensors->primed = false;
    sensors->absent = 0;
    for (size_t i = 0; i < profile->channel_count; i++) {
        const struct pg_channel *channel = &profile->channels[i];
        if (channel->input == PG_INPUT_ADS1299) {
            ads1299_inputs |= (uint8_t)(1u << channel->index);
        } else if (channel->input == PG_INPUT_LPS35HW) {
            sensors->lag = channel->every;
            bool absent = !pg_lps35hw_init(&sensors->tonometers[channel->index]);
            sensors->absent |= (uint16_t)(absent << i);
        }
    }
    sensors->faults = sensors->absent;
    if (ads1299_inputs == 0) {
        return true;
    }
    if (!pg_ads1299_init(&sensors->ads1299, profile->rate_hz, ads1299_inputs)) {
        sensors->faults = sensors->absent | pg_channels_on(profile, PG_INPUT_ADS1299);
        return false;
    }
    pg_ads1299_start(&sensors->ads1299);
    return true;
}

void pg_sensors_stop(struct pg_sensors *sensors)
{
    if (pg_channels_on(sensors->sampler->profile, PG_INPUT_ADS1299)) {
        pg_ads1299_stop(&sensors->ads1299);
    }
}

/* The first result after a failure may be left over from an older trigger, so it is not used. */
static void note(struct pg_sensors *sensors, struct pg_sensor_row *row, uint16_t channels,
                 bool good)
{
    row->valid = row->valid && good && !(sensors->faults & channels);
    uint16_t others = sensors->faults & (uint16_t)~channels;
    sensors->faults = good ? others : others | channels;
}

static void read_converters(struct pg_sensors *sensors, struct pg_sensor_row *row,
                            const volatile uint16_t *adc)
{
    const struct pg_profile *profile = sensors->sampler->profile;
    uint16_t on_ads1299 = pg_channels_on(profile, PG_INPUT_ADS1299);
    int32_t codes[PG_ADS1299_INPUTS] = {0};
    if (on_ads1299) {
        note(sensors, row, on_ads1299, pg_ads1299_read(&sensors->ads1299, codes));
    }
    for (size_t i = 0; i < profile->channel_count; i++) {
        const struct pg_channel *channel = &profile->channels[i];
        if (channel->input == PG_INPUT_ADC) {
            row->codes[i] = *adc++ << (channel->bits - PG_ADC_BITS);
        } else if (channel->input == PG_INPUT_ADS1299) {
            row->codes[i] = codes[channel->index];
        }
    }
}

/* Read the last conversions into the row of their trigger, and trigger the next. */
static void turn_tonometers(struct pg_sensors *sensors, struct pg_sensor_row *triggered)
{
    const struct pg_profile *profile = sensors->sampler->profile;
    unsigned present = pg_channels_on(profile, PG_INPUT_LPS35HW) & ~(unsigned)sensors->absent;
    for (size_t i = 0; i < profile->channel_count; i++) {
        if (present >> i & 1) {
            const struct pg_spi *spi = &sensors->tonometers[profile->channels[i].index];
            if (sensors->primed) {
                bool good = pg_lps35hw_read(spi, &triggered->codes[i]);
                note(sensors, triggered, (uint16_t)(1u << i), good);
            }
            pg_lps35hw_trigger(spi);
        }
    }
}

void pg_sensors_tick(struct pg_sensors *sensors, const volatile uint16_t *adc)
{
    sensors->newest = (sensors->newest + 1u) % PG_SENSOR_ROWS;
    struct pg_sensor_row *row = &sensors->rows[sensors->newest];
    struct pg_sensor_row *complete =
        &sensors->rows[(sensors->newest + PG_SENSOR_ROWS - sensors->lag) % PG_SENSOR_ROWS];
    *row = (struct pg_sensor_row){.valid = true};
    read_converters(sensors, row, adc);

    if (sensors->phase == sensors->lag) {
        sensors->phase = 0;
        sensors->primed = true;
    }
    if (sensors->lag != 0 && sensors->phase++ == 0) {
        turn_tonometers(sensors, complete);
    }
    if (sensors->primed) {
        pg_sampler_tick(sensors->sampler, complete->codes, complete->valid);
    }
}
