/* Samples from the file samples.bin in QEMU's working folder, through semihosting, over and over.
 * It holds a little-endian int32 for each channel of each tick. */
#include "mcu.h"
#include "port.h"
#include "sampler.h"

enum { SYS_OPEN = 0x01, SYS_WRITE0 = 0x04, SYS_READ = 0x06, SYS_SEEK = 0x0A, SYS_EXIT = 0x18 };
enum { OPEN_READ_BINARY = 1 };

static struct pg_sampler *_Atomic running;
static uint32_t file;
static uint32_t row_bytes;

static uint32_t semihost(uint32_t operation, const void *arguments)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void rewind_file(void)
{
    semihost(SYS_SEEK, (const uint32_t[]){file, 0});
}

static bool read_row(int32_t *codes)
{
    return semihost(SYS_READ, (const uint32_t[]){file, (uintptr_t)codes, row_bytes}) == 0;
}

void source_init(const struct pg_profile *profile)
{
    static const char name[] = "samples.bin";
    row_bytes = profile->channel_count * sizeof(int32_t);
    const uint32_t arguments[] = {(uintptr_t)name, OPEN_READ_BINARY, sizeof name - 1};
    file = semihost(SYS_OPEN, arguments);
    int32_t codes[PG_MAX_CHANNELS];
    if (file == UINT32_MAX || !read_row(codes)) {
        semihost(SYS_WRITE0, "samples.bin is missing from the working folder, or holds no tick\n");
        semihost(SYS_EXIT, NULL);
    }
}

void on_systick(void)
{
    struct pg_sampler *sampler = running;
    /* A busy host delivers ticks in bursts. A file can wait, so that is no reason to overrun. */
    if (sampler == NULL || pg_ring_vacant(&sampler->ring) == NULL) {
        return;
    }
    int32_t codes[PG_MAX_CHANNELS];
    bool valid = read_row(codes);
    if (!valid) {
        rewind_file();
        valid = read_row(codes);
    }
    pg_sampler_tick(sampler, codes, valid);
}

bool pg_source_start(struct pg_sampler *sampler)
{
    rewind_file();
    running = sampler;
    return true;
}

void pg_source_stop(void)
{
    running = NULL;
}

uint16_t pg_source_faults(void)
{
    return 0;
}

bool pg_source_is_simulated(void)
{
    return true;
}
