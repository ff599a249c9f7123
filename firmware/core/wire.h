/* Frames out and commands in, as docs/reference/wire-formats.md specifies them. */
#ifndef PG_WIRE_H
#define PG_WIRE_H

#include "profile.h"

enum pg_kind { PG_KIND_SAMPLES = 1, PG_KIND_STATUS = 2, PG_KIND_IDENTITY = 3 };

enum { PG_FLAG_BATTERY_LOW = 1, PG_FLAG_SAWTOOTH = 2, PG_FLAG_SIMULATED = 4 };

enum pg_command {
    PG_COMMAND_NONE = 0,
    PG_COMMAND_START = 0x10,
    PG_COMMAND_STOP = 0x11,
    PG_COMMAND_RESET = 0x12,
    PG_COMMAND_IDENTIFY = 0x13,
    PG_COMMAND_SAWTOOTH = 0x14,
};

struct pg_header {
    uint8_t profile_id;
    enum pg_kind kind;
    uint8_t flags;
    uint16_t sequence;
    uint32_t tick;
};

#define PG_STATUS_BYTES 8

void pg_put_le(uint8_t *to, uint32_t value, size_t bytes);

/* As zlib's crc32: start from 0, and pass the result back in to continue. */
uint32_t pg_crc32(uint32_t crc, const uint8_t *bytes, size_t count);

void pg_send_frame(struct pg_header header, const uint8_t *payload, uint16_t length);

void pg_pack_status(uint8_t *payload, uint16_t battery_mv, uint16_t lead_off, uint32_t overruns);

/* Shift one received byte into `recent`, and return the command that it completes, if any. */
enum pg_command pg_parse_command(uint32_t *recent, uint8_t byte);

#endif
