#include "ads1299.h"

enum { RESET = 0x06, START = 0x08, STOP = 0x0A, RDATAC = 0x10, SDATAC = 0x11 };
enum { RREG = 0x20, WREG = 0x40 };
enum { ID = 0x00, CONFIG1 = 0x01, CONFIG3 = 0x03, CH1SET = 0x05 };
enum { ID_MASK = 0x1F, ID_EIGHT_CHANNELS = 0x1E };
enum { CONFIG1_FIXED = 0x90, SLOWEST_RATE_CODE = 6, FASTEST_RATE_HZ = 16000 };
enum { CONFIG3_INTERNAL_REFERENCE = 0xE0, CONFIG3_BIAS_STAT = 0x01 };
enum { CHANNEL_GAIN_1 = 0x00, CHANNEL_OFF_AND_SHORTED = 0x81 };
enum { STATUS_MARK = 0xC };
/* 4 clock periods to decode a byte, 18 to reset. */
enum { DECODE_US = 2, RESET_US = 9, REFERENCE_US = 150000 };

/* Returns the answer to the last byte. */
static uint8_t send(const struct pg_spi *spi, const uint8_t *bytes, size_t count)
{
    uint8_t answer = 0;
    spi->select(spi->context, true);
    for (size_t i = 0; i < count; i++) {
        answer = spi->exchange(spi->context, bytes[i]);
        spi->wait_us(spi->context, DECODE_US);
    }
    spi->select(spi->context, false);
    spi->wait_us(spi->context, DECODE_US);
    return answer;
}

static void command(const struct pg_spi *spi, uint8_t opcode)
{
    send(spi, &opcode, 1);
}

static uint8_t read_register(const struct pg_spi *spi, uint8_t address)
{
    return send(spi, (const uint8_t[]){RREG | address, 0, 0}, 3);
}

static bool set_register(const struct pg_spi *spi, uint8_t address, uint8_t value)
{
    send(spi, (const uint8_t[]){WREG | address, 0, value}, 3);
    uint8_t read_only = address == CONFIG3 ? CONFIG3_BIAS_STAT : 0;
    return (read_register(spi, address) & ~read_only) == value;
}

static bool set_rate(const struct pg_spi *spi, uint32_t rate_hz)
{
    for (uint8_t code = 0; code <= SLOWEST_RATE_CODE; code++) {
        if ((uint32_t)FASTEST_RATE_HZ >> code == rate_hz) {
            return set_register(spi, CONFIG1, CONFIG1_FIXED | code);
        }
    }
    return false;
}

bool pg_ads1299_init(const struct pg_spi *spi, uint32_t rate_hz, uint8_t inputs)
{
    command(spi, RESET);
    spi->wait_us(spi->context, RESET_US);
    command(spi, SDATAC); /* It wakes up streaming, and then ignores register commands. */
    bool ready = (read_register(spi, ID) & ID_MASK) == ID_EIGHT_CHANNELS &&
                 set_rate(spi, rate_hz) && set_register(spi, CONFIG3, CONFIG3_INTERNAL_REFERENCE);
    for (uint8_t i = 0; ready && i < PG_ADS1299_INPUTS; i++) {
        bool used = inputs >> i & 1;
        ready = set_register(spi, CH1SET + i, used ? CHANNEL_GAIN_1 : CHANNEL_OFF_AND_SHORTED);
    }
    if (ready) {
        spi->wait_us(spi->context, REFERENCE_US);
    }
    return ready;
}

void pg_ads1299_start(const struct pg_spi *spi)
{
    command(spi, RDATAC);
    command(spi, START);
}

void pg_ads1299_stop(const struct pg_spi *spi)
{
    command(spi, SDATAC);
    command(spi, STOP);
}

static int32_t read_word(const struct pg_spi *spi)
{
    uint8_t high = spi->exchange(spi->context, 0);
    uint8_t middle = spi->exchange(spi->context, 0);
    return pg_signed_24(high, middle, spi->exchange(spi->context, 0));
}

bool pg_ads1299_read(const struct pg_spi *spi, int32_t codes[PG_ADS1299_INPUTS])
{
    spi->select(spi->context, true);
    uint32_t status = (uint32_t)read_word(spi);
    for (size_t i = 0; i < PG_ADS1299_INPUTS; i++) {
        codes[i] = read_word(spi);
    }
    spi->wait_us(spi->context, DECODE_US);
    spi->select(spi->context, false);
    return (status >> 20 & 0xF) == STATUS_MARK;
}
