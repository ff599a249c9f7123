#include <stdlib.h>

#include "check.h"
#include "piezo.h"

static struct pg_piezo piezo;

/* The derivative of a pulse: a triangle with its peak at 300 ms and an area of 40000, a dicrotic
 * one a quarter as steep, and a run-off that brings the pulse back to zero. */
static int beat(int ms)
{
    int rise = 1000 - 25 * abs(ms - 300), dicrotic = 250 - 25 * abs(ms - 600);
    return (rise > 0 ? rise : 0) + (dicrotic > 0 ? dicrotic : 0) - (ms >= 400 && ms < 900 ? 85 : 0);
}

/* Keeps the last beat's integral. */
static void run_beats(int beats, int offset, int16_t *integral)
{
    pg_piezo_reset(&piezo);
    for (int tick = 0; tick < 1000 * beats + PG_PIEZO_DELAY_TICKS; tick++) {
        struct pg_piezo_output output;
        bool ready = pg_piezo_step(&piezo, (int16_t)(beat(tick % 1000) + offset), &output);
        CHECK_EQUAL(ready, tick >= PG_PIEZO_DELAY_TICKS);
        if (ready) {
            int ms = (tick - PG_PIEZO_DELAY_TICKS) % 1000;
            CHECK_EQUAL(output.raw, beat(ms) + offset);
            integral[ms] = output.integral;
        }
    }
}

TEST(the_integral_is_the_area_and_is_not_reset_by_the_dicrotic_wave)
{
    int16_t integral[1000];
    run_beats(3, 0, integral);
    CHECK_EQUAL(integral[300] * PG_PIEZO_UNIT, 20000);
    CHECK_EQUAL(integral[350] * PG_PIEZO_UNIT, 40000);
    CHECK(abs(integral[650] * PG_PIEZO_UNIT - (42500 - 85 * 250)) < 60);
    CHECK_EQUAL(integral[950], 0);
}

TEST(the_reset_comes_110_ms_before_the_peak)
{
    int16_t integral[1000];
    run_beats(2, 8, integral);
    CHECK_EQUAL(integral[189], 999);
    CHECK_EQUAL(integral[190], 0);
    CHECK_EQUAL(integral[191], 1);
}

TEST(an_offset_of_the_front_end_is_learnt)
{
    for (int offset = -60; offset <= 60; offset += 40) {
        int16_t integral[1000];
        run_beats(8, offset, integral);
        CHECK(abs(integral[350] * PG_PIEZO_UNIT - 40000) < 100);
        CHECK(abs(integral[950] * PG_PIEZO_UNIT) < 400);
    }
}

TEST(an_input_at_either_rail_saturates_without_wrapping_and_then_recovers)
{
    for (int16_t rail = -2048; rail < 2048; rail += 4095) {
        struct pg_piezo_output output = {0};
        pg_piezo_reset(&piezo);
        for (int tick = 0; tick < 40000; tick++) {
            pg_piezo_step(&piezo, rail, &output);
            CHECK(tick > 6000 || output.integral * rail >= 0);
        }
        for (int tick = 0; tick <= 40350 + PG_PIEZO_DELAY_TICKS; tick++) {
            pg_piezo_step(&piezo, (int16_t)beat(tick % 1000), &output);
        }
        CHECK(abs(output.integral * PG_PIEZO_UNIT - 40000) < 400);
    }
}
