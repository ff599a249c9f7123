#include "mcu.h"

/* QEMU's netduinoplus2 starts at 168 MHz, and its PLL never reports a lock. */
void clock_init(void)
{
}
