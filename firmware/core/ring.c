#include "ring.h"

_Static_assert((PG_RING_SLOTS & (PG_RING_SLOTS - 1)) == 0, "the counters wrap at a power of two");

/* Each counter has one writer, so plain atomic loads and stores do, even on a Cortex-M0. */

struct pg_slot *pg_ring_vacant(struct pg_ring *ring)
{
    uint32_t written = ring->written;
    return written - ring->read < PG_RING_SLOTS ? &ring->slots[written % PG_RING_SLOTS] : NULL;
}

void pg_ring_commit(struct pg_ring *ring)
{
    ring->written = ring->written + 1;
}

const struct pg_slot *pg_ring_oldest(struct pg_ring *ring)
{
    uint32_t read = ring->read;
    return read != ring->written ? &ring->slots[read % PG_RING_SLOTS] : NULL;
}

void pg_ring_release(struct pg_ring *ring)
{
    ring->read = ring->read + 1;
}
