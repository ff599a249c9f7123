/* One device on an SPI bus, most significant bit first. */
#ifndef PG_SPI_H
#define PG_SPI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct pg_spi {
    void (*select)(void *context, bool selected);
    uint8_t (*exchange)(void *context, uint8_t byte);
    void (*wait_us)(void *context, uint32_t at_least_us);
    void *context;
};

static inline int32_t pg_signed_24(uint8_t high, uint8_t middle, uint8_t low)
{
    return ((high << 16 | middle << 8 | low) ^ 0x800000) - 0x800000;
}

#endif
