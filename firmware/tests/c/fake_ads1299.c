#include "check.h"
#include "fakes.h"

static void reset(struct fake_ads1299 *chip)
{
    memset(chip->registers, 0, sizeof chip->registers);
    memcpy(chip->registers, (const uint8_t[]){0x3E, 0x96, 0xC0, 0x60}, 4);
    memset(&chip->registers[0x05], 0x61, 8); /* gain 24, input shorted */
    chip->streaming = true;
    chip->converting = false;
}

static void store(struct fake_ads1299 *chip, uint8_t address, uint8_t value)
{
    CHECK(address != 0x00);
    if (address == 0x01) {
        CHECK_EQUAL(value & 0x98, 0x90); /* reserved bits */
        CHECK((value & 0x07) != 7);
    } else if (address == 0x03) {
        CHECK_EQUAL(value & 0x60, 0x60);
        chip->reference_on_us = fake_now_us;
        value |= 0x01; /* BIAS_STAT is the chip's to set */
    } else if (address >= 0x05 && address <= 0x0C) {
        CHECK((value & 0x70) != 0x70);
    }
    if (!chip->forgetful) {
        chip->registers[address] = value;
    }
}

static void obey(struct fake_ads1299 *chip, uint8_t opcode)
{
    if (opcode == 0x06) {
        reset(chip);
        chip->busy_until_us = fake_now_us + 9; /* 18 clock periods */
    } else if (opcode == 0x08 || opcode == 0x0A) {
        chip->converting = opcode == 0x08;
    } else if (opcode == 0x10 || opcode == 0x11) {
        chip->streaming = opcode == 0x10;
    } else {
        CHECK(!chip->streaming && (opcode >> 5 == 1 || opcode >> 5 == 2));
        chip->opcode = opcode;
        chip->operand = 1;
    }
}

static uint8_t exchange(void *context, uint8_t byte)
{
    struct fake_ads1299 *chip = context;
    CHECK(chip->bus.selected);
    if (chip->bus.unplugged) {
        return chip->bus.floating;
    }
    unsigned place = chip->bus.bytes++;
    chip->last_byte_us = fake_now_us;
    if (chip->streaming && byte == 0) {
        return chip->result[place];
    }
    CHECK(fake_now_us >= chip->busy_until_us);
    chip->busy_until_us = fake_now_us + 2; /* 4 clock periods to decode a byte */
    uint8_t address = chip->opcode & 0x1F;
    if (chip->operand == 0) {
        obey(chip, byte);
    } else if (chip->operand++ == 1) {
        CHECK_EQUAL(byte, 0); /* one register; bursts are not modelled */
    } else {
        chip->operand = 0;
        if (chip->opcode >> 5 == 1) {
            return chip->registers[address];
        }
        store(chip, address, byte);
    }
    return 0;
}

static void select_chip(void *context, bool selected)
{
    struct fake_ads1299 *chip = context;
    CHECK(selected || fake_now_us >= chip->last_byte_us + 2);
    CHECK_EQUAL(chip->operand, 0);
    fake_select(&chip->bus, selected);
}

void fake_ads1299_convert(struct fake_ads1299 *chip, const int32_t inputs[8])
{
    static const int32_t gains[] = {1, 2, 4, 6, 8, 12, 24};
    CHECK(chip->converting && chip->streaming);
    CHECK(chip->registers[0x03] & 0x80 && fake_now_us - chip->reference_on_us >= 150000);
    chip->result[0] = 0xC0;
    for (int i = 0; i < 8; i++) {
        uint8_t setting = chip->registers[0x05 + i];
        uint32_t code = setting & 0x87 ? 0 : (uint32_t)(inputs[i] * gains[setting >> 4]);
        for (int j = 0; j < 3; j++) {
            chip->result[3 + 3 * i + j] = (uint8_t)(code >> (16 - 8 * j));
        }
    }
}

struct pg_spi fake_ads1299_power_up(struct fake_ads1299 *chip)
{
    *chip = (struct fake_ads1299){0};
    reset(chip);
    return (struct pg_spi){select_chip, exchange, fake_wait_us, chip};
}
