/* Register-level models of the two chips. A breach of a chip's rules fails the test.
 * They share no constant with the drivers. Bytes take no time, the worst case for timing rules. */
#ifndef FAKES_H
#define FAKES_H

#include "spi.h"

extern uint32_t fake_now_us;

struct fake_bus {
    bool selected;
    unsigned bytes; /* since it was selected */
    bool unplugged;
    uint8_t floating; /* what is read while unplugged */
};

struct fake_lps35hw {
    struct fake_bus bus;
    uint8_t registers[0x40];
    uint8_t address;
    bool reading;
    uint32_t done_us;
    int32_t pressure; /* what a conversion triggered now will find */
    int32_t converting;
    bool stuck_in_reset;
};

struct fake_ads1299 {
    struct fake_bus bus;
    uint8_t registers[0x18];
    uint8_t opcode;
    unsigned operand;
    bool streaming, converting;
    uint32_t busy_until_us, last_byte_us, reference_on_us;
    uint8_t result[27];
    bool forgetful; /* drops register writes */
};

struct pg_spi fake_lps35hw_power_up(struct fake_lps35hw *chip);
struct pg_spi fake_ads1299_power_up(struct fake_ads1299 *chip);
/* One conversion: DRDY falls. */
void fake_ads1299_convert(struct fake_ads1299 *chip, const int32_t inputs[8]);

void fake_select(void *bus, bool selected);
void fake_wait_us(void *bus, uint32_t at_least_us);

#endif
