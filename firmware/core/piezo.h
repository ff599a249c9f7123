/* A piezo probe gives the pulse's derivative. This delays it, integrates it, and resets the
 * integral 110 ms before each of its peaks, so that every foot starts near zero. For 1000 Hz. */
#ifndef PG_PIEZO_H
#define PG_PIEZO_H

#include <stdbool.h>
#include <stdint.h>

/* The reset's lead, and the 40 ms that it takes to be sure of a peak. */
#define PG_PIEZO_DELAY_TICKS 150
/* One unit of the integral is this many codes for one tick. */
#define PG_PIEZO_UNIT 8

struct pg_piezo {
    int16_t line[256];
    uint8_t newest; /* wraps with the line */
    uint8_t filled;

    int32_t stretched; /* the recent peaks' height, slowly decaying */
    int32_t candidate;
    uint16_t candidate_age;
    uint16_t since_reset;
    bool integrating;

    /* In 1/256 of a code, for half a tick. */
    int64_t sum, least, most, drift;
    uint32_t drift_ticks;
    int32_t offset;
};

struct pg_piezo_output {
    int16_t raw; /* delayed as much as the integral */
    int16_t integral;
};

void pg_piezo_reset(struct pg_piezo *piezo);

/* `code` is measured from mid-scale. False, with no output, until the delay line is full. */
bool pg_piezo_step(struct pg_piezo *piezo, int16_t code, struct pg_piezo_output *output);

#endif
