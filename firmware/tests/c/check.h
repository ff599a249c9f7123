/* The smallest test harness that will do: TEST registers itself, and CHECK ends the program. */
#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <string.h>

void register_test(const char *name, void (*run)(void));
void check_equal(long long found, long long expected, const char *text, const char *file, int line);

extern const char *vectors_path;

#define TEST(name)                                                 \
    static void name(void);                                        \
    __attribute__((constructor)) static void register_##name(void) \
    {                                                              \
        register_test(#name, name);                                \
    }                                                              \
    static void name(void)

#define CHECK_EQUAL(found, expected) \
    check_equal((long long)(found), (long long)(expected), #found, __FILE__, __LINE__)
#define CHECK(condition) check_equal(!!(condition), 1, #condition, __FILE__, __LINE__)

#endif
