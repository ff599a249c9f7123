#include "ads1299.h"
#include "check.h"
#include "fakes.h"
#include "lps35hw.h"

static const int32_t extremes[8] = {0, 1, -1, 8388607, -8388608, 0x123456, -0x123456, 4150272};
static struct fake_lps35hw lps;
static struct fake_ads1299 ads;

TEST(lps35hw_returns_each_conversion_once_and_only_when_done)
{
    struct pg_spi spi = fake_lps35hw_power_up(&lps);
    CHECK(pg_lps35hw_init(&spi));
    for (size_t i = 0; i < 8; i++) {
        int32_t code = 77;
        lps.pressure = extremes[i];
        pg_lps35hw_trigger(&spi);
        CHECK(!pg_lps35hw_read(&spi, &code) && code == 77);
        fake_now_us += 1000000 / 170;
        CHECK(pg_lps35hw_read(&spi, &code));
        CHECK_EQUAL(code, extremes[i]);
        CHECK(!pg_lps35hw_read(&spi, &code));
    }
}

TEST(lps35hw_left_free_running_is_brought_back_and_its_old_result_dropped)
{
    struct pg_spi spi = fake_lps35hw_power_up(&lps);
    lps.registers[0x10] = 0x50;
    lps.registers[0x27] = 0x03;
    int32_t code;
    CHECK(pg_lps35hw_init(&spi));
    CHECK(!pg_lps35hw_read(&spi, &code));
}

TEST(lps35hw_init_refuses_another_chip_and_a_reset_that_never_ends)
{
    struct pg_spi spi = fake_lps35hw_power_up(&lps);
    lps.registers[0x0F] = 0xB3;
    CHECK(!pg_lps35hw_init(&spi));
    spi = fake_lps35hw_power_up(&lps);
    lps.stuck_in_reset = true;
    CHECK(!pg_lps35hw_init(&spi));
}

TEST(ads1299_reads_the_inputs_in_use_at_gain_one)
{
    struct pg_spi spi = fake_ads1299_power_up(&ads);
    CHECK(pg_ads1299_init(&spi, 2000, 0x7F));
    pg_ads1299_start(&spi);
    fake_ads1299_convert(&ads, extremes);
    int32_t codes[8];
    CHECK(pg_ads1299_read(&spi, codes));
    CHECK(memcmp(codes, extremes, 7 * sizeof *codes) == 0);
    CHECK_EQUAL(codes[7], 0);
    pg_ads1299_stop(&spi);
    CHECK(!ads.converting);
}

TEST(ads1299_sets_its_rate_or_refuses_it)
{
    struct pg_spi spi = fake_ads1299_power_up(&ads);
    for (uint32_t rate_hz = 250; rate_hz <= 16000; rate_hz *= 2) {
        CHECK(pg_ads1299_init(&spi, rate_hz, 1));
        /* The modulator runs at 1.024 MHz, and DR picks a decimation of 64 to 4096. */
        CHECK_EQUAL(1024000 / (64 << (ads.registers[0x01] & 7)), rate_hz);
    }
    CHECK(!pg_ads1299_init(&spi, 680, 1));
    CHECK(!pg_ads1299_init(&spi, 125, 1));
}

TEST(ads1299_init_refuses_a_four_channel_chip_and_settings_that_do_not_stick)
{
    struct pg_spi spi = fake_ads1299_power_up(&ads);
    ads.forgetful = true;
    CHECK(!pg_ads1299_init(&spi, 2000, 1));
    ads.bus = (struct fake_bus){.unplugged = true, .floating = 0x3C};
    CHECK(!pg_ads1299_init(&spi, 2000, 1));
}

TEST(a_bus_stuck_low_or_high_never_passes_for_a_result)
{
    struct pg_spi to_lps = fake_lps35hw_power_up(&lps), to_ads = fake_ads1299_power_up(&ads);
    for (int level = 0; level <= 0xFF; level += 0xFF) {
        lps.bus = ads.bus = (struct fake_bus){.unplugged = true, .floating = (uint8_t)level};
        int32_t codes[8];
        CHECK(!pg_lps35hw_init(&to_lps) && !pg_lps35hw_read(&to_lps, codes));
        CHECK(!pg_ads1299_init(&to_ads, 2000, 1) && !pg_ads1299_read(&to_ads, codes));
    }
}
