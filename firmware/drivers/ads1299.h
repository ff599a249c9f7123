/* ADS1299 eight-channel converter, in SPI mode 1 at up to 4 MHz, on a 2.048 MHz clock.
 * It runs at gain 1 on its own reference, so a code is 4.5 V / 2^23. */
#ifndef PG_ADS1299_H
#define PG_ADS1299_H

#include "spi.h"

#define PG_ADS1299_INPUTS 8
#define PG_ADS1299_POWER_UP_US 128000u

/* Bit n of `inputs` turns input n + 1 on. False if the rate is not 250 Hz times a power of two
 * up to 16 kHz, if no eight-channel ADS1299 answers, or if it does not keep its settings. */
bool pg_ads1299_init(const struct pg_spi *spi, uint32_t rate_hz, uint8_t inputs);

void pg_ads1299_start(const struct pg_spi *spi);
void pg_ads1299_stop(const struct pg_spi *spi);

/* Call when DRDY falls. False if the status word shows that the bytes are not a result. */
bool pg_ads1299_read(const struct pg_spi *spi, int32_t codes[PG_ADS1299_INPUTS]);

#endif
