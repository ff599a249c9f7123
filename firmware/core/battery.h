/* The battery's voltage, averaged over each frame, and its warning. */
#ifndef PG_BATTERY_H
#define PG_BATTERY_H

#include <stdatomic.h>

#include "profile.h"

/* The warning clears only this far above its threshold, so that it does not flicker. */
#define PG_BATTERY_HYSTERESIS_MV 50

struct pg_battery {
    uint32_t sum;
    uint32_t count;
    _Atomic uint16_t mv; /* 0 until measured */
    _Atomic bool low;
};

void pg_battery_add(struct pg_battery *battery, int32_t code);
void pg_battery_update(struct pg_battery *battery, const struct pg_battery_input *input);

#endif
