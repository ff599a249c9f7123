#include <stdlib.h>

#include "check.h"

static struct {
    const char *name;
    void (*run)(void);
} tests[128];
static size_t count, current;

const char *vectors_path;

void register_test(const char *name, void (*run)(void))
{
    tests[count].name = name;
    tests[count++].run = run;
}

void check_equal(long long found, long long expected, const char *text, const char *file, int line)
{
    if (found != expected) {
        fprintf(stderr, "%s:%d: in %s, %s is %lld, not %lld\n", file, line, tests[current].name,
                text, found, expected);
        exit(1);
    }
}

int main(int argc, char **argv)
{
    CHECK_EQUAL(argc, 2);
    vectors_path = argv[1];
    for (current = 0; current < count; current++) {
        tests[current].run();
    }
    printf("%zu C tests passed\n", count);
    return 0;
}
