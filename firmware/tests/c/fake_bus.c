#include "check.h"
#include "fakes.h"

uint32_t fake_now_us;

void fake_select(void *context, bool selected)
{
    struct fake_bus *bus = context;
    CHECK(bus->selected != selected);
    bus->selected = selected;
    bus->bytes = 0;
}

void fake_wait_us(void *bus, uint32_t at_least_us)
{
    (void)bus;
    fake_now_us += at_least_us;
}
