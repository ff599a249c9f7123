/* From the fake chips to frames. Every input holds its own number and the tick at which it was
 * sensed, so a sample in the wrong place or from the wrong instant shows. */
#include "bench.h"
#include "check.h"
#include "fakes.h"
#include "sensors.h"

static struct pg_sensors sensors;
static struct fake_ads1299 ads;
static struct fake_lps35hw tonometers[2];
static int32_t now;

static int32_t sensed(enum pg_input input, int index, int32_t tick)
{
    return (input == PG_INPUT_ADC ? 0 : 100000 * (int)input) + 500 * index + tick;
}

static void power_up(const char *profile_name)
{
    bench_power_up(profile_name);
    memset(&sensors, 0, sizeof sensors);
    sensors.ads1299 = fake_ads1299_power_up(&ads);
    for (int i = 0; i < 2; i++) {
        sensors.tonometers[i] = fake_lps35hw_power_up(&tonometers[i]);
    }
}

static bool start(void)
{
    now = 0;
    bench_command(PG_COMMAND_START);
    return pg_sensors_start(&sensors, &bench.device.sampler);
}

static void run_frames(int frames)
{
    const struct pg_profile *profile = bench.device.sampler.profile;
    int32_t end = now + frames * profile->ticks_per_frame + (now ? 0 : sensors.lag);
    for (; now < end; now++) {
        int32_t inputs[8];
        uint16_t adc[8];
        for (int i = 0; i < 8; i++) {
            inputs[i] = sensed(PG_INPUT_ADS1299, i, now);
            adc[i] = (uint16_t)sensed(PG_INPUT_ADC, i, now);
            tonometers[i % 2].pressure = sensed(PG_INPUT_LPS35HW, i % 2, now);
        }
        if (ads.converting) {
            fake_ads1299_convert(&ads, inputs);
        }
        pg_sensors_tick(&sensors, adc);
        fake_now_us += 1000000 / profile->rate_hz;
    }
}

static void check_frame(uint32_t tick, uint16_t silent_channels)
{
    const struct pg_profile *profile = bench.device.sampler.profile;
    struct frame frame = bench_next_frame();
    CHECK_EQUAL(frame.header.tick, tick);
    for (size_t i = 0; i < profile->channel_count; i++) {
        const struct pg_channel *channel = &profile->channels[i];
        int32_t scale = silent_channels >> i & 1 ? 0 : channel->bits == 16 ? 16 : 1;
        for (uint32_t at = tick; at < tick + profile->ticks_per_frame; at += channel->every) {
            CHECK_EQUAL(get_le(frame.payload, channel->word_bytes),
                        scale * sensed(channel->input, channel->index, (int32_t)at));
            frame.payload += channel->word_bytes;
        }
    }
}

TEST(every_channel_of_a_tick_is_from_the_same_instant_also_after_a_restart)
{
    const char *names[] = {"dual-tonometer", "multi-sensor", "korotkoff-daq", "chest-patch"};
    for (size_t i = 0; i < 4; i++) {
        power_up(names[i]);
        for (int run = 0; run < 2; run++) {
            CHECK(start());
            run_frames(3);
            for (uint32_t frame = 0; frame < 3; frame++) {
                check_frame(frame * bench.device.sampler.profile->ticks_per_frame, 0);
            }
            CHECK(bench_is_quiet() && sensors.faults == 0);
            pg_sensors_stop(&sensors);
            bench_command(PG_COMMAND_STOP);
            CHECK(!ads.converting);
        }
    }
}

TEST(a_tonometer_absent_at_the_start_is_reported_and_the_rest_go_on)
{
    power_up("multi-sensor");
    tonometers[1].bus.unplugged = true;
    CHECK(start());
    run_frames(1);
    check_frame(0, 1 << 8);
    CHECK_EQUAL(sensors.faults, 1 << 8);
}

TEST(a_tonometer_pulled_out_leaves_a_gap_and_no_stale_sample)
{
    power_up("dual-tonometer");
    CHECK(start());
    run_frames(1);
    tonometers[0].bus.unplugged = true;
    run_frames(2);
    CHECK_EQUAL(sensors.faults, 1);
    tonometers[0].bus.unplugged = false;
    run_frames(2);
    check_frame(0, 0);
    check_frame(4 * 28, 0); /* Frame 3 would have begun with the result of an old trigger. */
    CHECK_EQUAL(sensors.faults, 0);
    CHECK_EQUAL(bench.device.sampler.overruns, 3);
}

TEST(a_bad_status_word_drops_its_frame)
{
    power_up("multi-sensor");
    CHECK(start());
    run_frames(1);
    ads.bus.unplugged = true;
    run_frames(1);
    CHECK_EQUAL(sensors.faults, 0x7F);
    check_frame(0, 0);
    CHECK(bench_is_quiet());
}

TEST(without_its_converter_the_multi_sensor_does_not_start)
{
    power_up("multi-sensor");
    ads.bus.unplugged = true;
    CHECK(!start());
    CHECK_EQUAL(sensors.faults, 0x7F);
}
