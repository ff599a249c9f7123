/* The link: USART1, 8N1. Commands arrive by interrupt, since sending a frame blocks. */
#include <stdatomic.h>

#include "mcu.h"
#include "pins.h"
#include "port.h"

#define RECEIVED_BYTES 64u

static uint8_t received[RECEIVED_BYTES];
static _Atomic uint32_t written, taken;

void usart_init(uint32_t baud)
{
    pin_configure(PIN_LINK_TX);
    pin_configure(PIN_LINK_RX);
    clock_enable(&RCC_APB2ENR, RCC_APB2_USART1);
    USART1_BRR = (APB2_HZ + baud / 2) / baud;
    USART1_CR1 = USART_CR1_UE | USART_CR1_TE | USART_CR1_RE | USART_CR1_RXNEIE;
    irq_enable(IRQ_USART1, 0); /* Above sampling: a byte lasts 11 us at 921600 baud. */
}

void on_usart1(void)
{
    while (USART1_SR & (USART_SR_RXNE | USART_SR_ORE)) {
        uint8_t byte = (uint8_t)USART1_DR;
        if (written - taken < RECEIVED_BYTES) { /* The host repeats a command that is lost. */
            received[written % RECEIVED_BYTES] = byte;
            written++;
        }
    }
}

bool pg_port_receive(uint8_t *byte)
{
    if (taken == written) {
        return false;
    }
    *byte = received[taken % RECEIVED_BYTES];
    taken++;
    return true;
}

void pg_port_send(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        while (!(USART1_SR & USART_SR_TXE)) {
        }
        USART1_DR = bytes[i];
    }
}
