/* All that the core needs from a board. */
#ifndef PG_PORT_H
#define PG_PORT_H

#include "profile.h"

struct pg_sampler;

/* The link. Sending may block; receiving may not. */
void pg_port_send(const uint8_t *bytes, size_t count);
bool pg_port_receive(uint8_t *byte);

/* Call pg_sampler_tick at the profile's rate from now on. False if that is impossible. */
bool pg_source_start(struct pg_sampler *sampler);
/* No tick may come after this returns. */
void pg_source_stop(void);
/* Bit n is set while channel n's sensor does not answer. */
uint16_t pg_source_faults(void);
/* True where samples come from a file, so that recordings are marked as simulated. */
bool pg_source_is_simulated(void);

#endif
