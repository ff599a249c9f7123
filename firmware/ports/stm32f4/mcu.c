#include "mcu.h"

enum { SPEED_MEDIUM = 1 };

static void set_field(volatile uint32_t *reg, uint32_t index, uint32_t width, uint32_t value)
{
    uint32_t shift = index * width;
    *reg = (*reg & ~((BIT(width) - 1) << shift)) | value << shift;
}

void pin_configure(struct pin pin)
{
    clock_enable(&RCC_AHB1ENR, BIT(pin.port));
    set_field(&GPIO_AFR(pin.port, pin.number), pin.number % 8u, 4, pin.alternate);
    set_field(&GPIO_PUPDR(pin.port), pin.number, 2, pin.pull);
    set_field(&GPIO_OSPEEDR(pin.port), pin.number, 2, SPEED_MEDIUM);
    pin_write(pin, pin.pull == PULL_UP); /* An output starts at the level of its pull. */
    set_field(&GPIO_MODER(pin.port), pin.number, 2, pin.mode);
}

void pin_write(struct pin pin, bool high)
{
    GPIO_BSRR(pin.port) = BIT(pin.number + (high ? 0 : 16));
}

void clock_enable(volatile uint32_t *enable_register, uint32_t bits)
{
    *enable_register |= bits;
    (void)*enable_register; /* The peripheral needs two bus cycles before its first access. */
}

void irq_enable(uint32_t irq, uint8_t priority)
{
    NVIC_PRIORITY(irq) = (uint8_t)(priority << 4);
    __asm__ volatile("" ::: "memory");
    NVIC_ISER(irq) = BIT(irq % 32);
}

void irq_disable(uint32_t irq)
{
    NVIC_ICER(irq) = BIT(irq % 32);
    __asm__ volatile("dsb\n isb" ::: "memory");
}

void wait_us(uint32_t at_least_us)
{
    /* A turn takes three cycles or more. */
    uint32_t turns = at_least_us * (CORE_HZ / 3000000u) + 1;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
}
