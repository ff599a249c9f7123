/* A device on a port whose link and ticks the test drives. */
#ifndef BENCH_H
#define BENCH_H

#include "device.h"
#include "wire.h"

extern struct bench {
    struct pg_device device;
    bool sampling;
    bool source_is_broken;
    uint16_t faults;
    uint8_t sent[1 << 16];
    size_t sent_count, taken_count;
    const uint8_t *incoming;
    size_t incoming_count;
} bench;

struct frame {
    struct pg_header header;
    uint16_t length;
    const uint8_t *payload;
};

void bench_power_up(const char *profile_name);
void bench_poll(void);
void bench_receive(const uint8_t *bytes, size_t count);
void bench_command(enum pg_command command);
/* Ticks with the same codes, while the main loop stands still. */
void bench_tick(uint32_t ticks, const int32_t *codes);

bool bench_is_quiet(void);
struct frame bench_next_frame(void);
uint32_t get_le(const uint8_t *bytes, size_t count);

#endif
