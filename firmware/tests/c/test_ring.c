#include <pthread.h>
#include <sched.h>

#include "check.h"
#include "ring.h"

enum { FRAMES = 2000 };

static struct pg_ring ring;

static void *write_frames(void *unused)
{
    for (uint32_t i = 0; i < FRAMES; i++) {
        struct pg_slot *slot;
        while ((slot = pg_ring_vacant(&ring)) == NULL) {
            sched_yield();
        }
        slot->tick = i;
        memset(slot->payload, (uint8_t)i, sizeof slot->payload);
        pg_ring_commit(&ring);
    }
    return unused;
}

TEST(frames_cross_between_threads_whole_and_in_order_while_the_counters_wrap)
{
    ring.written = ring.read = 0u - FRAMES / 2;
    pthread_t writer;
    CHECK_EQUAL(pthread_create(&writer, NULL, write_frames, NULL), 0);
    for (uint32_t i = 0; i < FRAMES; i++) {
        const struct pg_slot *slot;
        while ((slot = pg_ring_oldest(&ring)) == NULL) {
            sched_yield();
        }
        CHECK_EQUAL(slot->tick, i);
        CHECK(slot->payload[0] == (uint8_t)i && slot->payload[PG_MAX_PAYLOAD - 1] == (uint8_t)i);
        pg_ring_release(&ring);
    }
    pthread_join(writer, NULL);
    CHECK(pg_ring_oldest(&ring) == NULL);
}
