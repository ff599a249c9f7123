#include "device.h"
#include "mcu.h"
#include "pins.h"
#include "port.h"

/* The linker makes this name stand for one of the generated profiles. */
extern const struct pg_profile pg_chosen_profile;

/* Two seconds at 32 kHz. The RC clock may run at 47 kHz, and a stop can take 0.4 s to drain. */
static void watchdog_start(void)
{
    IWDG_KR = IWDG_START;
    IWDG_KR = IWDG_UNLOCK;
    IWDG_PR = IWDG_PR_BY_32;
    IWDG_RLR = 2000;
    IWDG_KR = IWDG_FEED;
}

/* It wakes the main loop once a tick, even while nothing is sampled. */
static void systick_start(uint32_t rate_hz)
{
    SYSTICK_RVR = CORE_HZ / rate_hz - 1;
    SYSTICK_CVR = 0;
    SYSTICK_CSR = SYSTICK_RUN_WITH_INTERRUPT;
}

int main(void)
{
    static struct pg_device device;
    const struct pg_profile *profile = &pg_chosen_profile;

    pin_configure(PIN_LED_RUNNING);
    pin_configure(PIN_LED_WARNING);
    pin_write(PIN_LED_WARNING, true); /* It stays lit if the crystal does not start. */
    watchdog_start();
    clock_init();
    usart_init(profile->baud);
    source_init(profile);
    systick_start(profile->rate_hz);
    pg_device_init(&device, profile);

    for (uint32_t last_tick = 0;;) {
        bool busy = pg_device_poll(&device);
        /* Sampling that has stalled starves the watchdog, just as a stalled loop does. */
        uint32_t tick = device.sampler.tick;
        if (!device.running || tick != last_tick) {
            IWDG_KR = IWDG_FEED;
        }
        last_tick = tick;
        pin_write(PIN_LED_RUNNING, device.running);
        pin_write(PIN_LED_WARNING,
                  device.sampler.battery.low || device.sampler.overruns || pg_source_faults());
        if (!busy) {
            __asm__ volatile("wfi");
        }
    }
}
