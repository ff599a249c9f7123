/* The vector table, and what C needs before main. No C library is linked. */
#include "mcu.h"

extern uint8_t vectors_start[], stack_top[];
extern uint8_t data_image[], data_start[], data_end[], bss_start[], bss_end[];

/* The compiler calls these two for structure copies and initialisers. */
void *memcpy(void *to, const void *from, size_t count);
void *memset(void *to, int value, size_t count);

void *memcpy(void *to, const void *from, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
    }
    return to;
}

void *memset(void *to, int value, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        ((uint8_t *)to)[i] = (uint8_t)value;
    }
    return to;
}

void on_reset(void)
{
    /* A bootloader that jumps here without a reset leaves its own vector table in force. */
    SCB_VTOR = (uint32_t)(uintptr_t)vectors_start;
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    main();
}

/* The host sees the counter restart, and marks a gap. */
static void on_fault(void)
{
    SCB_AIRCR = SCB_AIRCR_RESET;
    for (;;) {
    }
}

void on_exti0(void) __attribute__((weak, alias("on_fault")));
void on_dma2_stream0(void) __attribute__((weak, alias("on_fault")));

/* Exception n is at handlers[n - 1], and interrupt n is exception 16 + n. An empty entry, like
 * each fault that is not enabled, ends in the hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[16 + IRQ_DMA2_STREAM0])(void);
} vectors = {
    stack_top,
    {
        [0] = on_reset,
        [1] = on_fault,
        [2] = on_fault,
        [14] = on_systick,
        [15 + IRQ_EXTI0] = on_exti0,
        [15 + IRQ_USART1] = on_usart1,
        [15 + IRQ_DMA2_STREAM0] = on_dma2_stream0,
    },
};
