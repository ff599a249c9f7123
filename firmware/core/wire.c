#include "wire.h"

#include "port.h"

enum { SYNC_0 = 0xA5, SYNC_1 = 0x5A, SYNC_BYTES = 2, VERSION = 1, HEADER_BYTES = 14 };

void pg_put_le(uint8_t *to, uint32_t value, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++) {
        to[i] = (uint8_t)(value >> (8 * i));
    }
}

uint32_t pg_crc32(uint32_t crc, const uint8_t *bytes, size_t count)
{
    crc = ~crc;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ ((crc & 1) ? 0xEDB88320u : 0);
        }
    }
    return ~crc;
}

void pg_send_frame(struct pg_header header, const uint8_t *payload, uint16_t length)
{
    uint8_t head[HEADER_BYTES] = {
        SYNC_0, SYNC_1, VERSION, header.profile_id, (uint8_t)header.kind, header.flags,
    };
    pg_put_le(&head[6], header.sequence, 2);
    pg_put_le(&head[8], header.tick, 4);
    pg_put_le(&head[12], length, 2);

    uint8_t tail[4];
    uint32_t crc = pg_crc32(0, &head[SYNC_BYTES], sizeof head - SYNC_BYTES);
    pg_put_le(tail, pg_crc32(crc, payload, length), sizeof tail);

    pg_port_send(head, sizeof head);
    pg_port_send(payload, length);
    pg_port_send(tail, sizeof tail);
}

void pg_pack_status(uint8_t *payload, uint16_t battery_mv, uint16_t lead_off, uint32_t overruns)
{
    pg_put_le(&payload[0], battery_mv, 2);
    pg_put_le(&payload[2], lead_off, 2);
    pg_put_le(&payload[4], overruns, 4);
}

enum pg_command pg_parse_command(uint32_t *recent, uint8_t byte)
{
    *recent = *recent << 8 | byte;
    uint8_t code = (uint8_t)(*recent >> 8);
    bool intact = *recent >> 16 == (SYNC_0 << 8 | SYNC_1) && code + byte == 0xFF;
    bool known = code >= PG_COMMAND_START && code <= PG_COMMAND_SAWTOOTH;
    return intact && known ? (enum pg_command)code : PG_COMMAND_NONE;
}
