#include "bench.h"
#include "check.h"

enum { FRAME = 28 }; /* the dual tonometer's ticks */

static const int32_t codes[PG_MAX_CHANNELS] = {11, 22, 33, 3000};

static void start(const char *profile_name)
{
    bench_power_up(profile_name);
    bench_command(PG_COMMAND_START);
}

static struct frame expect(enum pg_kind kind, uint32_t sequence, uint32_t tick)
{
    struct frame frame = bench_next_frame();
    CHECK_EQUAL(frame.header.kind, kind);
    CHECK_EQUAL(frame.header.sequence, sequence);
    CHECK_EQUAL(frame.header.tick, tick);
    return frame;
}

static struct frame ask_status(void)
{
    bench_poll();
    bench.taken_count = bench.sent_count;
    bench_command(PG_COMMAND_IDENTIFY);
    CHECK_EQUAL(bench_next_frame().header.kind, PG_KIND_IDENTITY);
    struct frame frame = bench_next_frame();
    CHECK_EQUAL(frame.header.kind, PG_KIND_STATUS);
    return frame;
}

TEST(a_device_is_idle_until_started_and_a_repeated_start_changes_nothing)
{
    bench_power_up("dual-tonometer");
    CHECK(bench_is_quiet() && !bench.sampling);
    bench_command(PG_COMMAND_START);
    bench_tick(FRAME - 1, codes);
    CHECK(bench_is_quiet());
    bench_command(PG_COMMAND_START);
    bench_tick(FRAME + 1, codes);
    expect(PG_KIND_SAMPLES, 0, 0);
    expect(PG_KIND_SAMPLES, 1, FRAME);
}

TEST(stop_sends_the_whole_frames_and_the_next_start_counts_from_zero)
{
    start("dual-tonometer");
    bench_tick(FRAME + 5, codes);
    bench_command(PG_COMMAND_STOP);
    bench_command(PG_COMMAND_STOP);
    expect(PG_KIND_SAMPLES, 0, 0);
    CHECK(bench_is_quiet() && !bench.sampling);
    bench_command(PG_COMMAND_START);
    bench_tick(FRAME - 1, codes);
    CHECK(bench_is_quiet());
    bench_tick(1, codes);
    expect(PG_KIND_SAMPLES, 1, 0);
}

TEST(overruns_drop_whole_frames_and_are_reported_until_a_reset)
{
    start("dual-tonometer");
    bench_tick((PG_RING_SLOTS + 2) * FRAME + 3, codes);
    for (uint32_t i = 0; i < PG_RING_SLOTS; i++) {
        expect(PG_KIND_SAMPLES, i, i * FRAME);
    }
    bench_tick(2 * FRAME - 3, codes); /* Room came too late for the frame under way. */
    expect(PG_KIND_SAMPLES, PG_RING_SLOTS, (PG_RING_SLOTS + 3) * FRAME);
    bench_command(PG_COMMAND_STOP);
    CHECK_EQUAL(get_le(ask_status().payload + 4, 4), 3);
    bench_command(PG_COMMAND_RESET);
    struct frame status = ask_status();
    CHECK_EQUAL(get_le(status.payload + 4, 4), 0);
    CHECK_EQUAL(status.header.sequence, 1);
}

TEST(status_comes_each_second_even_when_every_frame_is_dropped)
{
    start("dual-tonometer");
    bench.faults = 2;
    for (int tick = 0; tick < 2 * 680; tick++) {
        pg_sampler_tick(&bench.device.sampler, codes, false);
        bench_poll();
    }
    expect(PG_KIND_STATUS, 0, 680);
    struct frame status = expect(PG_KIND_STATUS, 1, 1360);
    CHECK_EQUAL(get_le(status.payload + 2, 2), 2);
    CHECK_EQUAL(get_le(status.payload + 4, 4), 1360 / FRAME);
    CHECK(bench_is_quiet());
}

TEST(a_frame_is_all_signal_or_all_sawtooth)
{
    start("dual-tonometer");
    bench_tick(3, codes);
    bench_command(PG_COMMAND_SAWTOOTH);
    bench_tick(2 * FRAME - 3, codes);
    struct frame signal = expect(PG_KIND_SAMPLES, 0, 0);
    CHECK_EQUAL(signal.header.flags, 0);
    CHECK_EQUAL(get_le(signal.payload + signal.length - 2, 2), 33);
    CHECK_EQUAL(expect(PG_KIND_SAMPLES, 1, FRAME).header.flags, PG_FLAG_SAWTOOTH);
}

TEST(the_counters_wrap)
{
    start("dual-tonometer");
    bench.device.sequence = 0xFFFF;
    bench.device.sampler.tick = bench.device.status_tick = 0u - 8;
    bench_tick(2 * FRAME, codes);
    expect(PG_KIND_SAMPLES, 0xFFFF, 0u - 8);
    expect(PG_KIND_SAMPLES, 0, FRAME - 8);
}

TEST(commands_are_found_amid_garbage_and_no_flipped_bit_makes_one)
{
    const uint8_t stream[] = {0xA5, 0xA5, 0x5A, 0x15, 0xEA, 0xA5, 0x5A, 0xA5, 0x5A, 0x10, 0xEF};
    bench_power_up("dual-tonometer");
    for (int bit = 0; bit < 32; bit++) {
        uint8_t damaged[] = {0xA5, 0x5A, 0x10, 0xEF};
        damaged[bit / 8] ^= (uint8_t)(1 << bit % 8);
        bench_receive(damaged, sizeof damaged);
    }
    for (size_t i = 0; i < sizeof stream; i++) {
        CHECK(bench_is_quiet() && !bench.sampling);
        bench_receive(&stream[i], 1);
    }
    CHECK(bench.sampling);
}

TEST(a_source_that_cannot_start_says_why_and_is_tried_again)
{
    bench_power_up("multi-sensor");
    bench.source_is_broken = true;
    bench.faults = 0x7F;
    bench_command(PG_COMMAND_START);
    CHECK_EQUAL(get_le(expect(PG_KIND_STATUS, 0, 0).payload + 2, 2), 0x7F);
    bench.source_is_broken = false;
    bench_command(PG_COMMAND_START);
    CHECK(bench.sampling);
}

TEST(the_published_format_runs_from_power_up_and_sends_nothing_but_samples)
{
    bench_power_up("four-site-pcg");
    bench_command(PG_COMMAND_IDENTIFY);
    for (int frame = 0; frame < 20; frame++) {
        bench_tick(24, codes);
        bench_poll();
    }
    CHECK_EQUAL(bench.sent_count, 20 * 240);
}

/* The converter sees half the battery, and 4096 codes span 2.8 V: 1.45 V is code 2121.1. */
static bool battery_is_low_at(int32_t code)
{
    bench_tick(60, (const int32_t[]){0, 0, 0, code});
    return ask_status().header.flags & PG_FLAG_BATTERY_LOW;
}

TEST(the_battery_warning_comes_under_its_threshold_and_does_not_flicker)
{
    start("chest-patch");
    CHECK(!(ask_status().header.flags & PG_FLAG_BATTERY_LOW));
    CHECK(!battery_is_low_at(3072));
    CHECK_EQUAL(get_le(ask_status().payload, 2), 4200);
    CHECK(!battery_is_low_at(2122));
    CHECK(battery_is_low_at(2121));
    CHECK(battery_is_low_at(2150));
    CHECK(!battery_is_low_at(2160));
}

TEST(one_dip_of_the_battery_is_no_warning)
{
    start("chest-patch");
    bench_tick(59, (const int32_t[]){0, 0, 0, 2600});
    bench_tick(1, (const int32_t[]){0, 0, 0, 1000});
    CHECK_EQUAL(bench_next_frame().header.flags, 0);
}
