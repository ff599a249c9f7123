/* The firmware as a POSIX program. It prints the name of a pseudo-terminal and plays a file on it,
 * over and over. The file holds a little-endian int32 for each channel of each tick. */
#define _XOPEN_SOURCE 700
#define _DEFAULT_SOURCE

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "device.h"
#include "port.h"

static int link_fd;
static FILE *samples;
static double speed = 1;
static struct pg_sampler *running;
static double next_tick_s;

static _Noreturn void fail(const char *what)
{
    perror(what);
    exit(2);
}

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static bool link_is_readable(int timeout_ms)
{
    return poll(&(struct pollfd){.fd = link_fd, .events = POLLIN}, 1, timeout_ms) > 0;
}

void pg_port_send(const uint8_t *bytes, size_t count)
{
    for (size_t sent = 0; sent < count;) {
        ssize_t written = write(link_fd, bytes + sent, count - sent);
        if (written < 0) {
            fail("writing to the pseudo-terminal");
        }
        sent += (size_t)written;
    }
}

bool pg_port_receive(uint8_t *byte)
{
    return link_is_readable(0) && read(link_fd, byte, 1) == 1;
}

bool pg_source_start(struct pg_sampler *sampler)
{
    rewind(samples);
    next_tick_s = now_s();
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

static bool read_row(int32_t *codes, size_t count)
{
    return fread(codes, sizeof *codes, count, samples) == count;
}

/* Stands in for the interrupt. A file can wait, so a full ring holds it back. */
static void take_due_ticks(void)
{
    while (running != NULL && next_tick_s <= now_s() && pg_ring_vacant(&running->ring) != NULL) {
        int32_t codes[PG_MAX_CHANNELS];
        bool valid = read_row(codes, running->profile->channel_count);
        if (!valid) {
            rewind(samples);
            valid = read_row(codes, running->profile->channel_count);
        }
        pg_sampler_tick(running, codes, valid);
        next_tick_s += 1 / (speed * running->profile->rate_hz);
    }
}

static void open_link(void)
{
    link_fd = posix_openpt(O_RDWR | O_NOCTTY);
    if (link_fd < 0 || grantpt(link_fd) || unlockpt(link_fd)) {
        fail("opening a pseudo-terminal");
    }
    /* The far end is held open, so that a host may come and go. */
    int far_fd = open(ptsname(link_fd), O_RDWR | O_NOCTTY);
    struct termios settings;
    if (far_fd < 0 || tcgetattr(far_fd, &settings)) {
        fail(ptsname(link_fd));
    }
    cfmakeraw(&settings);
    tcsetattr(far_fd, TCSANOW, &settings);
    puts(ptsname(link_fd));
    fflush(stdout);
}

static const struct pg_profile *read_arguments(int argc, char **argv)
{
    speed = argc == 4 ? atof(argv[3]) : 1;
    for (size_t i = 0; (argc == 3 || argc == 4) && speed > 0 && pg_profiles[i] != NULL; i++) {
        if (strcmp(argv[1], pg_profiles[i]->name) == 0) {
            return pg_profiles[i];
        }
    }
    fprintf(stderr, "usage: %s PROFILE SAMPLES.bin [SPEED]\nPROFILE is one of:", argv[0]);
    for (size_t i = 0; pg_profiles[i] != NULL; i++) {
        fprintf(stderr, " %s", pg_profiles[i]->name);
    }
    fputs("\n", stderr);
    exit(2);
}

int main(int argc, char **argv)
{
    static struct pg_device device;
    const struct pg_profile *profile = read_arguments(argc, argv);
    int32_t codes[PG_MAX_CHANNELS];
    if ((samples = fopen(argv[2], "rb")) == NULL) {
        fail(argv[2]);
    }
    if (!read_row(codes, profile->channel_count)) {
        fprintf(stderr, "%s holds no whole tick of %d channels\n", argv[2], profile->channel_count);
        return 2;
    }
    open_link();
    pg_device_init(&device, profile);
    for (;;) {
        take_due_ticks();
        if (!pg_device_poll(&device)) {
            link_is_readable(2);
        }
    }
}
