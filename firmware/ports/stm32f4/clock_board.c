/* 168 MHz from the crystal. There is no fall-back to the RC oscillator: its error of a per cent
 * or more would pass unseen into every interval. Without a crystal the watchdog keeps resetting. */
#include "mcu.h"

#ifndef CRYSTAL_MHZ
#define CRYSTAL_MHZ 8u
#endif

#define PLL_N 336u /* times the 1 MHz that the crystal is divided to */
#define PLL_P 2u
#define PLL_Q 7u
#define FLASH_WAIT_STATES 5u /* for 2.7 to 3.6 V */

_Static_assert(CRYSTAL_MHZ >= 4 && CRYSTAL_MHZ <= 26, "the oscillator takes 4 to 26 MHz");
_Static_assert(PLL_N * 1000000u / PLL_P == CORE_HZ, "the PLL must give CORE_HZ");

static void wait_for(const volatile uint32_t *reg, uint32_t bits)
{
    while ((*reg & bits) != bits) {
    }
}

void clock_init(void)
{
    RCC_CR |= RCC_CR_HSEON;
    wait_for(&RCC_CR, RCC_CR_HSERDY);
    RCC_PLLCFGR = (RCC_PLLCFGR & RCC_PLLCFGR_RESERVED) | RCC_PLLCFGR_FROM_HSE |
                  RCC_PLLCFGR_DIVIDERS(CRYSTAL_MHZ, PLL_N, PLL_P, PLL_Q);
    RCC_CR |= RCC_CR_PLLON;
    wait_for(&RCC_CR, RCC_CR_PLLRDY);

    FLASH_ACR = FLASH_ACR_PREFETCH_AND_CACHES | FLASH_WAIT_STATES;
    wait_for(&FLASH_ACR, FLASH_WAIT_STATES);
    RCC_CFGR = RCC_CFGR_APB1_BY_4 | RCC_CFGR_APB2_BY_2;
    RCC_CFGR |= RCC_CFGR_SW_PLL;
    wait_for(&RCC_CFGR, RCC_CFGR_SWS_PLL);
}
