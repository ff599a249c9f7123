/* A device as the firmware sees it. The tables are generated from the Python profiles. */
#ifndef PG_PROFILE_H
#define PG_PROFILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

_Static_assert(sizeof(int) >= 4, "24-bit codes are shifted as int");

#define PG_MAX_CHANNELS 16
#define PG_MAX_PAYLOAD 1024

enum pg_wire {
    PG_WIRE_FRAMED,
    PG_WIRE_FIXED, /* bare words, tick after tick, from power-up and with no commands */
};

enum pg_input {
    PG_INPUT_ADC,
    PG_INPUT_ADS1299,
    PG_INPUT_LPS35HW,
    PG_INPUT_INTEGRATOR,
};

struct pg_channel {
    enum pg_input input;
    uint8_t index; /* which input of that kind, from 0; for the integrator, the channel it sums */
    uint8_t word_bytes;
    uint8_t bits;
    uint8_t every; /* sampled on ticks that are a multiple of this */
    int32_t lowest;
    int32_t zero;
};

struct pg_battery_input {
    uint8_t channel;
    uint32_t nv_per_code; /* 0 where there is no battery */
    uint16_t low_mv;
};

struct pg_profile {
    const char *name;
    enum pg_wire wire;
    uint8_t id;
    uint32_t rate_hz;
    uint32_t baud;
    uint16_t ticks_per_frame;
    uint16_t payload_bytes;
    uint8_t channel_count;
    const struct pg_channel *channels;
    struct pg_battery_input battery;
};

/* Ends with NULL. */
extern const struct pg_profile *const pg_profiles[];

#endif
