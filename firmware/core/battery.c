#include "battery.h"

void pg_battery_add(struct pg_battery *battery, int32_t code)
{
    battery->sum += (uint32_t)code;
    battery->count++;
}

void pg_battery_update(struct pg_battery *battery, const struct pg_battery_input *input)
{
    if (battery->count == 0) {
        return;
    }
    uint64_t mean_code = battery->sum / battery->count;
    uint16_t mv = (uint16_t)(mean_code * input->nv_per_code / 1000000);
    battery->low = mv < input->low_mv + (battery->low ? PG_BATTERY_HYSTERESIS_MV : 0);
    battery->mv = mv;
    battery->sum = battery->count = 0;
}
