#include "bench.h"

#include "check.h"
#include "port.h"

struct bench bench;

void pg_port_send(const uint8_t *bytes, size_t count)
{
    CHECK(bench.sent_count + count <= sizeof bench.sent);
    memcpy(&bench.sent[bench.sent_count], bytes, count);
    bench.sent_count += count;
}

bool pg_port_receive(uint8_t *byte)
{
    if (bench.incoming_count == 0) {
        return false;
    }
    bench.incoming_count--;
    *byte = *bench.incoming++;
    return true;
}

bool pg_source_start(struct pg_sampler *sampler)
{
    CHECK(sampler == &bench.device.sampler && !bench.sampling);
    return bench.sampling = !bench.source_is_broken;
}

void pg_source_stop(void)
{
    CHECK(bench.sampling);
    bench.sampling = false;
}

uint16_t pg_source_faults(void)
{
    return bench.faults;
}

bool pg_source_is_simulated(void)
{
    return false;
}

void bench_power_up(const char *profile_name)
{
    const struct pg_profile *const *profile = pg_profiles;
    while (*profile != NULL && strcmp((*profile)->name, profile_name) != 0) {
        profile++;
    }
    CHECK(*profile != NULL);
    memset(&bench, 0, sizeof bench);
    pg_device_init(&bench.device, *profile);
}

void bench_poll(void)
{
    while (pg_device_poll(&bench.device)) {
    }
}

void bench_receive(const uint8_t *bytes, size_t count)
{
    bench.incoming = bytes;
    bench.incoming_count = count;
    bench_poll();
    bench.incoming_count = 0;
}

void bench_command(enum pg_command command)
{
    bench_receive((const uint8_t[]){0xA5, 0x5A, (uint8_t)command, (uint8_t)~command}, 4);
}

void bench_tick(uint32_t ticks, const int32_t *codes)
{
    CHECK(bench.sampling);
    while (ticks--) {
        pg_sampler_tick(&bench.device.sampler, codes, true);
    }
}

bool bench_is_quiet(void)
{
    bench_poll();
    return bench.taken_count == bench.sent_count;
}

uint32_t get_le(const uint8_t *bytes, size_t count)
{
    return count ? get_le(bytes + 1, count - 1) << 8 | bytes[0] : 0;
}

struct frame bench_next_frame(void)
{
    CHECK(!bench_is_quiet());
    const uint8_t *at = &bench.sent[bench.taken_count];
    struct frame frame = {
        {at[3], at[4], at[5], (uint16_t)get_le(&at[6], 2), get_le(&at[8], 4)},
        (uint16_t)get_le(&at[12], 2),
        &at[14],
    };
    bench.taken_count += 18u + frame.length;
    return frame;
}
