#include "lps35hw.h"

enum { WHO_AM_I = 0x0F, CTRL_REG1 = 0x10, CTRL_REG2 = 0x11, RES_CONF = 0x1A, STATUS = 0x27 };
enum { PRESS_OUT_XL = 0x28, READ = 0x80, IDENTITY = 0xB1 };
enum { REG1_BDU = 0x02 };
enum { REG2_ONE_SHOT = 0x01, REG2_SWRESET = 0x04, REG2_I2C_DIS = 0x08, REG2_IF_ADD_INC = 0x10 };
enum { RES_CONF_LC_EN = 0x01 };
enum { STATUS_P_DA = 0x01, STATUS_UNUSED = 0xCC };
enum { RESET_POLLS = 10, RESET_POLL_US = 100 };

#define REG2_AT_REST (REG2_IF_ADD_INC | REG2_I2C_DIS)

static void read_registers(const struct pg_spi *spi, uint8_t first, uint8_t *values, size_t count)
{
    spi->select(spi->context, true);
    spi->exchange(spi->context, READ | first);
    for (size_t i = 0; i < count; i++) {
        values[i] = spi->exchange(spi->context, 0);
    }
    spi->select(spi->context, false);
}

static uint8_t read_register(const struct pg_spi *spi, uint8_t address)
{
    uint8_t value;
    read_registers(spi, address, &value, 1);
    return value;
}

static void write_register(const struct pg_spi *spi, uint8_t address, uint8_t value)
{
    spi->select(spi->context, true);
    spi->exchange(spi->context, address);
    spi->exchange(spi->context, value);
    spi->select(spi->context, false);
}

static bool reset(const struct pg_spi *spi)
{
    write_register(spi, CTRL_REG2, REG2_AT_REST | REG2_SWRESET);
    for (int poll = 0; poll < RESET_POLLS; poll++) {
        spi->wait_us(spi->context, RESET_POLL_US);
        if (!(read_register(spi, CTRL_REG2) & REG2_SWRESET)) {
            return true;
        }
    }
    return false;
}

bool pg_lps35hw_init(const struct pg_spi *spi)
{
    if (read_register(spi, WHO_AM_I) != IDENTITY || !reset(spi)) {
        return false;
    }
    write_register(spi, CTRL_REG2, REG2_AT_REST);
    write_register(spi, CTRL_REG1, REG1_BDU);
    /* Low-current mode averages less, so it converts in time. The other bits must be kept. */
    write_register(spi, RES_CONF, read_register(spi, RES_CONF) | RES_CONF_LC_EN);
    int32_t stale;
    pg_lps35hw_read(spi, &stale);
    return read_register(spi, CTRL_REG1) == REG1_BDU;
}

void pg_lps35hw_trigger(const struct pg_spi *spi)
{
    write_register(spi, CTRL_REG2, REG2_AT_REST | REG2_ONE_SHOT);
}

bool pg_lps35hw_read(const struct pg_spi *spi, int32_t *code)
{
    /* The unused bits tell a bus stuck high from a result. */
    if ((read_register(spi, STATUS) & (STATUS_P_DA | STATUS_UNUSED)) != STATUS_P_DA) {
        return false;
    }
    uint8_t bytes[3];
    read_registers(spi, PRESS_OUT_XL, bytes, sizeof bytes);
    *code = pg_signed_24(bytes[2], bytes[1], bytes[0]);
    return true;
}
