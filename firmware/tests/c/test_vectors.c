/* The C side of tests/vectors.txt, which describes its own format. */
#include <stdlib.h>

#include "bench.h"
#include "check.h"

static uint8_t bytes[2048];
static size_t byte_count;

static char *word(void)
{
    char *next = strtok(NULL, " \n");
    CHECK(next != NULL);
    return next;
}

static uint32_t number(void)
{
    return (uint32_t)strtoll(word(), NULL, 10);
}

static void read_bytes(void)
{
    const char *hex = word();
    for (byte_count = 0; *hex; hex += 2) {
        CHECK_EQUAL(sscanf(hex, "%2hhx", &bytes[byte_count++]), 1);
    }
}

static void check_last_sent(void)
{
    read_bytes();
    CHECK(bench.sent_count >= byte_count);
    CHECK(memcmp(&bench.sent[bench.sent_count - byte_count], bytes, byte_count) == 0);
}

static void check_command(void)
{
    const char *names[] = {"start", "stop", "reset", "identify", "sawtooth"};
    const enum pg_command commands[] = {PG_COMMAND_START, PG_COMMAND_STOP, PG_COMMAND_RESET,
                                        PG_COMMAND_IDENTIFY, PG_COMMAND_SAWTOOTH};
    const char *name = word();
    read_bytes();
    uint32_t recent = 0;
    enum pg_command found = PG_COMMAND_NONE;
    for (size_t i = 0; i < byte_count; i++) {
        found = pg_parse_command(&recent, bytes[i]);
    }
    for (size_t i = 0; i < 5; i++) {
        CHECK_EQUAL(found == commands[i], strcmp(name, names[i]) == 0);
    }
}

static void check_samples(bool sawtooth)
{
    int32_t codes[PG_MAX_CHANNELS] = {0};
    bench_power_up(word());
    for (size_t i = 0; !sawtooth && i < bench.device.sampler.profile->channel_count; i++) {
        codes[i] = (int32_t)number();
    }
    bench_command(sawtooth ? PG_COMMAND_SAWTOOTH : PG_COMMAND_START);
    for (size_t frame = 0; frame < 2; frame++) {
        for (size_t before = bench.sent_count; bench.sent_count == before; bench_poll()) {
            bench_tick(1, codes);
        }
    }
    check_last_sent();
    CHECK_EQUAL(bench.sent_count, 2 * byte_count);
}

static void check_status(void)
{
    bench_power_up(word());
    bench.device.sequence = (uint16_t)(number() - 1);
    bench.device.sampler.tick = number();
    bench.device.sampler.battery.low = number();
    bench.device.sampler.battery.mv = (uint16_t)number();
    bench.faults = (uint16_t)number();
    bench.device.sampler.overruns = number();
    bench_command(PG_COMMAND_IDENTIFY);
    check_last_sent();
}

static void check_identity(void)
{
    bench_power_up(word());
    bench_command(PG_COMMAND_IDENTIFY);
    bench_next_frame();
    bench.sent_count = bench.taken_count;
    check_last_sent();
}

TEST(the_crc_has_its_published_check_value)
{
    CHECK_EQUAL(pg_crc32(0, (const uint8_t *)"123456789", 9), 0xCBF43926);
}

TEST(the_shared_vectors_pass)
{
    static char line[4096];
    FILE *file = fopen(vectors_path, "r");
    CHECK(file != NULL);
    int count = 0;
    while (fgets(line, sizeof line, file) != NULL) {
        const char *kind = strtok(line, " \n");
        if (kind == NULL || *kind == '#') {
            continue;
        } else if (strcmp(kind, "command") == 0) {
            check_command();
        } else if (strcmp(kind, "status") == 0) {
            check_status();
        } else if (strcmp(kind, "identity") == 0) {
            check_identity();
        } else {
            check_samples(strcmp(kind, "sawtooth") == 0);
        }
        count++;
    }
    fclose(file);
    CHECK(count > 0);
}
