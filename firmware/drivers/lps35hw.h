/* LPS35HW pressure sensor, in SPI mode 3. It free-runs at 75 Hz at most and on its own clock,
 * so each conversion is triggered. Codes are 4096 to the hectopascal. */
#ifndef PG_LPS35HW_H
#define PG_LPS35HW_H

#include "spi.h"

/* False if no LPS35HW answers. */
bool pg_lps35hw_init(const struct pg_spi *spi);

void pg_lps35hw_trigger(const struct pg_spi *spi);

/* False, leaving `code` alone, if there is no new result. */
bool pg_lps35hw_read(const struct pg_spi *spi, int32_t *code);

#endif
