#include "device.h"

#include "port.h"
#include "wire.h"

#define IDENTITY_PREFIX "pulsegrade-firmware 1.0 "

static void send(struct pg_device *device, enum pg_kind kind, uint32_t tick, bool sawtooth,
                 const uint8_t *payload, uint16_t length)
{
    struct pg_header header = {
        .profile_id = device->sampler.profile->id,
        .kind = kind,
        .flags = (uint8_t)((device->sampler.battery.low ? PG_FLAG_BATTERY_LOW : 0) |
                           (sawtooth ? PG_FLAG_SAWTOOTH : 0) |
                           (pg_source_is_simulated() ? PG_FLAG_SIMULATED : 0)),
        .sequence = device->sequence++,
        .tick = tick,
    };
    pg_send_frame(header, payload, length);
}

static void send_status(struct pg_device *device)
{
    struct pg_sampler *sampler = &device->sampler;
    uint8_t payload[PG_STATUS_BYTES];
    pg_pack_status(payload, sampler->battery.mv, pg_source_faults(), sampler->overruns);
    device->status_tick = sampler->tick;
    send(device, PG_KIND_STATUS, device->status_tick, false, payload, sizeof payload);
}

static void send_identity(struct pg_device *device)
{
    uint8_t text[64] = IDENTITY_PREFIX;
    uint16_t length = sizeof IDENTITY_PREFIX - 1;
    for (const char *name = device->sampler.profile->name; *name && length < sizeof text; name++) {
        text[length++] = (uint8_t)*name;
    }
    send(device, PG_KIND_IDENTITY, device->sampler.tick, false, text, length);
}

static bool send_samples(struct pg_device *device)
{
    const struct pg_profile *profile = device->sampler.profile;
    const struct pg_slot *slot = pg_ring_oldest(&device->sampler.ring);
    if (slot == NULL) {
        return false;
    }
    if (profile->wire == PG_WIRE_FIXED) {
        pg_port_send(slot->payload, profile->payload_bytes);
    } else {
        send(device, PG_KIND_SAMPLES, slot->tick, slot->sawtooth, slot->payload,
             profile->payload_bytes);
    }
    pg_ring_release(&device->sampler.ring);
    return true;
}

static void start(struct pg_device *device, bool sawtooth)
{
    device->sampler.sawtooth = sawtooth;
    if (device->running) {
        return;
    }
    device->status_tick = 0;
    device->running = pg_source_start(&device->sampler);
    if (!device->running) {
        send_status(device); /* Its lead-off bits say which sensor is missing. */
    }
}

static void stop(struct pg_device *device)
{
    if (device->running) {
        pg_source_stop();
        device->running = false;
    }
    while (send_samples(device)) {
    }
    pg_sampler_rewind(&device->sampler);
}

static void obey(struct pg_device *device, enum pg_command command)
{
    switch (command) {
    case PG_COMMAND_START:
    case PG_COMMAND_SAWTOOTH:
        start(device, command == PG_COMMAND_SAWTOOTH);
        break;
    case PG_COMMAND_STOP:
        stop(device);
        break;
    case PG_COMMAND_RESET:
        stop(device);
        device->sequence = 0;
        device->sampler.overruns = 0;
        break;
    case PG_COMMAND_IDENTIFY:
        send_identity(device);
        send_status(device);
        break;
    case PG_COMMAND_NONE:
        break;
    }
}

void pg_device_init(struct pg_device *device, const struct pg_profile *profile)
{
    device->sampler.profile = profile;
    pg_sampler_rewind(&device->sampler);
    if (profile->wire == PG_WIRE_FIXED) {
        device->running = pg_source_start(&device->sampler);
    }
}

bool pg_device_poll(struct pg_device *device)
{
    const struct pg_profile *profile = device->sampler.profile;
    if (profile->wire == PG_WIRE_FRAMED) {
        uint8_t byte;
        while (pg_port_receive(&byte)) {
            obey(device, pg_parse_command(&device->recent_bytes, byte));
        }
        if (device->running && device->sampler.tick - device->status_tick >= profile->rate_hz) {
            send_status(device);
        }
    }
    return send_samples(device);
}
