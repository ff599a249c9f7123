/* Frames on their way from the sampling interrupt to the main loop: one writer, one reader. */
#ifndef PG_RING_H
#define PG_RING_H

#include <stdatomic.h>

#include "profile.h"

#define PG_RING_SLOTS 8u

struct pg_slot {
    uint32_t tick;
    bool sawtooth;
    uint8_t payload[PG_MAX_PAYLOAD];
};

/* All zeros is an empty ring. */
struct pg_ring {
    struct pg_slot slots[PG_RING_SLOTS];
    _Atomic uint32_t written;
    _Atomic uint32_t read;
};

/* The writer's side: the slot to fill, or NULL when the ring is full. */
struct pg_slot *pg_ring_vacant(struct pg_ring *ring);
void pg_ring_commit(struct pg_ring *ring);

/* The reader's side: the oldest frame, or NULL when the ring is empty. */
const struct pg_slot *pg_ring_oldest(struct pg_ring *ring);
void pg_ring_release(struct pg_ring *ring);

#endif
