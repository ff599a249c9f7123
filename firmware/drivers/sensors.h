/* Reads a profile's sensors on schedule and hands the sampler codes that belong to one instant.
 *
 * A tonometer is triggered on one tick and read at its next turn, 6 ms later. Sent as it came it
 * would lag the other channels by that much, so they wait for it. */
#ifndef PG_SENSORS_H
#define PG_SENSORS_H

#include "sampler.h"
#include "spi.h"

#define PG_TONOMETERS 2
#define PG_SENSOR_ROWS 16u /* more than a tonometer's `every` */
#define PG_ADC_BITS 12

struct pg_sensors {
    /* Set by the port. */
    struct pg_spi ads1299;
    struct pg_spi tonometers[PG_TONOMETERS];

    struct pg_sampler *sampler;
    struct pg_sensor_row {
        int32_t codes[PG_MAX_CHANNELS];
        bool valid;
    } rows[PG_SENSOR_ROWS];
    uint8_t newest;
    uint8_t lag;   /* ticks from a tonometer's trigger to its reading; 0 with no tonometer */
    uint8_t phase; /* ticks since the last trigger */
    bool primed;   /* a trigger has been followed by its reading */
    uint16_t absent;
    _Atomic uint16_t faults;
};

/* Bit n is set if channel n comes from that kind of input. */
uint16_t pg_channels_on(const struct pg_profile *profile, enum pg_input input);

/* A tonometer that is absent now reads 0 and counts among the faults, so the rest can be used.
 * False if the ADS1299 is absent, since it gives the ticks. */
bool pg_sensors_start(struct pg_sensors *sensors, struct pg_sampler *sampler);
void pg_sensors_stop(struct pg_sensors *sensors);

/* From the sampling interrupt. `adc` holds the results for the ADC's channels, in their order. */
void pg_sensors_tick(struct pg_sensors *sensors, const volatile uint16_t *adc);

#endif
