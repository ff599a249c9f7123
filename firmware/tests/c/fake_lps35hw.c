#include "check.h"
#include "fakes.h"

/* The data sheet gives no conversion time. These follow from 75 Hz and, at low current, 200 Hz. */
enum { LOW_NOISE_US = 13000, LOW_CURRENT_US = 5000, RESET_US = 150 };

static void load_defaults(struct fake_lps35hw *chip)
{
    chip->registers[0x0F] = 0xB1;
    chip->registers[0x10] = 0x00;
    chip->registers[0x11] = 0x10;
}

static void catch_up(struct fake_lps35hw *chip)
{
    uint8_t *registers = chip->registers;
    if (fake_now_us < chip->done_us) {
        return;
    }
    if (registers[0x11] & 0x04 && !chip->stuck_in_reset) {
        load_defaults(chip);
    } else if (registers[0x11] & 0x01) {
        for (int i = 0; i < 3; i++) {
            registers[0x28 + i] = (uint8_t)((uint32_t)chip->converting >> 8 * i);
        }
        registers[0x11] &= 0xFE;
        registers[0x27] |= (uint8_t)((registers[0x27] & 0x03) << 4 | 0x03); /* overrun, ready */
    }
}

static void store(struct fake_lps35hw *chip, uint8_t value)
{
    uint8_t *registers = chip->registers;
    bool one_shot_mode = (registers[0x10] & 0x70) == 0;
    CHECK(chip->stuck_in_reset || !(registers[0x11] & 0x04));
    if (chip->address == 0x11) {
        CHECK(!(value & 0x02)); /* must stay 0 */
        if (value & 0x04) {
            chip->done_us = fake_now_us + RESET_US;
        } else if (value & 0x01) {
            CHECK(one_shot_mode);
            chip->converting = chip->pressure;
            chip->done_us = fake_now_us + (registers[0x1A] & 1 ? LOW_CURRENT_US : LOW_NOISE_US);
        }
    } else if (chip->address == 0x1A) {
        CHECK(one_shot_mode);
        CHECK_EQUAL(value & 0xFE, registers[0x1A] & 0xFE); /* bit 1 is reserved */
    } else {
        CHECK_EQUAL(chip->address, 0x10);
        CHECK(!(value & 0x81)); /* bit 7 must stay 0; bit 0 would turn SDO off */
    }
    registers[chip->address] = value;
}

static uint8_t exchange(void *context, uint8_t byte)
{
    struct fake_lps35hw *chip = context;
    CHECK(chip->bus.selected);
    if (chip->bus.unplugged) {
        return chip->bus.floating;
    }
    catch_up(chip);
    if (chip->bus.bytes++ == 0) {
        chip->reading = byte & 0x80;
        chip->address = byte & 0x7F;
        return 0xFF;
    }
    uint8_t answer = chip->registers[chip->address];
    if (!chip->reading) {
        store(chip, byte);
    } else if (chip->address == 0x2A) {
        chip->registers[0x27] &= 0xEE;
    }
    chip->address = (uint8_t)(chip->address + (chip->registers[0x11] >> 4 & 1));
    return answer;
}

struct pg_spi fake_lps35hw_power_up(struct fake_lps35hw *chip)
{
    *chip = (struct fake_lps35hw){.registers[0x1A] = 0x02};
    load_defaults(chip);
    return (struct pg_spi){fake_select, exchange, fake_wait_us, chip};
}
