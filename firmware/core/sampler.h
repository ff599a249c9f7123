/* The interrupt's half of the core: the mixed-rate schedule, which packs ticks into frames. */
#ifndef PG_SAMPLER_H
#define PG_SAMPLER_H

#include "battery.h"
#include "piezo.h"
#include "ring.h"

struct pg_sampler {
    const struct pg_profile *profile;
    struct pg_ring ring;
    struct pg_battery battery;
    _Atomic bool sawtooth;     /* takes effect at the next frame */
    _Atomic uint32_t tick;     /* the next one */
    _Atomic uint32_t overruns; /* frames dropped: the ring was full, or a reading failed */

    struct pg_piezo piezo;
    struct pg_slot *filling; /* NULL while a frame is being dropped */
    uint16_t position;       /* ticks into the frame */
};

/* Go back to tick 0. Only while no tick can come. */
void pg_sampler_rewind(struct pg_sampler *sampler);

/* Take one tick: a code for each channel, of which those not due are ignored.
 * If it is not `valid` its frame is dropped, so the host sees a gap and never a wrong sample. */
void pg_sampler_tick(struct pg_sampler *sampler, const int32_t *codes, bool valid);

#endif
