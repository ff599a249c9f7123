/* What the files of this port share. */
#ifndef PG_MCU_H
#define PG_MCU_H

#include "profile.h"
#include "registers.h"

#define CORE_HZ 168000000u
#define APB2_HZ (CORE_HZ / 2)
#define TIM2_HZ (CORE_HZ / 2)

enum pin_mode { MODE_INPUT, MODE_OUTPUT, MODE_ALTERNATE, MODE_ANALOG };
enum pin_pull { PULL_NONE, PULL_UP, PULL_DOWN };

/* The PIN_ constants are generated from hardware/board.toml. */
struct pin {
    uint8_t port; /* 0 is A */
    uint8_t number;
    enum pin_mode mode;
    enum pin_pull pull;
    uint8_t alternate;
};

void pin_configure(struct pin pin);
void pin_write(struct pin pin, bool high);

void clock_enable(volatile uint32_t *enable_register, uint32_t bits);
/* The lower `priority` wins; 0 to 15. */
void irq_enable(uint32_t irq, uint8_t priority);
void irq_disable(uint32_t irq);
void wait_us(uint32_t at_least_us);

void usart_init(uint32_t baud);

/* One of each pair is linked: clock_board.c or clock_qemu.c, source_board.c or source_qemu.c. */
void clock_init(void);
void source_init(const struct pg_profile *profile);

int main(void);
void on_reset(void);
void on_systick(void);
void on_usart1(void);
void on_exti0(void);
void on_dma2_stream0(void);

#endif
