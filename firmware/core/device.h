/* The main loop's half of the core: obeys commands and sends what the sampler has packed. */
#ifndef PG_DEVICE_H
#define PG_DEVICE_H

#include "sampler.h"

struct pg_device {
    struct pg_sampler sampler;
    bool running;
    uint16_t sequence;
    uint32_t status_tick;
    uint32_t recent_bytes;
};

/* `device` must be all zeros, as a static one is. */
void pg_device_init(struct pg_device *device, const struct pg_profile *profile);

/* Call this for ever. It sends at most one frame of samples; false means that none was waiting. */
bool pg_device_poll(struct pg_device *device);

#endif
