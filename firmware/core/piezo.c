#include "piezo.h"

enum {
    RESET_LEAD_TICKS = 110,
    SMOOTHING_REACH = 12,
    SMOOTHING_GAIN = (SMOOTHING_REACH + 1) * (SMOOTHING_REACH + 1),
    CONFIRMING_TICKS = PG_PIEZO_DELAY_TICKS - RESET_LEAD_TICKS - SMOOTHING_REACH,
    SMALLEST_PEAK = 40 * SMOOTHING_GAIN,
    STRETCH_TICKS = 4096,
    SHORTEST_BEAT_TICKS = 250,
    LONGEST_BEAT_TICKS = 3000,
    LONGEST_DRIFT_TICKS = 600000,
    FRACTION = 256,
};

void pg_piezo_reset(struct pg_piezo *piezo)
{
    *piezo = (struct pg_piezo){0};
}

static int32_t ago(const struct pg_piezo *piezo, int ticks)
{
    return piezo->line[(uint8_t)(piezo->newest - ticks)];
}

/* A triangular window with a standard deviation of 5 ms. */
static int32_t smoothed(const struct pg_piezo *piezo)
{
    int32_t total = 0;
    for (int i = -SMOOTHING_REACH; i <= SMOOTHING_REACH; i++) {
        total += (SMOOTHING_REACH + 1 - (i < 0 ? -i : i)) * ago(piezo, SMOOTHING_REACH + i);
    }
    return total - piezo->offset / FRACTION * SMOOTHING_GAIN;
}

/* True once, CONFIRMING_TICKS after each beat's peak. */
static bool peak_is_confirmed(struct pg_piezo *piezo)
{
    int32_t level = smoothed(piezo);
    piezo->stretched -= piezo->stretched / STRETCH_TICKS;
    if (level > piezo->candidate) {
        piezo->candidate = level;
        piezo->candidate_age = 0;
    }
    if (piezo->candidate_age++ < CONFIRMING_TICKS) {
        return false;
    }
    /* A dicrotic wave is under half as steep. So soon after a reset, only a steeper wave counts. */
    bool soon = piezo->since_reset < SHORTEST_BEAT_TICKS;
    int32_t peak = piezo->candidate;
    bool confirmed = peak > SMALLEST_PEAK && peak > piezo->stretched / (soon ? 1 : 2);
    if (confirmed && peak > piezo->stretched) {
        piezo->stretched = peak;
    }
    piezo->candidate = level;
    piezo->candidate_age = 0;
    return confirmed;
}

/* A pulse comes back to about where it began. Once the beats' remainders add up to more than a
 * whole beat's height, they are the front end's offset, and it is taken off from then on. */
static void learn_offset(struct pg_piezo *piezo)
{
    piezo->drift += piezo->sum;
    piezo->drift_ticks += piezo->since_reset;
    int64_t height = piezo->most - piezo->least;
    bool is_offset = piezo->drift > height || piezo->drift < -height;
    if (is_offset || piezo->drift_ticks > LONGEST_DRIFT_TICKS) {
        piezo->offset += (int32_t)(piezo->drift / (2 * (int64_t)piezo->drift_ticks));
        piezo->drift = 0;
        piezo->drift_ticks = 0;
    }
}

static void integrate(struct pg_piezo *piezo)
{
    int32_t trapezoid = ago(piezo, PG_PIEZO_DELAY_TICKS) + ago(piezo, PG_PIEZO_DELAY_TICKS + 1);
    piezo->sum += trapezoid * FRACTION - 2 * piezo->offset;
    piezo->least = piezo->sum < piezo->least ? piezo->sum : piezo->least;
    piezo->most = piezo->sum > piezo->most ? piezo->sum : piezo->most;
}

static int16_t saturated(int64_t value)
{
    return (int16_t)(value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value);
}

bool pg_piezo_step(struct pg_piezo *piezo, int16_t code, struct pg_piezo_output *output)
{
    piezo->line[++piezo->newest] = code;
    piezo->since_reset++;
    if (piezo->integrating) {
        integrate(piezo);
    }
    if (peak_is_confirmed(piezo) || piezo->since_reset == LONGEST_BEAT_TICKS) {
        if (piezo->integrating) {
            learn_offset(piezo);
        }
        piezo->sum = piezo->least = piezo->most = 0;
        piezo->since_reset = 0;
        piezo->integrating = true;
    }
    if (piezo->filled < PG_PIEZO_DELAY_TICKS) {
        piezo->filled++;
        return false;
    }
    output->raw = (int16_t)ago(piezo, PG_PIEZO_DELAY_TICKS);
    output->integral = saturated(piezo->sum / (2 * FRACTION * PG_PIEZO_UNIT));
    return true;
}
